//! A few thousand values of a sequence or of lists.

use std::ops::RangeInclusive;

use super::types;

#[derive(Debug, Default)]
pub struct Chunk {
    pub words: Vec<u64>,
    /// Where each list starts in `words`. Words before the first start continue an earlier list.
    pub starts: Vec<usize>,
    /// Whether the words are read as `i64`.
    pub signed: bool,
}

impl Chunk {
    pub fn values(&self) -> impl Iterator<Item = i128> {
        let words = self.words.iter();
        words.map(|&word| types::value_of(word, self.signed))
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

    pub fn clear(&mut self) {
        self.words.clear();
        self.starts.clear();
    }
}
