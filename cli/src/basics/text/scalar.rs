//! Reads a cell as an integer, a float, a boolean or a time, by how it is written.

use anyhow::{Context, Result, ensure};
use huffstore::ValueType;

use super::number::{self, DecimalMark, Flaw};
use super::separator::Separator;
use crate::basics::values::time::NOT_A_TIME;
use crate::basics::values::types::Word;
use crate::basics::values::{Collector, Shown};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Integer(i128),
    /// A number such as `12.0`, which is an integer unless its entry holds floats.
    Whole(i128, f64),
    Float(f64),
    /// The word of a boolean or a time.
    Other(u64, ValueType),
}

/// How a text writes its numbers.
#[derive(Clone, Copy)]
pub struct Notation {
    pub mark: Option<DecimalMark>,
    /// Whether `1,5` may as well be two values.
    may_commas_part: bool,
}

impl Notation {
    /// The user may have `given` the decimal mark, or the text may make one `evident`.
    pub fn new(
        given: Option<DecimalMark>,
        evident: impl FnOnce() -> Option<DecimalMark>,
        separator: Separator,
    ) -> Self {
        Self {
            mark: given.or_else(evident),
            may_commas_part: given.is_none() && !matches!(separator, Separator::Byte(_)),
        }
    }

    /// For a `cell` of a format that programs write with a decimal point. Only a comma leaves any doubt.
    #[inline]
    pub fn of_programs(given: Option<DecimalMark>, cell: &[u8]) -> Self {
        Self {
            mark: given.or((!cell.contains(&b',')).then_some(DecimalMark::Point)),
            may_commas_part: false,
        }
    }

    #[inline]
    pub fn parse(self, cell: &[u8]) -> Result<Scalar, Flaw> {
        match number::parse_plain(cell) {
            Some(0) if cell[0] == b'-' => Ok(Scalar::Whole(0, -0.0)),
            Some(integer) => Ok(Scalar::Integer(integer)),
            None => self.parse_other(cell),
        }
    }

    fn parse_other(self, cell: &[u8]) -> Result<Scalar, Flaw> {
        if self.mark == Some(DecimalMark::Point)
            && let Some(scalar) = parse_with_point(cell)
        {
            return Ok(scalar);
        }
        match number::parse_literal(cell) {
            Some((word, ValueType::F64)) => return Ok(Scalar::Float(f64::from_word(word))),
            Some((word, of)) => return Ok(Scalar::Other(word, of)),
            None => {}
        }
        let integer = number::parse(cell, self.mark);
        match (integer, number::parse_float(cell, self.mark)) {
            (Ok(integer), Some((float, _))) => Ok(Scalar::Whole(integer, float)),
            (Err(Flaw::Fraction | Flaw::Rounded), Some((_, DecimalMark::Comma)))
                if self.may_commas_part =>
            {
                Err(Flaw::DoubtfulComma)
            }
            (Err(Flaw::Fraction | Flaw::Rounded | Flaw::TooLarge), Some((float, _))) => {
                let is_in_range = float.is_finite() && float != 0.0;
                is_in_range
                    .then_some(Scalar::Float(float))
                    .ok_or(Flaw::TooLarge)
            }
            (Err(Flaw::NotANumber), _) => Err(Flaw::NotAValue),
            _ => integer.map(Scalar::Integer),
        }
    }
}

/// A shortcut for numbers as programs write them, such as `0.25`, `12.0` and `1.2e+01`.
fn parse_with_point(cell: &[u8]) -> Option<Scalar> {
    let text = str::from_utf8(cell).ok()?;
    let float: f64 = text.parse().ok()?;
    if float.fract().abs() > 0.0 {
        return Some(Scalar::Float(float));
    }
    let (whole, fraction) = text.split_once('.')?;
    let integer = match number::parse_plain(whole.as_bytes()) {
        Some(integer) if fraction.bytes().all(|digit| digit == b'0') => integer,
        _ => number::parse(cell, Some(DecimalMark::Point)).ok()?,
    };
    Some(Scalar::Whole(integer, float))
}

impl Scalar {
    #[inline]
    pub fn push_to(self, entry: &mut Collector) -> Result<()> {
        match self {
            Self::Integer(integer) => entry.push(integer),
            Self::Whole(integer, float) if !entry.value_type().is_float() => {
                entry.push_whole(integer, float)
            }
            Self::Float(float) if float.fract() == 0.0 && !entry.value_type().is_float() => {
                push_rounded(float, entry)
            }
            Self::Whole(_, float) | Self::Float(float) => match entry.value_type() {
                ValueType::F32 if let Some(narrow) = as_f32(float) => entry.push_value(narrow),
                _ => entry.push_value(float),
            },
            Self::Other(word, of) => push_other(word, of, entry),
        }
    }
}

/// Takes a whole number that is a float for its size or for its lack of digits. Not even `--type` makes
/// an integer of it.
fn push_rounded(float: f64, entry: &mut Collector) -> Result<()> {
    let cause = || {
        format!(
            "a number near {float:e} has a fraction or may have lost its last digits, so it can only be a float"
        )
    };
    let of = entry.value_type();
    ensure!(
        !entry.is_typed(),
        "{}, and the entry's type is {of}",
        cause()
    );
    entry.push_value(float).with_context(cause)
}

fn push_other(word: u64, of: ValueType, entry: &mut Collector) -> Result<()> {
    let holds_times = entry.value_type().time_unit().is_some();
    // Each cell has a unit of its own, so bare counts would mean nothing.
    ensure!(
        holds_times || of == ValueType::Bool || !entry.is_typed(),
        "{} is a time, and the entry's type is {}",
        Shown(word, of),
        entry.value_type()
    );
    match word.cast_signed() {
        NOT_A_TIME if holds_times => entry.push_word(word, entry.value_type()),
        _ => entry.push_word(word, of),
    }
}

/// The `f32` that has all the digits with which `float` was written: there is one for `0.1` and for
/// `0.100000001`, but none for `0.1000000001`.
fn as_f32(float: f64) -> Option<f32> {
    let text = format!("{float:e}");
    let narrow: f32 = text.parse().ok()?;
    let mantissa = text.split('e').next()?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, rest)| rest.len());
    let has_the_digits = format!("{narrow:e}") == text || format!("{narrow:.decimals$e}") == text;
    has_the_digits.then_some(narrow)
}
