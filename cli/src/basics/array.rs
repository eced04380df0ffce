//! Reads and writes arrays of fixed-width integers, for every format that has them.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType;

use super::input::Input;
use super::output::Output;
use super::stores::EntryReader;
use super::values::types;

const VALUES_A_READ: u64 = 1 << 13;

/// Reads an array as words, a bounded part at a time.
pub struct ArrayReader {
    input: Input,
    integer_type: IntegerType,
    big_endian: bool,
    words: Vec<u64>,
    taken: usize,
    /// How many more values may be taken from the input.
    allowance: u64,
}

impl ArrayReader {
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
        let width = types::width(self.integer_type);
        let count = VALUES_A_READ.min(self.allowance);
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

/// Writes an entry's values as a little-endian array, of its own type or another that holds them.
pub struct ArrayWriter {
    from: IntegerType,
    to: IntegerType,
    bytes: Vec<u8>,
}

impl ArrayWriter {
    pub fn new(entry: &EntryReader, to: IntegerType) -> Self {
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
