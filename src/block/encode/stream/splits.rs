//! Block splitting: where blocks end, and which coder each takes.
//!
//! Every segment is halved again and again, which gives a tree. Each node is priced three ways:
//! with a model of its own, with the shared model, and bit-packed. The cheapest nodes that together
//! cover the segment become its blocks.

use std::ops::Range;

use super::alphabet::Symbolized;
use super::counting::count_into;
use super::tokens::{Tokens, span_of};
use crate::bits::Cpu;
use crate::block::encode::cost::{
    BLOCK_BITS, CODE_HEADER_BITS, Cost, Entropy, MINIBLOCK_BITS, RANGE_MODEL_BITS, exact_model_bits,
};
use crate::block::encode::tuning::Tuning;
use crate::block::format::fields::Span;

/// What a prefix code loses on each token against the entropy.
const ROUNDING_BITS: Cost = 0.03;
/// Blocks are kept below this size where that costs little, since the first read of a block checks
/// the CRC of all of it.
const PREFERRED_BLOCK_BITS: Cost = 8.0 * 32_768.0;
/// A reader must build and cache a table for each block that has its own model. So
/// [`Tuning::own_gain`] is charged on such a block's size twice, the second time on at most this
/// many bits. That keeps the writer from making many small blocks for a slight gain.
const TABLE_BURDEN_BITS: Cost = 20_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CoderChoice {
    Packed,
    Own,
    Shared,
}

/// One block of a segment: its tokens and its coder.
#[derive(Clone, Debug)]
pub(super) struct Split {
    pub(super) segment: usize,
    pub(super) tokens: Range<usize>,
    /// Bounds on the tokens. They are exact only if bit-packing has a chance to be cheapest.
    pub(super) span: Span,
    pub(super) coder: CoderChoice,
    /// The price of its tokens under the shared model, whether or not it shares.
    shared_bits: Cost,
}

impl Split {
    pub(super) fn is_shared(&self) -> bool {
        self.coder == CoderChoice::Shared
    }
}

/// The bits of one token, in fixed point, because a long sum of integers is quicker than one of
/// floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct TokenPrice(u16);

impl TokenPrice {
    const PER_BIT: f64 = 256.0;
    /// Marks a token that a model cannot write.
    pub(super) const IMPOSSIBLE: Self = Self(u16::MAX);

    pub(super) fn new(bits: Cost) -> Self {
        Self((bits * Self::PER_BIT + 0.5) as u16)
    }

    pub(super) fn bits(self) -> Cost {
        f64::from(self.0) / Self::PER_BIT
    }
}

/// A candidate block, with its size under a model of its own and under the shared model.
struct SplitNode {
    tokens: Range<usize>,
    span: Span,
    own_bits: Cost,
    shared_bits: Cost,
    halves: Option<Box<[SplitNode; 2]>>,
}

/// For each segment, the tree of its candidate blocks.
pub(super) struct SplitTree<'a> {
    roots: Vec<SplitNode>,
    tuning: &'a Tuning,
}

impl<'a> SplitTree<'a> {
    pub(super) fn new(
        tokens: &dyn Tokens,
        segments: &[Range<usize>],
        symbolized: &Symbolized,
        shared_prices: &[TokenPrice],
        tuning: &'a Tuning,
    ) -> Self {
        // With a large alphabet, expanding a short block's model takes longer than decoding it.
        let factor = if symbolized.has_large_alphabet() {
            2
        } else {
            1
        };
        // Splits fall only between miniblocks. Each miniblock starts in context 0, so no split
        // changes the context of any token.
        let leaf_len = tuning.min_split_len.map_or(usize::MAX, |len| {
            (factor * len).next_multiple_of(tuning.miniblock_len)
        });
        let mut pricer = Pricer {
            tokens,
            symbolized,
            shared_prices,
            leaf_len,
            counts: vec![0; symbolized.alphabet.row_len()],
            transition_counts: vec![0; shared_prices.len()],
            seen: vec![0; symbolized.counts.len() + 1],
            histograms: Vec::new(),
        };
        let price = |segment: &Range<usize>| {
            pricer.histograms.clear();
            pricer.price(segment.clone())
        };
        Self {
            roots: segments.iter().map(price).collect(),
            tuning,
        }
    }

    /// The cheapest blocks and their size.
    pub(super) fn cheapest(&self, may_share: bool) -> SplitPlan {
        let mut plan = SplitPlan {
            splits: Vec::new(),
            bits: 0.0,
            shared_bits: 0.0,
        };
        for (segment, root) in self.roots.iter().enumerate() {
            plan.bits += self.cover(root, segment, may_share, &mut plan.splits);
        }
        let shared = (plan.splits.iter()).filter(|split| split.is_shared());
        plan.shared_bits = shared.map(|split| split.shared_bits).sum();
        let before = plan.splits.len();
        plan.splits.dedup_by(|next, split| self.join(split, next));
        plan.bits -= (before - plan.splits.len()) as Cost * BLOCK_BITS;
        plan
    }

