//! Reads and writes arrays of fixed-width values, for every format that has them.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use huffstore::ValueType;

use super::input::Input;
use super::output::Output;
use super::stores::EntryReader;
use super::values::{Shown, types};

const VALUES_A_READ: u64 = 1 << 13;

/// Reads an array as words, a bounded part at a time.
pub struct ArrayReader {
    input: Input,
    value_type: ValueType,
    big_endian: bool,
    /// Turns what is stored into the word of its value.
    to_word: Option<fn(u64) -> u64>,
    words: Vec<u64>,
    taken: usize,
    /// How many more values may be taken from the input.
    allowance: u64,
}

impl ArrayReader {
    pub fn new(input: Input, value_type: impl Into<ValueType>) -> Self {
        let value_type = value_type.into();
        Self {
            input,
            value_type,
            big_endian: false,
            // NumPy takes any byte but 0 for true.
            to_word: (value_type == ValueType::Bool).then_some(|byte| byte.min(1)),
            words: Vec::new(),
            taken: 0,
            allowance: u64::MAX,
        }
    }

    pub fn big_endian(self, big_endian: bool) -> Self {
        Self { big_endian, ..self }
    }

    /// Passes each stored word through `to_word`.
    pub fn mapped(mut self, to_word: fn(u64) -> u64) -> Self {
        self.to_word = Some(to_word);
        self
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

    /// Up to `limit` of the next values. If `limit` is above 0, an empty result means the end.
    #[inline]
    pub fn next_words(&mut self, limit: u64) -> Result<&[u64]> {
        if self.taken == self.words.len() {
            self.refill()?;
        }
        let count = (self.words.len() - self.taken).min(limit.min(VALUES_A_READ) as usize);
        self.taken += count;
        Ok(&self.words[self.taken - count..self.taken])
    }

    /// The next value, which must be there.
    #[inline]
    pub fn next_word(&mut self) -> Result<u64> {
        let word = self.next_words(1)?.first().copied();
        word.context("the input is cut off")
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
        let width = types::width(self.value_type);
        let count = VALUES_A_READ.min(self.allowance);
        self.allowance -= count;
        let bytes = self.input.next_bytes(count as usize * width)?;
        ensure!(
            bytes.len().is_multiple_of(width),
            "its length is not a multiple of {width} bytes, the width of {}: \
             it is cut off, or of another type",
            self.value_type
        );
        self.words.clear();
        self.taken = 0;
        let stored = self.value_type.integer_type();
        if self.big_endian {
            let swapped = bytes.chunks(width).flat_map(|value| value.iter().rev());
            let swapped: Vec<u8> = swapped.copied().collect();
            types::decode(stored, &swapped, &mut self.words);
        } else {
            types::decode(stored, bytes, &mut self.words);
        }
        if let Some(to_word) = self.to_word {
            (self.words.iter_mut()).for_each(|word| *word = to_word(*word));
        }
        Ok(())
    }
}

/// Writes an entry's values as a little-endian array, of its own type or another that holds them.
pub struct ArrayWriter {
    from: ValueType,
    to: ValueType,
    converted: Vec<u64>,
    bytes: Vec<u8>,
}

impl ArrayWriter {
    pub fn new(entry: &EntryReader, to: impl Into<ValueType>) -> Self {
        Self {
            from: entry.value_type(),
            to: to.into(),
            converted: Vec::new(),
            bytes: Vec::new(),
        }
    }

    #[inline]
    pub fn write(&mut self, words: &[u64], output: &mut Output) -> Result<()> {
        let words = match self.from == self.to || self.are_integers_that_fit(words) {
            true => words,
            false => self.convert(words).map(|()| &self.converted)?,
        };
        self.bytes.clear();
        types::encode(self.to.integer_type(), words, &mut self.bytes);
        Ok(output.write_all(&self.bytes)?)
    }

    /// Integers keep their words in any type that holds them.
    fn are_integers_that_fit(&self, words: &[u64]) -> bool {
        let (ValueType::Integer(from), ValueType::Integer(to)) = (self.from, self.to) else {
            return false;
        };
        let (range, is_signed) = (types::range(to), from.is_signed());
        (words.iter()).all(|&word| range.contains(&types::value_of(word, is_signed)))
    }

    fn convert(&mut self, words: &[u64]) -> Result<()> {
        let (from, to) = (self.from, self.to);
        self.converted.clear();
        for &word in words {
            let converted = types::convert(word, from, to).with_context(|| {
                let value = Shown(word, from);
                format!("the entry is of type {from}, and its value {value} does not fit {to}")
            })?;
            self.converted.push(converted);
        }
        Ok(())
    }
}
