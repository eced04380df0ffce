//! Takes one entry's values from a format, and passes them on in chunks.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow};
use huffstore::IntegerType;

use super::chunk::Chunk;
use super::types;

/// The most values and list starts in a chunk: few enough to stay in the processor's cache.
const CHUNK_ITEMS: usize = 1 << 13;

/// Takes the chunks of one entry.
pub trait Consumer {
    fn write(&mut self, chunk: &Chunk) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl<F: FnMut(&Chunk) -> Result<()>> Consumer for F {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        self(chunk)
    }
}

/// Gathers one entry's values into chunks, refusing those that its type cannot hold.
pub struct Collector<'a> {
    consumer: Box<dyn Consumer + 'a>,
    chunk: Chunk,
    integer_type: Option<IntegerType>,
    allowed: RangeInclusive<i128>,
    misfit_advice: &'static str,
    flushed_values: u64,
    flushed_lists: u64,
}

impl<'a> Collector<'a> {
    /// Without a type, it accepts values as long as a single 64-bit type holds them all.
    pub fn new(consumer: impl Consumer + 'a, integer_type: Option<IntegerType>) -> Self {
        Self {
            consumer: Box::new(consumer),
            chunk: Chunk::default(),
            integer_type,
            allowed: integer_type.map_or(i64::MIN.into()..=u64::MAX.into(), types::range),
            misfit_advice: "",
            flushed_values: 0,
            flushed_lists: 0,
        }
    }

    /// Numbers the new lists after the `list_count` that the entry already holds.
    pub fn after_lists(mut self, list_count: u64) -> Self {
        self.flushed_lists = list_count;
        self
    }

    /// Ends the error for a value that the type cannot hold with `advice`.
    pub fn with_misfit_advice(mut self, advice: &'static str) -> Self {
        self.misfit_advice = advice;
        self
    }

    /// The id that the next list will have.
    pub fn next_list(&self) -> u64 {
        self.flushed_lists + self.chunk.starts.len() as u64
    }

    /// The number of values taken so far.
    pub fn value_count(&self) -> u64 {
        self.flushed_values + self.chunk.words.len() as u64
    }

    #[inline]
    pub fn start_list(&mut self) -> Result<()> {
        self.chunk.starts.push(self.chunk.words.len());
        self.flush_if_full()
    }

    #[inline]
    pub fn push(&mut self, value: i128) -> Result<()> {
        if !self.allowed.contains(&value) {
            return Err(self.misfit(value));
        }
        // No type holds both a negative value and one above `i64::MAX`, so either rules out the
        // other.
        if value < 0 {
            self.chunk.signed = true;
            self.allowed = *self.allowed.start()..=(*self.allowed.end()).min(i64::MAX.into());
        } else if value > i64::MAX.into() {
            self.allowed = 0..=*self.allowed.end();
        }
        self.chunk.words.push(value as u64);
        self.flush_if_full()
    }

    /// Takes the words of values of `source_type`, which is the same in every call.
    #[inline]
    pub fn extend(&mut self, words: &[u64], source_type: IntegerType) -> Result<()> {
        if types::covers(&self.allowed, &types::range(source_type)) {
            self.chunk.signed = source_type.is_signed();
            self.chunk.words.extend_from_slice(words);
            return self.flush_if_full();
        }
        words.iter().try_for_each(|&word| {
            let position = self.value_count();
            self.push(types::value_of(word, source_type.is_signed()))
                .with_context(|| format!("position {position}"))
        })
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.consumer.finish()
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.chunk.words.len() + self.chunk.starts.len() < CHUNK_ITEMS {
            return Ok(());
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        self.consumer.write(&self.chunk)?;
        self.flushed_values = self.value_count();
        self.flushed_lists = self.next_list();
        self.chunk.clear();
        Ok(())
    }

    #[cold]
    fn misfit(&self, value: i128) -> anyhow::Error {
        match self.integer_type {
            Some(integer_type) => anyhow!(
                "{value} does not fit the entry's type, {integer_type}{}",
                self.misfit_advice
            ),
            None => anyhow!("no 64-bit type holds both {value} and the values before it"),
        }
    }
}
