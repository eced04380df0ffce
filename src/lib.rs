//! Entropy-coded integer sequences, inverted lists and graphs on disk, read in place.
#![allow(dead_code, unused_imports)]

mod bits;
mod block;
mod code;
mod error;
mod integer;
#[cfg(test)]
mod testing;

pub use block::Preset;
pub use error::{Damage, Error, Result, Unit};
pub use integer::{Integer, IntegerType};
