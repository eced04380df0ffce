//! Values on their way between a file format and a store.
//!
//! They travel as *words*: the low 64 bits of an integer in two's complement, a time's count, 0 or 1,
//! or a float's bits. So a format is compiled once, and only the short loops at either end are
//! compiled for each type.

mod chunk;
mod collector;
mod destination;
mod display;
mod spool;
pub mod time;
pub mod types;

pub use chunk::Chunk;
pub use collector::{Collector, Consumer};
pub use destination::{Destination, EdgeBatch, EntrySpec, Role, Typing};
pub use display::{Shown, write_word};
pub use spool::{Spool, SpoolFile};
