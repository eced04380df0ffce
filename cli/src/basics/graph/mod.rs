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
mod text_graph;
mod values;

pub use builder::{GraphBuilder, MAX_UNBACKED_LISTS, node_id};
pub use list_writer::AtEdge;
#[cfg(feature = "bvgraph")]
pub use list_writer::node_typing;
pub use lists_as_edges::ListsAsEdges;
pub use named::MAX_NAME_BYTES;
pub use node_weights::NodeWeights;
pub use relabel::IDS;
pub use repeats::joined;
pub use sorter::Sorter;
pub use text_graph::{Direction, Node, TextGraph, is_name};
pub use values::{EdgeValue, MAX_VALUES, ValueColumn};
