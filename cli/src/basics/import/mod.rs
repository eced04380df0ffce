//! What a format's reader is given besides its input.

mod context;
mod graph_options;
mod options;
mod shards;

pub use context::{Files, Import};
pub use graph_options::{MAX_NODES, Repeats};
pub use options::{ArrayChoice, ReadOptions, memory_bytes};
pub use shards::{Shards, Subject};
