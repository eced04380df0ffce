//! Reads a number however it is spelled, an integer exactly, or says why it is none.

use anyhow::anyhow;
use huffstore::ValueType;

use super::decode::{quoted, utf8};
use crate::basics::values::time;

/// What stands in for a value that is not there, in lower case.
const MISSING: [&str; 14] = [
    "na", "n/a", "<na>", "nan", "null", "none", "nil", "\\n", "inf", "-inf", "infinity", "-", "?",
    ".",
];
const SPREADSHEET_ERRORS: [&str; 7] = [
    "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
];

/// Any number of up to this many digits fits a `u64`.
const SAFE_DIGITS: usize = 19;

/// From here on a spreadsheet saves only the first digits of an integer, as in `1.25018E+11`.
const ROUNDED_BY_SPREADSHEETS: u64 = 100_000_000_000;
/// From here on any program that holds an integer as a float may have lost its last digits.
const ROUNDED_AS_FLOAT: u64 = 1 << f64::MANTISSA_DIGITS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DecimalMark {
    /// As in 1,234.5
    Point,
    /// As in 1.234,5
    Comma,
}

/// Why a cell gives no value. Each message is printed after the cell's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("is an empty cell, and a store has no missing values")]
    Empty,
    #[error("stands for a missing value, and a store has none")]
    Missing,
    #[error("is not an integer")]
    NotANumber,
    #[error("is not a number, a boolean or a time in ISO 8601")]
    NotAValue,
    #[error("may be one number or two; pass --decimal comma, or --format text-lists --separator ,")]
    DoubtfulComma,
    #[error("may be a negative number in an accountant's style; write it with a leading minus")]
    AccountingSign,
    #[error("is not a whole number, and nothing is rounded")]
    Fraction,
    #[error("may have lost its last digits, as a spreadsheet's ids do; write all of them")]
    Rounded,
    #[error("does not fit in 64 bits")]
    TooLarge,
    #[error(
        "is ambiguous: its mark may be for thousands or decimals; pass --decimal point or --decimal comma"
    )]
    Ambiguous,
    #[error(
        "does not go with the decimal mark that was given or that the column's other numbers show"
    )]
    OtherMark,
}

impl Flaw {
    #[cold]
    pub fn of(self, cell: &[u8]) -> anyhow::Error {
        (utf8(cell).err()).unwrap_or_else(|| anyhow!("{} {self}", quoted(cell)))
    }
}

/// The value of `cell`, from `i64::MIN` to `u64::MAX`. `mark` is the column's, if that is known.
#[inline]
pub fn parse(cell: &[u8], mark: Option<DecimalMark>) -> Result<i128, Flaw> {
    parse_plain(cell).map_or_else(|| parse_spelled(cell, mark), Ok)
}

/// The value of `cell` if it is digits, with or without a minus, that surely fit 64 bits.
#[inline]
pub fn parse_plain(cell: &[u8]) -> Option<i128> {
    match cell {
        [b'-', digits @ ..] if digits.len() < SAFE_DIGITS => plain(digits).map(|value| -value),
        digits => plain(digits),
    }
}

/// The nearest float to a number that has a decimal mark or an exponent, and the mark that it is read with.
pub fn parse_float(cell: &[u8], mark: Option<DecimalMark>) -> Option<(f64, DecimalMark)> {
    if cell.is_ascii() && !cell.iter().any(|byte| b".,eE".contains(byte)) {
        return None;
    }
    let text = with_groups(cell, mark);
    let mark = mark.unwrap_or_else(|| match reading(&text, '.', ',') {
        Some(_) => DecimalMark::Point,
        None => DecimalMark::Comma,
    });
    let text = match mark {
        DecimalMark::Point => text.replace([',', '_'], ""),
        DecimalMark::Comma => text.replace(['.', '_'], "").replace(',', "."),
    };
    Some((text.parse().ok()?, mark)).filter(|_| text.contains(['.', 'e', 'E']))
}

/// The word and the type of a value that is no numeral: a boolean, a time, `nan` or `inf`.
pub fn parse_literal(cell: &[u8]) -> Option<(u64, ValueType)> {
    let text = str::from_utf8(cell).ok()?.trim();
    let mut booleans = ["false", "true"].into_iter();
    if let Some(word) = booleans.position(|name| name.eq_ignore_ascii_case(text)) {
        return Some((word as u64, ValueType::Bool));
    }
    match text.contains(|character: char| character.is_ascii_digit()) {
        false if let Ok(float) = text.parse::<f64>() => Some((float.to_bits(), ValueType::F64)),
        _ => time::parse(text).map(|(count, of)| (count.cast_unsigned(), of)),
    }
}

/// Whether `cell` is a value of any type.
pub fn is_value(cell: &[u8]) -> bool {
    is_number(cell) || parse_literal(cell).is_some()
}

