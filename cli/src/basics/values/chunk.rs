//! A few thousand values of a sequence or of lists.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use huffstore::{IntegerType, ValueType};

use super::display::Shown;
use super::types;

#[derive(Debug)]
pub struct Chunk {
    pub words: Vec<u64>,
    /// Where each list starts in `words`. Words before the first start continue an earlier list.
    pub starts: Vec<usize>,
    pub value_type: ValueType,
}

impl Default for Chunk {
    fn default() -> Self {
        Self::of(IntegerType::U64.into())
    }
}

impl Chunk {
    pub fn of(value_type: ValueType) -> Self {
        Self {
            words: Vec::new(),
            starts: Vec::new(),
            value_type,
        }
    }

    /// The words as integers. Those of floats are their bits.
    pub fn values(&self) -> impl Iterator<Item = i128> {
        let signed = self.value_type.integer_type().is_signed();
        (self.words.iter()).map(move |&word| types::value_of(word, signed))
    }

    /// The smallest range that holds zero and every value.
    pub fn bounds(&self) -> RangeInclusive<i128> {
        let (least, greatest) = self.values().fold((0, 0), |(least, greatest), value| {
            (value.min(least), value.max(greatest))
        });
        least..=greatest
    }

    /// Cuts `items`, one for each word, into those that continue an earlier list and the new lists.
    pub fn split<'a, T>(&self, items: &'a [T]) -> (&'a [T], impl Iterator<Item = &'a [T]>) {
        let cut = |index: usize| self.starts.get(index).copied().unwrap_or(items.len());
        let lists = (0..self.starts.len()).map(move |index| &items[cut(index)..cut(index + 1)]);
        (&items[..cut(0)], lists)
    }

    /// Gives the values the type `to`, which the entry's other values need.
    pub fn convert(&mut self, to: ValueType) -> Result<()> {
        let from = std::mem::replace(&mut self.value_type, to);
        for word in &mut self.words {
            *word = types::convert(*word, from, to).with_context(|| {
                let value = Shown(*word, from);
                format!("its other values need the type {to}, which cannot hold {value} exactly")
            })?;
        }
        Ok(())
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.starts.clear();
    }
}
