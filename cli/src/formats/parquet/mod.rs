//! Apache Parquet: columns of a table, or two as edges.

#[cfg(feature = "parquet")]
mod arrow;
#[cfg(feature = "parquet")]
mod codec;
#[cfg(feature = "parquet")]
mod column;
#[cfg(feature = "parquet")]
mod errors;
#[cfg(feature = "parquet")]
mod footer;
#[cfg(feature = "parquet")]
mod limits;
#[cfg(feature = "parquet")]
mod pages;
#[cfg(feature = "parquet")]
mod pandas;
#[cfg(feature = "parquet")]
mod read;
#[cfg(feature = "parquet")]
mod schema;
#[cfg(feature = "parquet")]
mod write;

use super::definition::{Flag, Format, FormatReader, GraphInput};

pub static FORMAT: Format = Format {
    extensions: &["parquet"],
    signature: Some(is_parquet),
    flags: &[Flag::Column],
    graph: Some(GraphInput::Lists),
    #[cfg(feature = "parquet")]
    as_edges: Some(&EDGES),
    #[cfg(feature = "parquet")]
    writer: Some(write::write),
    #[cfg(not(feature = "parquet"))]
    writer: Some(|_| {
        anyhow::bail!("this build cannot write parquet; install huffstore with --features parquet")
    }),
    ..Format::new("parquet", "Columns of a Parquet file (.parquet)", READER)
};

#[cfg(feature = "parquet")]
static EDGES: Format = Format {
    flags: &[Flag::Columns],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "parquet edges",
        "Two columns of a Parquet file",
        FormatReader::Bytes(read::read_edges),
    )
};

#[cfg(feature = "parquet")]
const READER: FormatReader = FormatReader::Bytes(read::read_columns);
#[cfg(not(feature = "parquet"))]
const READER: FormatReader = FormatReader::NotBuilt;

/// The magic number is followed by a page header in Thrift, which gives a type and then a size.
fn is_parquet(start: &[u8]) -> bool {
    matches!(start.strip_prefix(b"PAR1"), Some([0x15, 0..=6, 0x15, ..]))
}
