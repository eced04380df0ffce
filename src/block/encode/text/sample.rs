//! Some passages of one or more batches, on which choices are tried.

use super::parser::Parser;
use crate::block::encode::cost::{Cost, sample_windows};
use crate::block::encode::trie::TermTrie;
use crate::block::encode::tuning::TextTuning;

pub(crate) struct Sample<'a> {
    passages: Vec<&'a [u64]>,
    tuning: &'a TextTuning,
}

impl<'a> Sample<'a> {
    /// About `wanted` keys, evenly spread.
    pub(crate) fn new(batches: &[&'a [u64]], tuning: &'a TextTuning, wanted: usize) -> Self {
        let passage_len = tuning.passage_len();
        let total: usize = batches.iter().map(|keys| keys.len()).sum();
        let passages = batches.iter().flat_map(|keys| {
            let share = (wanted as u64 * keys.len() as u64).div_ceil(total.max(1) as u64);
            sample_windows(keys.len(), passage_len, share as usize).map(|passage| &keys[passage])
        });
        let passages = passages.collect();
        Self { passages, tuning }
    }

    /// A subset of about this many `passages`.
    pub(crate) fn thinned(&self, passages: usize) -> Self {
        let step = self.passages.len().div_ceil(passages).max(1);
        let passages = self.passages.iter().copied().step_by(step).collect();
        Self { passages, ..*self }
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
        trie: &TermTrie,
        has_copies: bool,
        mut visit: impl FnMut(&[u64]),
    ) -> Cost {
        let mut parser = Parser::new(Some(trie), has_copies, self.tuning);
        let (mut numbers, mut tokens, mut bits) = (Vec::new(), Vec::new(), 0.0);
        for (number, passage) in self.passages.iter().enumerate() {
            numbers.clear();
            numbers.extend(passage.iter().map(|key| key.wrapping_sub(trie.center)));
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
