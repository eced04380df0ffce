//! What formats and subcommands are built from. Nothing here knows of any one format.

pub mod array;
pub mod failure;
pub mod graph;
pub mod import;
pub mod input;
pub mod output;
#[cfg(any(feature = "bvgraph", feature = "parquet"))]
pub mod panics;
pub mod stores;
pub mod terminal;
pub mod text;
pub mod values;
