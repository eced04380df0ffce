//! The flags for graph inputs.

/// Even empty lists take time to write, and a slip of the finger should not cost days.
pub const MAX_NODES: u64 = 1 << 36;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Graph input")]
pub struct GraphOptions {
    /// Store every edge in both directions
    #[arg(long)]
    pub undirected: bool,

    /// Store every edge only as it is written, where the input leaves that open
    #[arg(long, conflicts_with = "undirected")]
    pub directed: bool,

    /// Reverse every edge
    #[arg(long)]
    pub transpose: bool,

    /// Number the nodes from 0 in the order of their ids or names, and keep those as the entry `ids`
    #[arg(long, default_value_if("named_nodes", "true", "true"))]
    pub relabel: bool,

    /// As --relabel, and take every node for a name, as it is written
    #[arg(long, conflicts_with = "nodes")]
    pub named_nodes: bool,

    /// Take every node for a number, so that 007 is 7
    #[arg(long, conflicts_with = "named_nodes")]
    pub numbered_nodes: bool,

    /// Store exactly N nodes, however few have edges [default: the largest id + 1]
    #[arg(long, value_name = "N", conflicts_with = "relabel", value_parser = node_count_parser())]
    pub nodes: Option<u64>,

    /// The value of an edge that is given more than once, and with --undirected in either direction
    /// [default: the format's rule, or else the values must be equal]
    #[arg(long, value_name = "HOW", ignore_case = true)]
    pub repeats: Option<Repeats>,

    /// Whether the edges are to leave the store. Only `append` has this flag.
    #[arg(skip)]
    pub remove: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Repeats {
    Sum,
    Min,
    Max,
    First,
    Last,
}

impl GraphOptions {
    pub fn any(&self) -> bool {
        self.remove
            || self.undirected
            || self.directed
            || self.transpose
            || self.relabel
            || self.nodes.is_some()
    }
}

fn node_count_parser() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(..=MAX_NODES)
}
