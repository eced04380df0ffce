//! Entropy-coded integer sequences, inverted lists and graphs on disk, read in place.
#![allow(dead_code, unused_imports)]

mod bits;
mod block;
mod error;
mod integer;

pub use block::Preset;
pub use error::{Damage, Error, Result, Unit};
pub use integer::{Integer, IntegerType};
