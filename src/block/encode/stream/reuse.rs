//! Using the model of an earlier batch again, where that is nearly as good as a new one.
//!
//! Few models keep a reader's tables in its cache, however large the entry grows.

use std::ops::Range;

use super::contexts::ContextRule;
use super::sharing::Sharing;
use super::splits::TokenPrice;
use crate::bits::width;
use crate::block::encode::codebook::{Alphabet, Codebook};
use crate::block::encode::cost::{Cost, sample_windows, used};
use crate::block::encode::known::KnownModel;
use crate::block::encode::tuning::Tuning;
use crate::block::format::model::{ContextCodeParts, ModelHeader};
use crate::block::format::ranges::{Symbol, magnitude};
use crate::code::codewords_of;

/// Models are compared on about this many tokens.
const SAMPLED: usize = 8192;
/// The oldest model within this share of the best is taken, so that batches settle on few models.
const TIE: f64 = 0.004;
/// About what a literal takes beside its prefix and the bits of its number.
const LITERAL_BITS: u32 = 8;

/// A known model, with its codewords looked up for each symbol of one stream's alphabet.
pub(super) struct BoundModel<'a> {
    pub(super) id: usize,
    pub(super) codebook: Codebook<'a>,
    /// For each transition, the bits of one token.
    pub(super) prices: Vec<TokenPrice>,
    rule: ContextRule,
}

/// The tokens of a stream, and the new model that a known one must match.
pub(super) struct Contest<'a, 'b> {
    /// The transition of each token under the new model, or under the known one once that has won.
    pub(super) transitions: &'b mut [u32],
    pub(super) segments: &'b [Range<usize>],
    pub(super) sharing: &'b Sharing,
    pub(super) fresh: &'b Codebook<'a>,
    pub(super) fresh_model_bits: usize,
    pub(super) tuning: &'b Tuning,
}

impl<'a> Contest<'a, '_> {
    /// The best of `known`, if it is good enough.
    pub(super) fn winner<'k>(
        self,
        known: impl Iterator<Item = (usize, &'k KnownModel)>,
    ) -> Option<BoundModel<'a>> {
        let miniblock_len = self.tuning.miniblock_len;
        let windows = sample_windows(self.transitions.len(), miniblock_len, SAMPLED);
        let sample: Vec<u32> = windows
            .flat_map(|miniblock| &self.transitions[miniblock])
            .copied()
            .collect();
        let allowed = |payload_bits: u64, share: f64| {
            (payload_bits as Cost + share * self.fresh_model_bits as Cost)
                * (1.0 + self.tuning.reuse_loss)
        };
        let fresh_bits = |(transition, count): (u32, u32)| {
            self.fresh.bits_of(transition as usize) * u64::from(count)
        };

        let on_sample = |bound: BoundModel<'a>| {
            let mut transitions = sample.clone();
            let whole = 0..transitions.len();
            Some((
                bound.label(&mut transitions, &[whole], miniblock_len)?,
                bound,
            ))
        };
        let fresh_on_sample = sample
            .iter()
            .map(|&transition| fresh_bits((transition, 1)))
            .sum();
        let most = allowed(
            fresh_on_sample,
            sample.len() as f64 / self.transitions.len() as f64,
        );
        let priced: Vec<(Cost, BoundModel)> = known
            .filter_map(|(id, known)| on_sample(BoundModel::new(id, known, self.fresh.alphabet)?))
            .filter(|&(bits, _)| bits <= most)
            .collect();
        let least = priced.iter().map(|(bits, _)| *bits).fold(most, f64::min);
        let (_, best) = priced
            .into_iter()
            .find(|&(bits, _)| bits <= least * (1.0 + TIE))?;

        // The sample may have missed tokens that the model writes badly, or not at all.
        let most = allowed(used(&self.sharing.counts).map(fresh_bits).sum(), 1.0);
        if best
            .label(self.transitions, self.segments, miniblock_len)
            .is_some_and(|bits| bits <= most)
        {
            return Some(best);
        }
        (self.sharing.rule).label_segments(self.transitions, self.segments, miniblock_len);
        None
    }
}

impl<'a> BoundModel<'a> {
    /// Gives `None` if the alphabet is too large for the model's contexts.
    fn new(id: usize, known: &KnownModel, alphabet: &'a Alphabet) -> Option<Self> {
        let (header, row_len) = (known.header(), alphabet.row_len());
        u16::try_from((header.contexts - 1) * row_len).ok()?;
        let transition_count = header.contexts * row_len;
        let mut codebook = Codebook::of_literals(alphabet, header, transition_count);
        let mut prices = vec![TokenPrice::IMPOSSIBLE; transition_count];
        let mut next = vec![0; transition_count];
        for (context, code) in known.unpacked().iter().enumerate() {
            let codewords: Vec<u64> = codewords_of(&code.lengths).collect();
            let takes_literals = known.takes_literals(context);
            for (transition, &symbol) in (context * row_len..).zip(&alphabet.symbols) {
                let bits = if let Some((number, extra_bits)) = covering(code, header, symbol) {
                    let length = code.lengths[number];
                    codebook.assign(transition, codewords[number], length, extra_bits as u8);
                    next[transition] = code
                        .next
                        .get(number)
                        .map_or(0, |&next| usize::from(next) * row_len)
                        as u16;
                    u32::from(length) + extra_bits
                } else if takes_literals {
                    let (_, number) = header.ranges.split(symbol.start);
                    header.prefix_bits + LITERAL_BITS + width(magnitude(number))
                } else {
                    continue;
                };
                prices[transition] = TokenPrice::new(bits.into());
            }
        }
        Some(Self {
            id,
            codebook,
            prices,
            rule: ContextRule::of_table(next, row_len),
        })
    }

    /// Turns `ids` into transitions, and returns the size of their tokens if the model can write them all.
    fn label(
        &self,
        ids: &mut [u32],
        segments: &[Range<usize>],
        miniblock_len: usize,
    ) -> Option<Cost> {
        let counts = self.rule.label_segments(ids, segments, miniblock_len);
        let bits_of = |(transition, count)| match self.prices[transition as usize] {
            TokenPrice::IMPOSSIBLE => None,
            price => Some(price.bits() * f64::from(count)),
        };
        used(&counts).map(bits_of).sum()
    }
}

/// Finds the symbol of `code` that covers every token of `symbol`. Returns its number and its extra bits.
fn covering(code: &ContextCodeParts, header: ModelHeader, symbol: Symbol) -> Option<(usize, u32)> {
    if symbol.extra_bits == 0
        && let Ok(at) =
            (code.exact).binary_search_by_key(&(symbol.start as i64), |&token| token as i64)
    {
        return Some((code.ranges.len() + at, 0));
    }
    let index = header.ranges.index_of(symbol.start);
    let number = code.ranges.binary_search(&index.into()).ok()?;
    let extra_bits = header.ranges.symbol(index).extra_bits;
    (extra_bits >= symbol.extra_bits).then_some((number, extra_bits))
}
