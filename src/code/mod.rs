//! Prefix codes over large alphabets.

mod in_place;
pub(crate) mod lengths;

pub(crate) use in_place::InPlaceCode;

/// The longest codeword, in bits, so that one load always holds a whole one.
pub(crate) const MAX_LENGTH: u32 = 56;