/// The value of `cell` if it is nothing but digits, as a count in a file's header is.
pub fn parse_count(cell: &[u8]) -> Option<u64> {
    str::from_utf8(cell).ok()?.parse().ok()
}

/// Whether `cell` is a number, whole or not.
pub fn is_number(cell: &[u8]) -> bool {
    !matches!(
        parse(cell, None),
        Err(Flaw::Empty | Flaw::Missing | Flaw::NotANumber)
    )
}

/// Whether `cell` was meant as a value, sound or not, rather than as a name.
pub fn is_meant_as_value(cell: &[u8]) -> bool {
    let text = normalised(cell);
    let first = text.chars().find(|character| character.is_alphanumeric());
    first.is_some_and(char::is_numeric) || is_missing(&text) || parse_literal(cell).is_some()
}

pub fn starts_with_spreadsheet_error(text: &[u8]) -> bool {
    let mut errors = SPREADSHEET_ERRORS.iter();
    errors.any(|error| text.starts_with(error.as_bytes()))
}

/// The decimal mark that `cells` show, if some can be read with only one mark and none needs the
/// other.
pub fn evident_mark<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Option<DecimalMark> {
    let cells = cells.filter(|cell| !cell.is_empty());
    let mut needed = cells.filter_map(|cell| match readings(&normalised(cell)) {
        (Some(_), None) => Some(DecimalMark::Point),
        (None, Some(_)) => Some(DecimalMark::Comma),
        _ => None,
    });
    let first = needed.next()?;
    needed.all(|mark| mark == first).then_some(first)
}

#[inline]
fn plain(digits: &[u8]) -> Option<i128> {
    if digits.is_empty() || digits.len() > SAFE_DIGITS {
        return None;
    }
    let value = digits.iter().try_fold(0u64, |value, byte| {
        byte.is_ascii_digit()
            .then(|| value * 10 + u64::from(byte - b'0'))
    });
    value.map(i128::from)
}

/// `cell` [`normalised`]. `1 234` may be two values, so a space separates thousands only if the decimal
/// mark is known.
fn with_groups(cell: &[u8], mark: Option<DecimalMark>) -> String {
    match mark {
        Some(_) => normalised(cell).replace(' ', "_"),
        None => normalised(cell),
    }
}

#[cold]
fn parse_spelled(cell: &[u8], mark: Option<DecimalMark>) -> Result<i128, Flaw> {
    let text = with_groups(cell, mark);
    match (readings(&text), mark) {
        ((None, None), _) if text.is_empty() => Err(Flaw::Empty),
        ((None, None), _) if is_missing(&text) => Err(Flaw::Missing),
        ((None, None), _) if has_accounting_sign(&text) => Err(Flaw::AccountingSign),
        ((None, None), _) => Err(Flaw::NotANumber),
        ((reading, _), Some(DecimalMark::Point)) | ((_, reading), Some(DecimalMark::Comma)) => {
            reading.unwrap_or(Err(Flaw::OtherMark))
        }
        ((Some(point), Some(comma)), None) if point != comma => Err(Flaw::Ambiguous),
        ((Some(reading), _) | (_, Some(reading)), None) => reading,
    }
}

/// Whether `text` is like `(5)` or `5-`, which may as well be a footnote or an open range.
fn has_accounting_sign(text: &str) -> bool {
    let bracketed = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let number = bracketed.or(text.strip_suffix('-'));
    number.is_some_and(|number| readings(number) != (None, None))
}

/// Whether `text` is a word such as `NA`.
pub fn is_missing(text: &str) -> bool {
    text.len() <= "infinity".len() && MISSING.iter().any(|word| word.eq_ignore_ascii_case(text))
        || text.starts_with('#') && starts_with_spreadsheet_error(text.as_bytes())
}

/// `cell` trimmed, with its signs and digits in ASCII, and with `_` in place of each character that
/// can only be a thousands separator.
fn normalised(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    let ascii = |character| match character {
        '\u{2212}' => '-',
        '\'' | '\u{2019}' | '\u{a0}' | '\u{2009}' | '\u{202f}' => '_',
        // The full-width forms are in the same order as ASCII, at a fixed distance.
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(character) - 0xfee0) as u8),
        other => other,
    };
    text.trim().chars().map(ascii).collect()
}

/// The value of a text under one decimal mark, or `None` if it is no number with that mark.
type Reading = Option<Result<i128, Flaw>>;

/// What `text` means with a decimal point, and with a decimal comma.
fn readings(text: &str) -> (Reading, Reading) {
    (reading(text, '.', ','), reading(text, ',', '.'))
}

