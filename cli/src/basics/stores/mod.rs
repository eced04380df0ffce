//! Stores as the subcommands use them, with each entry's type chosen at run time.

mod counts;
mod in_step;
mod losses;
mod names;
mod new_store;
mod open;
mod options;
mod reader;
mod scratch;

pub use counts::{bits_per_value, committed_bytes, counts, value_count};
pub use in_step::InStep;
pub use losses::Losses;
pub use names::{entry_names, implied_name, listing};
pub use new_store::NewStore;
pub use open::{ensure_named, locate, open, with_file};
pub use options::{EncodeOptions, MetadataArgs};
pub use reader::{EntryArgs, EntryReader};
