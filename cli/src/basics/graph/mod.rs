//! Turns edges in any order into one increasing list a node, in bounded memory.

mod builder;
mod edge_sorter;
mod list_writer;
mod lists_as_edges;
mod name_table;
mod named;
mod node_weights;
mod relabel;
mod repeats;
mod runs;
mod sorter;
mod values;

pub use builder::{GraphBuilder, MAX_UNBACKED_LISTS, TooSparse, node_id};
#[cfg(feature = "bvgraph")]
pub use list_writer::node_typing;
pub use lists_as_edges::ListsAsEdges;
pub use named::{
    MAX_NAME_BYTES, MAY_START_COMMENT, NAMES_ADVICE, NamedGraph, is_name, note_on_tags,
};
pub use node_weights::NodeWeights;
pub use sorter::Sorter;
pub use values::{EdgeValue, MAX_VALUES, ValueColumn};
