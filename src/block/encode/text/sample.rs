//! Some passages of one or more batches, on which choices are tried.

use super::parser::Parser;
use crate::block::encode::cost::{Cost, sample_windows};

pub(crate) struct Sample<'a> {
    passages: Vec<&'a [u64]>,
}

impl<'a> Sample<'a> {
    /// About `wanted` keys, evenly spread.
    pub(crate) fn new(batches: &[&'a [u64]], passage_len: usize, wanted: usize) -> Self {
        let total: usize = batches.iter().map(|keys| keys.len()).sum();
        let passages = batches.iter().flat_map(|keys| {
            let share = (wanted as u64 * keys.len() as u64).div_ceil(total.max(1) as u64);
            sample_windows(keys.len(), passage_len, share as usize).map(|passage| &keys[passage])
        });
        Self {
            passages: passages.collect(),
        }
    }

    /// A subset of about this many `passages`.
    pub(crate) fn thinned(&self, passages: usize) -> Self {
        let step = self.passages.len().div_ceil(passages).max(1);
        Self {
            passages: self.passages.iter().copied().step_by(step).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.passages.iter().map(|passage| passage.len()).sum()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = u64> {
        self.passages.iter().copied().flatten().copied()
    }

    /// Gives `visit` the tokens of each passage, and returns about how many bits a key takes.
    pub(crate) fn parse(
        &self,
        parser: &mut Parser,
        center: u64,
        mut visit: impl FnMut(&[u64]),
    ) -> Cost {
        let (mut numbers, mut tokens, mut bits) = (Vec::new(), Vec::new(), 0.0);
        for (number, passage) in self.passages.iter().enumerate() {
            numbers.clear();
            numbers.extend(passage.iter().map(|key| key.wrapping_sub(center)));
            if number == 0 {
                parser.prime(&mut numbers);
            }
            tokens.clear();
            bits += parser.parse(&mut numbers, &mut tokens);
            visit(&tokens);
        }
        bits / self.len().max(1) as Cost
    }
}
