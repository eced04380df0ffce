//! A slow reader that follows the specification line by line and shares no code with the library.
//!
//! It also checks the fields that only speed up reads, and panics at a file that breaks a rule.

mod bits;
mod block;
mod bytes;
mod catalog;
mod code;
mod column;
mod directory;
mod edits;
mod format1;
mod index;
mod inline;
mod journal;
mod leaf;
mod model;
mod script;
pub mod slot;
mod stream;
mod text;
mod trace;
mod types;

pub use bytes::crc;
pub use catalog::{checkpoints, read, values_at};
pub use trace::{Feature, Tag, Trace};
pub use types::float_bits;

const HEADER_LEN: usize = 64;
/// What a signed value's key has added.
const SIGN: u64 = 1 << 63;

/// 0, 1, 2, 3, ... stand for 0, -1, 1, -2, ..., modulo 2^64.
fn unzigzag(number: u64) -> u64 {
    match number % 2 {
        0 => number / 2,
        _ => (number / 2 + 1).wrapping_neg(),
    }
}

fn width(number: u64) -> usize {
    (u64::BITS - number.leading_zeros()) as usize
}
