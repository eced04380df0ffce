//! What all text formats share: from bytes to lines, to rows of cells, to values.

mod cells;
mod decode;
mod lines;
pub mod number;
mod options;
mod preamble;
mod rows;
mod sample;
mod scalar;
mod separator;
mod table;

pub use cells::Cells;
pub use decode::{is_binary, quoted, readable};
pub use lines::{Lines, is_comment, is_plain_comment};
pub use options::TextOptions;
pub use preamble::{Preamble, bare_name, columns_called, is_full};
pub use rows::{Dialect, Row};
pub use sample::RowSample;
pub use scalar::{Notation, Scalar};
pub use separator::{Separator, spaces_or, unquoted};
pub use table::{TextTable, declared_separator};
