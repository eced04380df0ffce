//! Takes one entry's values from a format, and passes them on in chunks.

use std::fmt::Display;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow, bail};
use huffstore::IntegerType::{I64, U64};
use huffstore::ValueType;

use super::chunk::Chunk;
use super::display::Shown;
use super::types::{self, Word};

/// The most values and list starts in a chunk: few enough to stay in the processor's cache.
const CHUNK_ITEMS: usize = 1 << 13;

const NO_INTEGERS: RangeInclusive<i128> = RangeInclusive::new(1, 0);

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
    /// The entry's type, unless the values are to choose it.
    value_type: Option<ValueType>,
    /// The integers that can be taken as they are.
    allowed: RangeInclusive<i128>,
    is_type_asked: bool,
    misfit_advice: &'static str,
    has_flushed_only_nat: bool,
    flushed_values: u64,
    flushed_lists: u64,
}

impl<'a> Collector<'a> {
    /// Without a type, it accepts values as long as a single type holds them all exactly.
    pub fn new(consumer: impl Consumer + 'a, value_type: Option<ValueType>) -> Self {
        Self {
            consumer: Box::new(consumer),
            chunk: value_type.map_or_else(Chunk::default, Chunk::of),
            value_type,
            allowed: match value_type {
                None => i64::MIN.into()..=u64::MAX.into(),
                Some(ValueType::Integer(of)) => types::range(of),
                Some(_) => NO_INTEGERS,
            },
            is_type_asked: false,
            misfit_advice: "",
            has_flushed_only_nat: true,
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

    /// `asked` is the value of `--type`. Only if that is the entry's type does a float become an integer,
    /// or do numbers, times and booleans become one another.
    pub fn with_asked_type(mut self, asked: Option<ValueType>) -> Self {
        self.is_type_asked = asked.is_some() && asked == self.value_type;
        self
    }

    /// Whether the entry's type is settled.
    pub fn is_typed(&self) -> bool {
        self.value_type.is_some()
    }

    /// The entry's type, or else one for the values so far.
    pub fn value_type(&self) -> ValueType {
        self.chunk.value_type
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
            return self.push_converted_integer(value);
        }
        // No type holds both a negative value and one above `i64::MAX`, so either rules out the
        // other.
        if value < 0 {
            self.chunk.value_type = self.value_type.unwrap_or(I64.into());
            self.allowed = *self.allowed.start()..=(*self.allowed.end()).min(i64::MAX.into());
        } else if value > i64::MAX.into() {
            self.allowed = 0..=*self.allowed.end();
        }
        self.chunk.words.push(value as u64);
        self.flush_if_full()
    }

    /// Takes a number that is `integer` among integers, and `float` if other values make the entry `f64`.
    pub fn push_whole(&mut self, integer: i128, float: f64) -> Result<()> {
        if !self.is_typed() && !self.allowed.contains(&integer) {
            return self.push_value(float);
        }
        let is_the_same = float as i128 == integer && (integer as f64).to_bits() == float.to_bits();
        if !self.is_typed() && !is_the_same {
            let index = self.chunk.words.len() as u64;
            self.chunk.as_floats.push([index, float.to_word()]);
        }
        self.push(integer)
    }

    /// Takes a value of any type, such as an `f64`.
    #[inline]
    pub fn push_value<T: Word>(&mut self, value: T) -> Result<()> {
        self.push_word(value.to_word(), T::VALUE_TYPE)
    }

    /// Takes the word of a value of the type `of`, which may differ from call to call.
    #[inline]
    pub fn push_word(&mut self, word: u64, of: ValueType) -> Result<()> {
        match of {
            ValueType::Integer(of) => self.push(types::value_of(word, of.is_signed())),
            _ if of == self.chunk.value_type => {
                self.chunk.words.push(word);
                self.flush_if_full()
            }
            _ => self.push_converted(word, of),
        }
    }

    /// Takes the words of values of the type `of`, which is the same in every call.
    #[inline]
    pub fn extend(&mut self, words: &[u64], of: impl Into<ValueType>) -> Result<()> {
        let of = of.into();
        let need_no_check = match of {
            ValueType::Integer(of) => types::covers(&self.allowed, &types::range(of)),
            _ => of == self.chunk.value_type,
        };
        if need_no_check {
            self.chunk.value_type = self.value_type.unwrap_or(match of {
                ValueType::Integer(of) => if of.is_signed() { I64 } else { U64 }.into(),
                _ => of,
            });
            self.chunk.words.extend_from_slice(words);
            return self.flush_if_full();
        }
        words.iter().try_for_each(|&word| {
            let position = self.value_count();
            (self.push_word(word, of)).with_context(|| format!("position {position}"))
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
        self.has_flushed_only_nat &= self.chunk.has_only_nat();
        self.flushed_values = self.value_count();
        self.flushed_lists = self.next_list();
        self.chunk.clear();
        Ok(())
    }

    fn push_converted_integer(&mut self, value: i128) -> Result<()> {
        let of = types::first_holding(&[I64, U64], &(value..=value));
        match (of, self.value_type) {
            (Some(of), _) if !self.chunk.value_type.is_integer() => {
                self.push_converted(value as u64, of.into())
            }
            (_, Some(_)) => Err(self.misfit(value)),
            _ => bail!("no 64-bit type holds both {value} and the values before it"),
        }
    }

    fn push_converted(&mut self, word: u64, of: ValueType) -> Result<()> {
        if self.value_type.is_none() {
            self.widen(word, of)?;
        }
        self.chunk.words.push(self.converted(word, of)?);
        self.flush_if_full()
    }

    /// The word that a value of the type `of` has in the entry's type.
    pub fn converted(&self, word: u64, of: ValueType) -> Result<u64> {
        let to = self.chunk.value_type;
        let is_of_its_kind = match to.is_integer() {
            true => of.is_integer(),
            false => types::joined(of, to).is_some(),
        };
        let converted =
            types::convert(word, of, to).filter(|_| is_of_its_kind || self.is_type_asked);
        converted.ok_or_else(|| match of.time_unit().and(to.time_unit()) {
            Some(_) => self.misfit(format_args!("{}, a {of},", Shown(word, of))),
            None => self.misfit(Shown(word, of)),
        })
    }

    /// Changes to a type for both `word` and the values before it.
    fn widen(&mut self, word: u64, of: ValueType) -> Result<()> {
        let before = self.chunk.value_type;
        let may_be_any_time = self.has_flushed_only_nat && self.chunk.has_only_nat();
        let joined = match self.value_count() == 0 || may_be_any_time && of.time_unit().is_some() {
            true => of,
            false => types::joined(before, of).with_context(|| {
                let before = types::plural(before);
                let (value, of) = (Shown(word, of), types::plural(of));
                format!("{value} is among {before}, and an entry cannot hold {of} too")
            })?,
        };
        if joined != before {
            self.allowed = NO_INTEGERS;
            self.chunk.convert(joined)?;
        }
        Ok(())
    }

    #[cold]
    fn misfit(&self, value: impl Display) -> anyhow::Error {
        let (of, advice) = (self.chunk.value_type, self.misfit_advice);
        anyhow!("{value} does not fit the entry's type, {of}{advice}")
    }
}
