//! The model that the blocks of a stream could share, and which of them do.

use std::ops::Range;

use super::census::Census;
use super::contexts::Rule;
use super::cuts::{Coder, Cut, CutTree, Price};
use crate::bits::BitWriter;
use crate::block::cost::{Bits, CODE_HEADER_BITS, Entropy, RANGE_MODEL_BITS, exact_model_bits};
use crate::block::model::{Alphabet, Codebook, MAX_SYMBOLS, Usage};
use crate::block::settings::Tuning;

pub(super) struct Sharing {
    rule: Option<Rule>,
    /// By cell, over the blocks that share.
    counts: Vec<u32>,
}

impl Sharing {
    /// Chooses among `candidates` with the contexts that each could have, and turns the winner's
    /// ids into cells.
    pub(super) fn choose(
        candidates: Vec<Census>,
        stretches: &[Range<usize>],
        tuning: &Tuning,
    ) -> (Census, Self) {
        let with_rule = |census: Census| {
            let (rule, saved) = Rule::choose(&census, tuning).unzip();
            (census.bits - saved.unwrap_or(0.0), census, rule)
        };
        let best = candidates
            .into_iter()
            .map(with_rule)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, mut census, rule) = best.expect("a stream has a candidate");
        let Some(rule) = rule else {
            let counts = census.counts.clone();
            return (census, Self { rule: None, counts });
        };
        let mut counts = vec![0; rule.cell_count()];
        for stretch in stretches {
            rule.label(
                &mut census.ids[stretch.clone()],
                tuning.run_len,
                &mut counts,
            );
        }
        (
            census,
            Self {
                rule: Some(rule),
                counts,
            },
        )
    }

    /// Cuts the blocks, and keeps the counts of those that share.
    pub(super) fn plan(
        &mut self,
        census: &Census,
        tokens: &[u64],
        stretches: &[Range<usize>],
        tuning: &Tuning,
    ) -> Vec<Cut> {
        let may_share = census.counts.len() <= MAX_SYMBOLS;
        let tree = CutTree::new(
            tokens,
            stretches,
            census,
            &self.prices(&census.alphabet),
            tuning,
        );
        let plan = tree.cheapest(may_share);
        if plan.cuts.iter().all(|cut| cut.coder == Coder::Shared) || !may_share {
            return plan.cuts;
        }

        // The prices spread the model over all tokens. Fewer may not be able to pay for it.
        for cut in plan.cuts.iter().filter(|cut| cut.coder != Coder::Shared) {
            census.ids[cut.tokens.clone()]
                .iter()
                .for_each(|&cell| self.counts[cell as usize] -= 1);
        }
        let prices = self.prices(&census.alphabet);
        let shared_bits: Bits = prices
            .iter()
            .zip(&self.counts)
            .map(|(&price, &count)| price.bits() * f64::from(count))
            .sum();
        let apart = tree.cheapest(false);
        if apart.bits <= plan.bits - plan.shared_bits + shared_bits {
            apart.cuts
        } else {
            plan.cuts
        }
    }

    /// For each cell, the bits of one token and its share of the model.
    fn prices(&self, alphabet: &Alphabet) -> Vec<Price> {
        let exact = &alphabet.symbols[alphabet.range_count..];
        let extent = exact
            .last()
            .map_or(0, |last| last.start.wrapping_sub(exact[0].start));
        let mut prices = vec![Price::default(); self.counts.len()];
        for (counts, prices) in self
            .counts
            .chunks(alphabet.stride())
            .zip(prices.chunks_mut(alphabet.stride()))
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
                let token_bits = bits_each(count) + f64::from(alphabet.symbols[id].raw_bits);
                prices[id] = Price::new(token_bits + model_bits / f64::from(count) + header_share);
            }
        }
        prices
    }

    /// Fits `codebook` to the blocks that share, and returns the stored model.
    pub(super) fn fit(&self, census: &Census, codebook: &mut Codebook) -> BitWriter {
        // States that never occur get no context. State 0 does: every run starts in it.
        let mut contexts: Vec<Usage> = Vec::new();
        let mut context_of_state = Vec::new();
        for (state, counts) in self.counts.chunks(census.alphabet.stride()).enumerate() {
            let used = (0..).zip(counts).filter(|&(_, &count)| count > 0);
            let (ids, counts): (Vec<_>, _) =
                used.map(|(id, &count)| (id, u64::from(count))).unzip();
            context_of_state.push(if ids.is_empty() {
                0
            } else {
                contexts.len() as u8
            });
            if !ids.is_empty() {
                contexts.push(Usage { state, ids, counts });
            }
        }
        let next = |state, id| {
            self.rule
                .as_ref()
                .map_or(0, |rule| context_of_state[rule.next(state, id)])
        };
        codebook.fit(&contexts, next)
    }
}
