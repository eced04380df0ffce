//! The eight integer types, chosen at run time.

use std::ops::RangeInclusive;

use huffstore::IntegerType::{self, I8, I16, I32, I64, U8, U16, U32, U64};

/// Narrowest first.
pub const ALL: [IntegerType; 8] = [U8, I8, U16, I16, U32, I32, U64, I64];

/// Evaluates `$body` with `$T` naming the Rust type that `$integer_type` stands for.
macro_rules! with_type {
    ($integer_type:expr, $T:ident => $body:expr) => {
        with_type!(@arms $integer_type, $T, $body,
            (false, 8) u8, (false, 16) u16, (false, 32) u32, (false, _) u64,
            (true, 8) i8, (true, 16) i16, (true, 32) i32, (true, _) i64)
    };
    (@arms $integer_type:expr, $T:ident, $body:expr, $(($signed:pat, $bits:pat) $type:ty),*) => {
        match ($integer_type.is_signed(), $integer_type.bits()) {
            $(($signed, $bits) => {
                type $T = $type;
                $body
            })*
        }
    };
}
pub(crate) use with_type;

/// The type called `name`, in either letter case.
pub fn named(name: &str) -> Option<IntegerType> {
    ALL.into_iter()
        .find(|candidate| candidate.name().eq_ignore_ascii_case(name))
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
