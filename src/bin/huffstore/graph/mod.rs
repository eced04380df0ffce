//! Turns edges in any order into one increasing list a node, in bounded memory.

mod builder;
mod list_writer;
mod relabel;
mod rewire;
mod runs;
mod sorter;

pub use builder::{GraphBuilder, MAX_UNBACKED_LISTS, TooSparse};
pub use list_writer::WEIGHTS;
pub use rewire::Rewire;
pub use sorter::Sorter;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Graph input")]
pub struct GraphOptions {
    /// Store every edge in both directions
    #[arg(long)]
    pub undirected: bool,

    /// Reverse every edge
    #[arg(long)]
    pub transpose: bool,

    /// Number the nodes from 0 in the order of their ids, and keep those as the entry `ids`
    #[arg(long)]
    pub relabel: bool,

    /// Store exactly N nodes, however few have edges [default: the largest id + 1]
    #[arg(long, value_name = "N", conflicts_with = "relabel", value_parser = node_count_parser())]
    pub nodes: Option<u64>,
}

impl GraphOptions {
    pub fn any(&self) -> bool {
        self.undirected || self.transpose || self.relabel || self.nodes.is_some()
    }
}

fn node_count_parser() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(..=builder::MAX_NODES)
}