fn reading(text: &str, decimal_mark: char, group_mark: char) -> Reading {
    let (negative, text) = split_sign(text);
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, Some(parse_exponent(exponent)?)),
        None => (text, None),
    };
    let (whole, fraction) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
    let is_grouped = |mark| exponent.is_none() && is_grouped_by(whole, mark);
    let is_sound = (is_digits(whole) || is_grouped(group_mark) || is_grouped('_'))
        && is_digits(fraction)
        && !(whole.is_empty() && fraction.is_empty());
    is_sound.then(|| {
        let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
        let unwritten_digits = exponent.unwrap_or(0) - fraction.len() as i64;
        let magnitude = scaled(&digits, unwritten_digits)?;
        let may_be_rounded = match text.contains("E+") {
            true => magnitude >= ROUNDED_BY_SPREADSHEETS,
            false => magnitude >= ROUNDED_AS_FLOAT && !fraction.is_empty(),
        };
        if unwritten_digits > 0 && may_be_rounded {
            return Err(Flaw::Rounded);
        }
        let value = i128::from(magnitude) * if negative { -1 } else { 1 };
        if value < i64::MIN.into() {
            return Err(Flaw::TooLarge);
        }
        Ok(value)
    })
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn parse_exponent(text: &str) -> Option<i64> {
    let (negative, digits) = split_sign(text);
    // Past `u32::MAX`, far more than a line has digits, all exponents give the same answer.
    let size = i64::from(digits.parse().unwrap_or(u32::MAX));
    (!digits.is_empty() && is_digits(digits)).then_some(if negative { -size } else { size })
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_grouped_by(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && is_digits(first)
            && !first.starts_with('0')
            && rest
                .split(mark)
                .all(|group| group.len() == 3 && is_digits(group))
    })
}

/// `digits` times ten to the `exponent`.
fn scaled(digits: &str, exponent: i64) -> Result<u64, Flaw> {
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0);
    }
    let exponent = exponent + (digits.len() - significant.len()) as i64;
    if exponent < 0 {
        return Err(Flaw::Fraction);
    }
    let scale = u32::try_from(exponent)
        .ok()
        .and_then(|e| 10u64.checked_pow(e));
    let factors = significant.parse::<u64>().ok().zip(scale);
    factors
        .and_then(|(value, scale)| value.checked_mul(scale))
        .ok_or(Flaw::TooLarge)
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn spellings_give_exact_values() {
        let cases: [(&str, i128); 18] = [
            ("+7", 7),
            ("-0", 0),
            ("007", 7),
            ("12.0", 12),
            ("12,00", 12),
            ("0.000", 0),
            ("1.2e1", 12),
            ("1.234E+03", 1234),
            ("1200e-2", 12),
            ("1.5e+12", 1_500_000_000_000),
            ("1e18", 1_000_000_000_000_000_000),
            ("0e99999999999", 0),
            ("1,234,567", 1_234_567),
            ("1.234,0", 1234),
            ("\u{2212}1\u{202f}234", -1234),
            ("４２", 42),
            ("-9223372036854775808", i64::MIN.into()),
            ("18446744073709551615.0", u64::MAX.into()),
        ];
        for (text, value) in cases {
            assert_eq!(parse(text.as_bytes(), None), Ok(value), "{text}");
        }
    }

    #[test]
    fn flaws_are_told_apart() {
        let cases: [(Flaw, &[&str]); 8] = [
            (Flaw::Empty, &["", "\u{a0}"]),
            (Flaw::Missing, &["NA", "nan", "#DIV/0!", "-"]),
            (
                Flaw::NotANumber,
                &["0x10", "1e", "e1", "--1", "1 234", "1,23,4"],
            ),
            (Flaw::Rounded, &["1,25018E+11", "1E+15", "-1.25e18"]),
            (Flaw::AccountingSign, &["(5)", "1,234-"]),
            (
                Flaw::Fraction,
                &["12.5", "1e-1", "0,001", "9007199254740993.0000000001"],
            ),
            (
                Flaw::TooLarge,
                &[
                    "18446744073709551616",
                    "-9223372036854775809",
                    "1e99999999999",
                ],
            ),
            (Flaw::Ambiguous, &["1,234", "1.234", "-12.000"]),
        ];
        for (flaw, texts) in cases {
            for text in texts {
                assert_eq!(parse(text.as_bytes(), None), Err(flaw), "{text}");
            }
        }
    }

    #[test]
    fn a_known_mark_settles_the_ambiguous() {
        assert_eq!(parse(b"1,000", Some(Point)), Ok(1000));
        assert_eq!(parse(b"1,000", Some(Comma)), Ok(1));
        assert_eq!(parse(b"1 000", Some(Comma)), Ok(1000));
        assert_eq!(parse(b"1.234", Some(Point)), Err(Flaw::Fraction));
        assert_eq!(parse(b"1,0", Some(Point)), Err(Flaw::OtherMark));

        let evident = |cells: &[&str]| evident_mark(cells.iter().map(|cell| cell.as_bytes()));
        assert_eq!(evident(&["1,234", "7", "name"]), None);
        assert_eq!(evident(&["1,234", "2.5"]), Some(Point));
        assert_eq!(evident(&["1.234.567"]), Some(Comma));
        assert_eq!(evident(&["2.5", "2,5"]), None);
    }
}
