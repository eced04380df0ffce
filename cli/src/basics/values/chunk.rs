//! A few thousand values of a sequence or of lists.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use huffstore::{IntegerType, ValueType};

use super::display::Shown;
use super::time::NOT_A_TIME;
use super::types;

#[derive(Debug)]
pub struct Chunk {
    pub words: Vec<u64>,
    /// Where each list starts in `words`. Words before the first start continue an earlier list.
    pub starts: Vec<usize>,
    pub value_type: ValueType,
    /// The integers that were written as floats, and differ from those, as 0 does from `-0.0`: the index
    /// of each, and the word that it has if the chunk becomes one of `f64`.
    pub as_floats: Vec<[u64; 2]>,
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
            as_floats: Vec::new(),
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

    /// Whether there is no value but NaT, which is a time of any kind and so says little of the type.
    pub fn has_only_nat(&self) -> bool {
        let is_time = self.value_type.time_unit().is_some();
        (self.words.iter()).all(|word| is_time && word.cast_signed() == NOT_A_TIME)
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
        if from == to {
            return Ok(());
        }
        let mut as_floats = self.as_floats.drain(..).peekable();
        for (index, word) in (0..).zip(&mut self.words) {
            if let Some([_, float]) = as_floats.next_if(|&[at, _]| at == index) {
                *word = float;
                continue;
            }
            *word = types::convert(*word, from, to).with_context(|| {
                let value = Shown(*word, from);
                format!("its values need the type {to}, which cannot hold {value} exactly")
            })?;
        }
        Ok(())
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.starts.clear();
        self.as_floats.clear();
    }
}
