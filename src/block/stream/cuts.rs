//! Where blocks end, and which coder each takes.
//!
//! Every stretch is halved again and again, and each half is priced with a code of its own, with
//! the shared model and bit-packed. The cheapest cover of that tree gives the blocks.

use std::ops::Range;

use super::census::Census;
use crate::bits::Cpu;
use crate::block::cost::{Bits, CODE_HEADER_BITS, Entropy, RANGE_MODEL_BITS, exact_model_bits};
use crate::block::fields::Span;
use crate::block::settings::Tuning;

/// A block's header and its record in the index.
const BLOCK_BITS: Bits = 180.0;
/// The offset of a run.
const RUN_BITS: Bits = 8.0;
/// What a prefix code loses on each token against the entropy.
const ROUNDING_BITS: Bits = 0.03;
/// Blocks are kept below this where that costs little, since the first read checks all of one.
const PREFERRED_BLOCK_BITS: Bits = 8.0 * 32_768.0;
/// A block with its own model has a table to build and to cache. It must save the least gain on
/// its size and on as much again, up to this many bits, which rules out a swarm of small ones.
const TABLE_BURDEN_BITS: Bits = 20_000.0;
/// With more symbols than this, expanding a short block's model takes longer than decoding it.
const LARGE_ALPHABET: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coder {
    Packed,
    Own,
    Shared,
}

/// One block's tokens.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub(super) stretch: usize,
    pub(super) tokens: Range<usize>,
    /// Has all the tokens, and is tight where that could matter.
    pub(super) span: Span,
    pub(super) coder: Coder,
}

/// The bits of one token, in fixed point: adding up floats would wait for each addition.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Price(u16);

impl Price {
    const PER_BIT: f64 = 256.0;

    pub(super) fn new(bits: Bits) -> Self {
        Self((bits * Self::PER_BIT + 0.5) as u16)
    }

    pub(super) fn bits(self) -> Bits {
        f64::from(self.0) / Self::PER_BIT
    }
}

struct Node {
    tokens: Range<usize>,
    span: Span,
    own_bits: Bits,
    shared_bits: Bits,
    halves: Option<Box<[Node; 2]>>,
}

/// The priced halvings of every stretch.
pub(super) struct CutTree<'a> {
    roots: Vec<Node>,
    tuning: &'a Tuning,
}

impl<'a> CutTree<'a> {
    pub(super) fn new(
        tokens: &[u64],
        stretches: &[Range<usize>],
        census: &Census,
        shared_prices: &[Price],
        tuning: &'a Tuning,
    ) -> Self {
        let factor = if census.counts.len() > LARGE_ALPHABET {
            2
        } else {
            1
        };
        // Cuts fall between runs, so that the contexts do not depend on them.
        let leaf_len = tuning.shortest_cut.map_or(usize::MAX, |len| {
            (factor * len).next_multiple_of(tuning.run_len)
        });
        let mut pricer = Pricer {
            tokens,
            census,
            shared_prices,
            leaf_len,
            counts: vec![0; census.alphabet.stride()],
            cell_counts: vec![0; shared_prices.len()],
            seen: vec![0; census.counts.len() + 1],
            tallies: Vec::new(),
        };
        let price = |stretch: &Range<usize>| {
            pricer.tallies.clear();
            pricer.price(stretch.clone())
        };
        Self {
            roots: stretches.iter().map(price).collect(),
            tuning,
        }
    }

    /// The cheapest blocks and their size.
    pub(super) fn cheapest(&self, may_share: bool) -> Plan {
        let mut plan = Plan {
            cuts: Vec::new(),
            bits: 0.0,
            shared_bits: 0.0,
        };
        let mut shared_bits = Vec::new();
        for (stretch, root) in self.roots.iter().enumerate() {
            plan.bits += self.cover(root, stretch, may_share, &mut plan.cuts, &mut shared_bits);
        }
        plan.shared_bits = shared_bits.iter().sum();
        plan
    }

    /// Appends the cheapest cuts of `node` and what each pays in shared prices, and returns their
    /// size.
    fn cover(
        &self,
        node: &Node,
        stretch: usize,
        may_share: bool,
        cuts: &mut Vec<Cut>,
        shared_bits: &mut Vec<Bits>,
    ) -> Bits {
        let len = node.tokens.len() as f64;
        let gain = self.tuning.least_gain;
        let coding_bits =
            len * ROUNDING_BITS + (len / self.tuning.run_len as f64).ceil() * RUN_BITS;
        let shared = if may_share {
            node.shared_bits + coding_bits
        } else {
            f64::INFINITY
        };
        let own = node.own_bits
            + coding_bits
            + gain * (node.own_bits + TABLE_BURDEN_BITS.min(node.own_bits));
        let packed = len * f64::from(node.span.width()) * (1.0 - gain);
        let cheaper = |best: (Bits, Coder), option: (Bits, Coder)| {
            if option.0 < best.0 { option } else { best }
        };
        let (bits, coder) = [(own, Coder::Own), (shared, Coder::Shared)]
            .into_iter()
            .fold((packed, Coder::Packed), cheaper);
        let whole = bits + BLOCK_BITS + (bits - PREFERRED_BLOCK_BITS).max(0.0) * gain / 2.0;

        if let Some(halves) = &node.halves {
            let mark = cuts.len();
            let split: Bits = halves
                .iter()
                .map(|half| self.cover(half, stretch, may_share, cuts, shared_bits))
                .sum();
            if split < whole {
                return split;
            }
            cuts.truncate(mark);
            shared_bits.truncate(mark);
        }
        cuts.push(Cut {
            stretch,
            tokens: node.tokens.clone(),
            span: node.span,
            coder,
        });
        shared_bits.push(if coder == Coder::Shared {
            node.shared_bits
        } else {
            0.0
        });
        whole
    }
}

