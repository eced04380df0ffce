//! A value of any type as text, in a form that `pack` reads again.

use std::fmt;
use std::io::{self, Write};

use huffstore::ValueType;

use super::time;
use super::types::{self, Word};

/// Shows the value that a word of a type stands for. A float has the fewest digits that give its bits back.
pub struct Shown(pub u64, pub ValueType);

impl fmt::Display for Shown {
    fn fmt(&self, text: &mut fmt::Formatter<'_>) -> fmt::Result {
        let &Self(word, of) = self;
        match of {
            ValueType::Integer(of) => types::value_of(word, of.is_signed()).fmt(text),
            ValueType::F32 => text.write_str(zmij::Buffer::new().format(f32::from_word(word))),
            ValueType::F64 => text.write_str(zmij::Buffer::new().format(f64::from_word(word))),
            ValueType::Bool => bool::from_word(word).fmt(text),
            _ => time::write(word.cast_signed(), of, text),
        }
    }
}

/// Writes a value as it is [`Shown`], and then the byte `end`.
#[inline]
pub fn write_word(word: u64, of: ValueType, end: u8, output: &mut impl Write) -> io::Result<()> {
    let mut digits = itoa::Buffer::new();
    match of {
        ValueType::Integer(of) if of.is_signed() => {
            output.write_all(digits.format(word.cast_signed()).as_bytes())?;
        }
        ValueType::Integer(_) => output.write_all(digits.format(word).as_bytes())?,
        _ => write!(output, "{}", Shown(word, of))?,
    }
    output.write_all(&[end])
}
