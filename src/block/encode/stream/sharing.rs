//! The model that the blocks of a stream could share, and which of them do.

use std::ops::Range;

use super::alphabet::Symbolized;
use super::contexts::ContextRule;
use super::splits::{Split, SplitTree, TokenPrice};
use super::tokens::Tokens;
use crate::bits::BitWriter;
use crate::block::encode::codebook::{Alphabet, Codebook, ContextHistogram, Fitting};
use crate::block::encode::cost::{
    CODE_HEADER_BITS, Cost, Entropy, RANGE_MODEL_BITS, exact_model_bits, used,
};
use crate::block::encode::tuning::Tuning;

/// The contexts and the counts from which a shared model is made.
pub(super) struct Sharing {
    pub(super) rule: ContextRule,
    /// How often each transition occurs in the blocks that share.
    pub(super) counts: Vec<u32>,
}

impl Sharing {
    /// Chooses the candidate that is smallest with its best context rule, and turns its ids into
    /// transitions.
    pub(super) fn choose(
        candidates: Vec<Symbolized>,
        segments: &[Range<usize>],
        tuning: &Tuning,
    ) -> (Symbolized, Self) {
        let with_rule = |symbolized: Symbolized| {
            let (rule, saved) = ContextRule::choose(&symbolized, tuning).unzip();
            (symbolized.bits - saved.unwrap_or(0.0), symbolized, rule)
        };
        let best = candidates
            .into_iter()
            .map(with_rule)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, mut symbolized, rule) = best.expect("a stream has a candidate");
        let counts = match &rule {
            Some(rule) => rule.label_segments(&mut symbolized.ids, segments, tuning.miniblock_len),
            None => symbolized.counts.clone(),
        };
        // Without contexts every symbol leads to state 0, and its id is its transition.
        let row_len = symbolized.alphabet.row_len();
        let rule = rule.unwrap_or_else(|| ContextRule::of_table(vec![0; row_len], row_len));
        (symbolized, Self { rule, counts })
    }

    /// Decides where blocks end and which of them share the model. Afterwards the counts are those
    /// of the sharing blocks.
    pub(super) fn plan(
        &mut self,
        symbolized: &Symbolized,
        tokens: &dyn Tokens,
        segments: &[Range<usize>],
        tuning: &Tuning,
    ) -> Vec<Split> {
        let may_share = symbolized.fits_one_model();
        let tree = SplitTree::new(
            tokens,
            segments,
            symbolized,
            &self.prices(&symbolized.alphabet),
            tuning,
        );
        let plan = tree.cheapest(may_share);
        if plan.splits.iter().all(Split::is_shared) || !may_share {
            return plan.splits;
        }

        // The prices spread the model's size over all tokens, but only some blocks chose it. Price
        // it again for these blocks alone, and see whether it still beats not sharing at all.
        for split in plan.splits.iter().filter(|split| !split.is_shared()) {
            symbolized.ids[split.tokens.clone()]
                .iter()
                .for_each(|&transition| self.counts[transition as usize] -= 1);
        }
        let prices = self.prices(&symbolized.alphabet);
        let shared_bits: Cost = prices
            .iter()
            .zip(&self.counts)
            .map(|(&price, &count)| price.bits() * f64::from(count))
            .sum();
        let apart = tree.cheapest(false);
        if apart.bits <= plan.bits - plan.shared_bits + shared_bits {
            apart.splits
        } else {
            plan.splits
        }
    }

    /// For each transition, the bits of one token, with its share of the stored model.
    fn prices(&self, alphabet: &Alphabet) -> Vec<TokenPrice> {
        let exact = &alphabet.symbols[alphabet.range_count..];
        let extent = exact
            .last()
            .map_or(0, |last| last.start.wrapping_sub(exact[0].start));
        let mut prices = vec![TokenPrice::default(); self.counts.len()];
        for (counts, prices) in self
            .counts
            .chunks(alphabet.row_len())
            .zip(prices.chunks_mut(alphabet.row_len()))
        {
            let entropy = Entropy::of(counts.iter().copied());
            let header_share = CODE_HEADER_BITS / f64::from(counts.iter().sum::<u32>());
            let exact_used = counts[alphabet.range_count..]
                .iter()
                .filter(|&&count| count > 0)
                .count();
            let exact_bits = exact_model_bits(exact_used, extent) / exact_used as f64;
            let bits_each = entropy.bits_each();
            for (id, &count) in counts.iter().enumerate().filter(|&(_, &count)| count > 0) {
                let model_bits = if id < alphabet.range_count {
                    RANGE_MODEL_BITS
                } else {
                    exact_bits
                };
                let token_bits = bits_each(count) + f64::from(alphabet.symbols[id].extra_bits);
                prices[id] =
                    TokenPrice::new(token_bits + model_bits / f64::from(count) + header_share);
            }
        }
        prices
    }

    /// Fits `codebook` to the blocks that share, and returns the stored model.
    pub(super) fn fit(&self, codebook: &mut Codebook, fitting: Fitting) -> BitWriter {
        // A state that never occurs gets no context. State 0 always occurs, since every miniblock starts
        // in it, and so becomes context 0.
        let mut contexts: Vec<ContextHistogram> = Vec::new();
        let row_len = codebook.alphabet.row_len();
        for (state, counts) in self.counts.chunks(row_len).enumerate() {
            let (ids, counts): (Vec<_>, _) = used(counts)
                .map(|(id, count)| (id, u64::from(count)))
                .unzip();
            if !ids.is_empty() {
                contexts.push(ContextHistogram { state, ids, counts });
            }
        }
        let mut context_of_state = vec![0; self.counts.len().div_ceil(row_len)];
        for (context, histogram) in contexts.iter().enumerate() {
            context_of_state[histogram.state] = context as u8;
        }
        let next = |state, id| context_of_state[self.rule.next(state, id)];
        codebook.fit(&contexts, next, fitting)
    }
}
