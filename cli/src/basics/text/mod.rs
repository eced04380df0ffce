//! What all text formats share: from bytes to lines, to rows of cells, to values.

mod cells;
mod comments;
mod decode;
mod header;
mod lines;
pub mod number;
mod options;
mod rows;
mod sample;
mod scalar;
mod separator;
mod table;

pub use cells::Cells;
pub use comments::Comments;
pub use decode::{is_binary, quoted, utf8};
pub use lines::Lines;
pub use options::{Quotes, TextOptions, Total};
pub use rows::Row;
pub use sample::RowSample;
pub use scalar::{Notation, Scalar};
pub use separator::{Separator, unquoted};
pub use table::TextTable;