    /// Extends `split` over the `next` one, if one block does as well as two. Halving alone
    /// separates similar neighbours that lie on two sides of a node's boundary.
    fn join(&self, split: &mut Split, next: &Split) -> bool {
        let (span, shared_bits) = (
            split.span.join(next.span),
            split.shared_bits + next.shared_bits,
        );
        let len = split.tokens.len() + next.tokens.len();
        let bits = match (split.coder, next.coder) {
            _ if split.segment != next.segment => return false,
            (CoderChoice::Shared, CoderChoice::Shared) => shared_bits,
            (CoderChoice::Packed, CoderChoice::Packed)
                if span.width() == split.span.width().min(next.span.width()) =>
            {
                (len * span.width() as usize) as Cost
            }
            _ => return false,
        };
        let is_worthwhile = self.oversize_bits(bits) == 0.0;
        if is_worthwhile {
            (split.tokens.end, split.span, split.shared_bits) =
                (next.tokens.end, span, shared_bits);
        }
        is_worthwhile
    }

    /// What a block of so many `bits` is charged for being larger than we prefer.
    fn oversize_bits(&self, bits: Cost) -> Cost {
        (bits - PREFERRED_BLOCK_BITS).max(0.0) * self.tuning.min_gain / 2.0
    }

    /// Appends the cheapest splits of `node` to `splits`, and returns their size.
    fn cover(
        &self,
        node: &SplitNode,
        segment: usize,
        may_share: bool,
        splits: &mut Vec<Split>,
    ) -> Cost {
        let len = node.tokens.len() as f64;
        let gain = self.tuning.min_gain;
        let coding_bits =
            len * ROUNDING_BITS + (len / self.tuning.miniblock_len as f64).ceil() * MINIBLOCK_BITS;
        let shared = if may_share {
            node.shared_bits + coding_bits
        } else {
            f64::INFINITY
        };
        let own = node.own_bits
            + coding_bits
            + self.tuning.own_gain * (node.own_bits + TABLE_BURDEN_BITS.min(node.own_bits));
        let packed = len * f64::from(node.span.width()) * (1.0 - gain);
        let cheaper = |best: (Cost, CoderChoice), option: (Cost, CoderChoice)| {
            if option.0 < best.0 { option } else { best }
        };
        let (bits, coder) = [(own, CoderChoice::Own), (shared, CoderChoice::Shared)]
            .into_iter()
            .fold((packed, CoderChoice::Packed), cheaper);
        let whole = bits + BLOCK_BITS + self.oversize_bits(bits);

        if let Some(halves) = &node.halves {
            let mark = splits.len();
            let halved: Cost = halves
                .iter()
                .map(|half| self.cover(half, segment, may_share, splits))
                .sum();
            if halved < whole {
                return halved;
            }
            splits.truncate(mark);
        }
        splits.push(Split {
            segment,
            tokens: node.tokens.clone(),
            span: node.span,
            coder,
            shared_bits: node.shared_bits,
        });
        whole
    }
}

/// A choice of blocks.
pub(super) struct SplitPlan {
    pub(super) splits: Vec<Split>,
    pub(super) bits: Cost,
    /// The part of `bits` that is the price of the sharing blocks under the shared model.
    pub(super) shared_bits: Cost,
}

/// One item of a histogram.
#[derive(Clone, Copy)]
struct IdCount {
    id: u32,
    count: u32,
}

/// Builds the nodes of a [`SplitTree`].
struct Pricer<'a> {
    tokens: &'a dyn Tokens,
    symbolized: &'a Symbolized,
    /// For each transition, the bits of a token under the shared model, with its share of that model.
    shared_prices: &'a [TokenPrice],
    /// The most tokens in a node that is not halved.
    leaf_len: usize,
    /// How often the current node has each id. All zero between nodes.
    counts: Vec<u32>,
    /// How often the current leaf has each transition. All zero between leaves.
    transition_counts: Vec<u32>,
    /// The ids that the current node has counted.
    seen: Vec<u32>,
    /// The histograms of the nodes whose parents are not priced yet, one after another. A parent
    /// merges those of its halves, and so need not count its tokens again.
    histograms: Vec<IdCount>,
}

