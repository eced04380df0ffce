//! A bare little-endian array.

use std::io::Write;

use anyhow::{Result, ensure};
use huffstore::IntegerType;

use crate::entries::Entry;
use crate::failure::usage;
use crate::import::Import;
use crate::input::Input;
use crate::output::Output;
use crate::values::{Role, Typing, types};

const CHUNK_VALUES: u64 = 1 << 13;

pub fn read(mut input: Input, import: &Import) -> Result<()> {
    let options = import.options;
    let integer_type = input_type(import).ok_or_else(|| {
        usage("a raw array does not say its type; pass --type with the one that it was written in")
    })?;
    ensure!(
        options.format.is_some() || integer_type.bits() == 8 || !is_decimal_text(&mut input)?,
        "it holds lines of decimal numbers, not an array of {integer_type}; \
         pass --format text, or --format text-lists if a line has several"
    );
    let typing = Typing::Declared(integer_type);
    let mut entry = import.destination.sequence(Role::DATA, typing)?;
    let mut array = Array::new(input, integer_type);
    while let words @ [_, ..] = array.next_words(u64::MAX)? {
        entry.extend(words, integer_type)?;
    }
    entry.finish()
}

/// The type that the array was written in, as the flags or the extension give it.
pub fn input_type(import: &Import) -> Option<IntegerType> {
    let (options, named) = (import.options, types::named(&import.name.extension));
    options.input_type.or(named).or(options.integer_type)
}

/// Whether `input` starts with lines of numbers. In an array of values that lie close together, the
/// high bytes could all be line ends, so digits must stand at both even and odd offsets.
fn is_decimal_text(input: &mut Input) -> Result<bool> {
    let start = input.peek(1 << 12)?;
    let has_digit = |offset| start.iter().skip(offset).step_by(2).any(u8::is_ascii_digit);
    Ok(start
        .iter()
        .all(|byte| b"0123456789-, \t\r\n".contains(byte))
        && start.iter().filter(|&&byte| byte == b'\n').count() > 1
        && has_digit(0)
        && has_digit(1))
}

/// Reads packed integers, for every format that has them.
pub struct Array {
    input: Input,
    integer_type: IntegerType,
    big_endian: bool,
    words: Vec<u64>,
    taken: usize,
    /// How many more values may be taken from the input.
    allowance: u64,
}

impl Array {
    pub fn new(input: Input, integer_type: IntegerType) -> Self {
        Self {
            input,
            integer_type,
            big_endian: false,
            words: Vec::new(),
            taken: 0,
            allowance: u64::MAX,
        }
    }

    pub fn big_endian(self, big_endian: bool) -> Self {
        Self { big_endian, ..self }
    }

    /// Ends the array after `count` values, so that the input can hold something else behind it.
    pub fn of_len(self, count: u64) -> Self {
        Self {
            allowance: count,
            ..self
        }
    }

    pub fn into_input(self) -> Input {
        self.input
    }

    /// Up to `limit` of the next values. With a limit above 0, there are none only at the end.
    #[inline]
    pub fn next_words(&mut self, limit: u64) -> Result<&[u64]> {
        if self.taken == self.words.len() {
            self.refill()?;
        }
        let count = (self.words.len() - self.taken).min(limit.min(CHUNK_VALUES) as usize);
        self.taken += count;
        Ok(&self.words[self.taken - count..self.taken])
    }

    /// Gives `take` the next `count` values, a part at a time.
    #[inline]
    pub fn read_exactly(
        &mut self,
        count: u64,
        mut take: impl FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let mut left = count;
        while left > 0 {
            let words = self.next_words(left)?;
            ensure!(
                !words.is_empty(),
                "the input is cut off after {} of {count} values",
                count - left
            );
            left -= words.len() as u64;
            take(words)?;
        }
        Ok(())
    }

    pub fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.next_words(1)?.is_empty())
    }

    fn refill(&mut self) -> Result<()> {
        let width = types::width(self.integer_type);
        let count = CHUNK_VALUES.min(self.allowance);
        self.allowance -= count;
        let bytes = self.input.next_bytes(count as usize * width)?;
        ensure!(
            bytes.len().is_multiple_of(width),
            "its length is not a multiple of {width} bytes, the width of {}: \
             it is cut off, or of another type",
            self.integer_type
        );
        self.words.clear();
        self.taken = 0;
        if self.big_endian {
            let swapped = bytes.chunks(width).flat_map(|value| value.iter().rev());
            let swapped: Vec<u8> = swapped.copied().collect();
            types::decode(self.integer_type, &swapped, &mut self.words);
        } else {
            types::decode(self.integer_type, bytes, &mut self.words);
        }
        Ok(())
    }
}

pub fn write(entry: &Entry, integer_type: IntegerType, output: &mut Output) -> Result<()> {
    let mut encoder = Encoder::new(entry, integer_type);
    entry.read_values(0..entry.len(), &mut |words| encoder.write(words, output))
}

/// Writes an entry's values as packed integers, of its own type or another that holds them.
pub struct Encoder {
    from: IntegerType,
    to: IntegerType,
    bytes: Vec<u8>,
}

impl Encoder {
    pub fn new(entry: &Entry, to: IntegerType) -> Self {
        Self {
            from: entry.info().integer_type(),
            to,
            bytes: Vec::new(),
        }
    }

    #[inline]
    pub fn write(&mut self, words: &[u64], output: &mut Output) -> Result<()> {
        if self.from != self.to {
            self.check(words)?;
        }
        self.bytes.clear();
        types::encode(self.to, words, &mut self.bytes);
        Ok(output.write_all(&self.bytes)?)
    }

    fn check(&self, words: &[u64]) -> Result<()> {
        let (Self { from, to, .. }, range) = (self, types::range(self.to));
        for &word in words {
            let value = types::value_of(word, from.is_signed());
            ensure!(
                range.contains(&value),
                "the entry is of type {from}, and its value {value} does not fit {to}"
            );
        }
        Ok(())
    }
}
