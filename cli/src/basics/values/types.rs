//! The types of values, chosen at run time, and the exact conversions between them.

use std::ops::RangeInclusive;

use huffstore::ValueType::{Bool, F32, F64, Integer};
use huffstore::{IntegerType, Value, ValueType, with_type};

use super::time::{self, NOT_A_TIME};

/// A Rust type whose values travel as words.
pub trait Word: Value {
    fn from_word(word: u64) -> Self;
    fn to_word(self) -> u64;
}

macro_rules! words {
    ($($($of:ty),+ => |$word:ident| $from:expr, |$value:ident| $to:expr;)*) => {$($(
        impl Word for $of {
            #[inline]
            fn from_word($word: u64) -> Self {
                $from
            }

            #[inline]
            fn to_word(self) -> u64 {
                let $value = self;
                $to
            }
        }
    )+)*};
}

words! {
    u8, u16, u32, u64, i8, i16, i32, i64 => |word| word as Self, |value| i128::from(value) as u64;
    bool => |word| word != 0, |value| value.into();
    f64 => |word| Self::from_bits(word), |value| value.to_bits();
    // The bits are those of an `i32`, which is how `decode` reads them.
    f32 => |word| Self::from_bits(word as u32), |value| value.to_bits().cast_signed().to_word();
}

/// The type called `name`, in either letter case.
pub fn named(name: &str) -> Option<ValueType> {
    name.parse().ok()
}

pub fn width(of: impl Into<ValueType>) -> usize {
    of.into().integer_type().bits() as usize / 8
}

/// What a message calls values whose type was not stated.
pub fn plural(of: ValueType) -> String {
    match of {
        Integer(_) => "integers".to_owned(),
        _ => format!("{of} values"),
    }
}

/// Whether it is a type of integers or of floats.
pub fn is_number(of: ValueType) -> bool {
    of.is_integer() || of.is_float()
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

/// The number that a word of `f32` or `f64` stands for.
#[inline]
pub fn float_of(word: u64, of: ValueType) -> f64 {
    match of {
        F32 => f32::from_word(word).into(),
        _ => f64::from_word(word),
    }
}

/// The type of an entry that gets values of both types. For two integer types it is `a`, since the
/// values choose among those.
pub fn joined(a: ValueType, b: ValueType) -> Option<ValueType> {
    match (a, b) {
        (Integer(_), Integer(_)) => Some(a),
        _ if a == b => Some(a),
        _ if is_number(a) && is_number(b) => Some(F64),
        _ => time::finer(a, b),
    }
}

/// The word of the same value in another type, if that type holds it exactly. As a number, a time is
/// its count and a boolean is 0 or 1.
#[inline]
pub fn convert(word: u64, from: ValueType, to: ValueType) -> Option<u64> {
    let is_time = |of: ValueType| of.time_unit().is_some();
    if from == to {
        Some(word)
    } else if is_time(from) && is_time(to) {
        time::convert(word.cast_signed(), from, to).map(Word::to_word)
    } else if from.is_float() {
        convert_float(float_of(word, from), to)
    } else if is_time(from) && word.cast_signed() == NOT_A_TIME {
        None
    } else {
        convert_integer(value_of(word, from.integer_type().is_signed()), to)
    }
}

fn convert_float(float: f64, to: ValueType) -> Option<u64> {
    match to {
        F64 => Some(float.to_word()),
        F32 => {
            (f64::from(float as f32) == float || float.is_nan()).then(|| (float as f32).to_word())
        }
        _ => convert_integer((float.fract() == 0.0).then_some(float as i128)?, to),
    }
}

#[inline]
fn convert_integer(value: i128, to: ValueType) -> Option<u64> {
    match to {
        F32 | F64 => convert_float((value as f64 as i128 == value).then_some(value as f64)?, to),
        Bool => matches!(value, 0 | 1).then_some(value as u64),
        _ => (range(to.integer_type()).contains(&value)).then_some(value as u64),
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
