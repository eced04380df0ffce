//! Integers on their way between a file format and a store.
//!
//! They travel as *words*: the low 64 bits of a value in two's complement. So a format is compiled
//! once, and only the short loops at either end are compiled for each of the eight types.

mod chunk;
mod collector;
mod destination;
mod spool;
pub mod types;

pub use chunk::Chunk;
pub use collector::{Collector, Consumer};
pub use destination::{Destination, EntrySpec, Role, Typing};
pub use spool::Spool;
