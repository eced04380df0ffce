//! A table as text.

mod column;
mod read;
mod write;

use super::definition::{Flag, Format, FormatReader};

pub use self::write::write_cell;

pub static FORMAT: Format = Format {
    extensions: &["csv", "tsv"],
    flags: &[Flag::Column],
    writer: Some(write::write),
    ..Format::new(
        "csv",
        "Columns of a table (.csv, .tsv)",
        FormatReader::Text(read::read),
    )
};