impl Pricer<'_> {
    /// Prices `tokens` and its halves, and pushes its histogram on `histograms`.
    fn price(&mut self, tokens: Range<usize>) -> SplitNode {
        let mark = self.histograms.len();
        let leaf_len = self.leaf_len;
        let (shared_bits, seen, halves);
        if tokens.len() > leaf_len {
            let middle =
                tokens.start + tokens.len().div_ceil(leaf_len).next_power_of_two() / 2 * leaf_len;
            let [first, second] = [
                self.price(tokens.start..middle),
                self.price(middle..tokens.end),
            ];
            shared_bits = first.shared_bits + second.shared_bits;
            seen = add_counts(
                &mut self.counts,
                &mut self.seen,
                self.histograms.drain(mark..),
            );
            halves = Some(Box::new([first, second]));
        } else {
            (shared_bits, seen) = self.count_leaf(&self.symbolized.ids[tokens.clone()]);
            halves = None;
        }
        let counts = &mut self.counts;
        self.histograms
            .extend(self.seen[..seen].iter().map(|&id| IdCount {
                id,
                count: std::mem::take(&mut counts[id as usize]),
            }));
        let (own_bits, bounds, has_extra_bits) =
            own_bits(self.symbolized, &self.histograms[mark..]);
        let span = match &halves {
            Some(halves) => halves[0].span.join(halves[1].span),
            None if !has_extra_bits => bounds,
            // The exact span takes a pass over the tokens. It is needed only if packing may win,
            // which it seldom does when a code takes 2 bits a token less than the bounds' width.
            None if own_bits < tokens.len() as f64 * (f64::from(bounds.width()) - 2.0) => bounds,
            None => span_of(self.tokens, tokens.clone()),
        };
        SplitNode {
            tokens,
            span,
            own_bits,
            shared_bits,
            halves,
        }
    }

    /// Counts the ids of `transitions` as [`add_counts`] does. Returns their price under the shared
    /// model, and how many distinct ids they have.
    fn count_leaf(&mut self, transitions: &[u32]) -> (Cost, usize) {
        let (prices, id_mask) = (self.shared_prices, self.counts.len() as u32 - 1);
        let mut total = 0;
        // If there are few distinct transitions, it is quicker to count them first and price each once.
        let seen = if prices.len() <= transitions.len() {
            let (transition_counts, row_len) = (&mut self.transition_counts[..], self.counts.len());
            total = Cpu::detect().run(
                #[inline(always)]
                || {
                    count_into(transition_counts, transitions);
                    price_and_fold(transition_counts, prices, row_len)
                },
            );
            let counted = (0..=id_mask).zip(transition_counts.iter_mut().map(std::mem::take));
            let counted = counted.map(|(id, count)| IdCount { id, count });
            let symbols = self.symbolized.counts.len();
            add_counts(&mut self.counts, &mut self.seen, counted.take(symbols))
        } else {
            let price = |&transition: &u32| {
                total += u64::from(prices[transition as usize].0);
                IdCount {
                    id: transition & id_mask,
                    count: 1,
                }
            };
            add_counts(
                &mut self.counts,
                &mut self.seen,
                transitions.iter().map(price),
            )
        };
        (total as f64 / TokenPrice::PER_BIT, seen)
    }
}

/// Returns the price of all transitions that are counted, and moves their counts into the first row.
#[inline(always)]
fn price_and_fold(counts: &mut [u32], prices: &[TokenPrice], row_len: usize) -> u64 {
    let total = (counts.iter().zip(prices))
        .map(|(&count, price)| u64::from(count) * u64::from(price.0))
        .sum();
    let (first, others) = counts.split_at_mut(row_len.min(counts.len()));
    for row in others.chunks(row_len) {
        for (sum, count) in first.iter_mut().zip(row) {
            *sum += count;
        }
    }
    others.fill(0);
    total
}

/// Adds each id's count to `counts`. Lists the distinct ids at the start of `seen`, and returns how
/// many they are.
#[inline(always)]
fn add_counts(counts: &mut [u32], seen: &mut [u32], items: impl Iterator<Item = IdCount>) -> usize {
    let mut distinct = 0;
    for IdCount { id, count } in items {
        let total = &mut counts[id as usize];
        // Whether an id is new is unpredictable. To avoid a branch, always store it, and advance
        // `distinct` only if it is new.
        seen[distinct] = id;
        distinct += usize::from((*total == 0) & (count > 0));
        *total += count;
    }
    distinct
}

/// The size of a histogram's tokens with a code of their own, a span that covers them, and whether
/// they have extra bits. Without extra bits the span is exact.
fn own_bits(symbolized: &Symbolized, histogram: &[IdCount]) -> (Cost, Span, bool) {
    let alphabet = &symbolized.alphabet;
    let mut entropy = Entropy::new();
    let (mut extra_bits, mut ranges) = (0, 0);
    let (mut first_exact, mut last_exact) = (u32::MAX, 0);
    let mut bounds: Option<Span> = None;
    let mut include = |least: u64, greatest: u64| {
        let span = Span { least, greatest };
        bounds = Some(bounds.map_or(span, |bounds| bounds.join(span)));
    };
    for &IdCount { id, count } in histogram {
        entropy.add(count);
        if (id as usize) < alphabet.range_count {
            let symbol = alphabet.symbols[id as usize];
            extra_bits += u64::from(count) * u64::from(symbol.extra_bits);
            ranges += 1;
            include(
                symbol.start,
                symbol.start | !(u64::MAX << symbol.extra_bits),
            );
        } else {
            (first_exact, last_exact) = (first_exact.min(id), last_exact.max(id));
        }
    }
    let mut bits =
        entropy.bits() + extra_bits as f64 + ranges as f64 * RANGE_MODEL_BITS + CODE_HEADER_BITS;
    if ranges < histogram.len() {
        let [first, last] = [first_exact, last_exact].map(|id| alphabet.symbols[id as usize].start);
        bits += exact_model_bits(histogram.len() - ranges, last.wrapping_sub(first));
        include(first, last);
    }
    (bits, bounds.unwrap_or(Span::of(&[])), extra_bits > 0)
}
