//! The eight integer types, chosen at run time.

use std::ops::RangeInclusive;

use huffstore::{IntegerType, with_type};

/// The type called `name`, in either letter case.
pub fn named(name: &str) -> Option<IntegerType> {
    (IntegerType::ALL.iter().copied()).find(|candidate| candidate.name().eq_ignore_ascii_case(name))
}

pub fn width(integer_type: IntegerType) -> usize {
    integer_type.bits() as usize / 8
}

pub fn range(integer_type: IntegerType) -> RangeInclusive<i128> {
    with_type!(integer_type, T => T::MIN.into()..=T::MAX.into())
}

pub fn covers(outer: &RangeInclusive<i128>, inner: &RangeInclusive<i128>) -> bool {
    outer.start() <= inner.start() && inner.end() <= outer.end()
}

/// The first of `candidates` that holds all of `values`.
pub fn first_holding(
    candidates: &[IntegerType],
    values: &RangeInclusive<i128>,
) -> Option<IntegerType> {
    let mut candidates = candidates.iter().copied();
    candidates.find(|&candidate| covers(&range(candidate), values))
}

/// The value that `word` stands for.
#[inline]
pub fn value_of(word: u64, signed: bool) -> i128 {
    if signed {
        word.cast_signed().into()
    } else {
        word.into()
    }
}

/// Appends the words of a little-endian array.
pub fn decode(integer_type: IntegerType, bytes: &[u8], words: &mut Vec<u64>) {
    with_type!(integer_type, T => {
        let values = bytes.as_chunks().0.iter().map(|&value| T::from_le_bytes(value));
        words.extend(values.map(|value| i128::from(value) as u64));
    });
}

/// Appends `words`, which must fit the type, as a little-endian array.
pub fn encode(integer_type: IntegerType, words: &[u64], bytes: &mut Vec<u8>) {
    with_type!(integer_type, T => {
        bytes.extend(words.iter().flat_map(|&word| (word as T).to_le_bytes()));
    });
}