/// A choice of blocks.
pub(super) struct Plan {
    pub(super) cuts: Vec<Cut>,
    pub(super) bits: Bits,
    /// The part of `bits` that came from the shared prices.
    pub(super) shared_bits: Bits,
}

struct Pricer<'a> {
    tokens: &'a [u64],
    census: &'a Census,
    /// By cell: the bits of a token under the shared model, with its share of the model.
    shared_prices: &'a [Price],
    leaf_len: usize,
    /// By id; all zero between nodes.
    counts: Vec<u32>,
    /// By cell; all zero between nodes.
    cell_counts: Vec<u32>,
    /// The ids that the current node has counted.
    seen: Vec<u32>,
    /// A stack of the (id, count) lists of nodes whose parents are not priced yet.
    tallies: Vec<(u32, u32)>,
}

impl Pricer<'_> {
    /// Prices `tokens` and its halves, and leaves its tally on the stack.
    fn price(&mut self, tokens: Range<usize>) -> Node {
        let mark = self.tallies.len();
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
            seen = tally(&mut self.counts, &mut self.seen, self.tallies.drain(mark..));
            halves = Some(Box::new([first, second]));
        } else {
            (shared_bits, seen) = self.tally_leaf(&self.census.ids[tokens.clone()]);
            halves = None;
        }
        let counts = &mut self.counts;
        self.tallies.extend(
            self.seen[..seen]
                .iter()
                .map(|&id| (id, std::mem::take(&mut counts[id as usize]))),
        );
        let (own_bits, bounds) = own_bits(self.census, &self.tallies[mark..]);
        let span = match &halves {
            Some(halves) => halves[0].span.join(halves[1].span),
            // The symbols' bounds will do, unless packing is in the running.
            None if own_bits < tokens.len() as f64 * (f64::from(bounds.width()) - 2.0) => bounds,
            None => Cpu::detect().run(
                #[inline(always)]
                || Span::of(&self.tokens[tokens.clone()]),
            ),
        };
        Node {
            tokens,
            span,
            own_bits,
            shared_bits,
            halves,
        }
    }

    /// Counts the ids of `cells` as [`tally`] does, and also returns their shared price.
    fn tally_leaf(&mut self, cells: &[u32]) -> (Bits, usize) {
        let (prices, id_mask) = (self.shared_prices, self.counts.len() as u32 - 1);
        let mut total = 0;
        let price = |(cell, count): (u32, u32)| {
            total += u64::from(prices[cell as usize].0) * u64::from(count);
            (cell & id_mask, count)
        };
        // With few cells, counting them first makes the pass over the tokens a short one.
        let seen = if 2 * prices.len() <= cells.len() {
            let cell_counts = &mut self.cell_counts[..];
            cells
                .iter()
                .for_each(|&cell| cell_counts[cell as usize] += 1);
            let counted = (0..prices.len() as u32).zip(cell_counts.iter_mut().map(std::mem::take));
            tally(&mut self.counts, &mut self.seen, counted.map(price))
        } else {
            tally(
                &mut self.counts,
                &mut self.seen,
                cells.iter().map(|&cell| (cell, 1)).map(price),
            )
        };
        (total as f64 / Price::PER_BIT, seen)
    }
}

/// Adds `items` to `counts`, lists their ids once each at the start of `seen`, and returns how many.
#[inline(always)]
fn tally(counts: &mut [u32], seen: &mut [u32], items: impl Iterator<Item = (u32, u32)>) -> usize {
    let mut distinct = 0;
    for (id, count) in items {
        let total = &mut counts[id as usize];
        // Whether an id is new cannot be predicted, so it is no branch.
        seen[distinct] = id;
        distinct += usize::from((*total == 0) & (count > 0));
        *total += count;
    }
    distinct
}

/// The size of a tally's tokens with a code of their own, and a span that has them all.
fn own_bits(census: &Census, tally: &[(u32, u32)]) -> (Bits, Span) {
    let alphabet = &census.alphabet;
    let mut entropy = Entropy::new();
    let (mut raw_bits, mut ranges) = (0, 0);
    let (mut first_exact, mut last_exact) = (u32::MAX, 0);
    let mut bounds: Option<Span> = None;
    let mut include = |least: u64, greatest: u64| {
        let span = Span { least, greatest };
        bounds = Some(bounds.map_or(span, |bounds| bounds.join(span)));
    };
    for &(id, count) in tally {
        entropy.add(count);
        if (id as usize) < alphabet.range_count {
            let symbol = alphabet.symbols[id as usize];
            raw_bits += u64::from(count) * u64::from(symbol.raw_bits);
            ranges += 1;
            include(symbol.start, symbol.start | !(u64::MAX << symbol.raw_bits));
        } else {
            (first_exact, last_exact) = (first_exact.min(id), last_exact.max(id));
        }
    }
    let mut bits =
        entropy.bits() + raw_bits as f64 + ranges as f64 * RANGE_MODEL_BITS + CODE_HEADER_BITS;
    if ranges < tally.len() {
        let [first, last] = [first_exact, last_exact].map(|id| alphabet.symbols[id as usize].start);
        bits += exact_model_bits(tally.len() - ranges, last.wrapping_sub(first));
        include(first, last);
    }
    (bits, bounds.unwrap_or(Span::of(&[])))
}
