//! Turns edges in any order into one increasing list a node, in bounded memory.

mod builder;
mod list_writer;
mod lists_as_edges;
mod relabel;
mod runs;
mod sorter;

pub use builder::{GraphBuilder, MAX_UNBACKED_LISTS, TooSparse};
pub use list_writer::WEIGHTS;
pub use lists_as_edges::ListsAsEdges;
pub use sorter::Sorter;
