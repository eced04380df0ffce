//! Choosing the alphabet of a stream, and naming each token by its symbol.

use super::numbering::Numbering;
use crate::bits::Cpu;
use crate::block::cost::{Bits, Entropy, RANGE_MODEL_BITS, exact_model_bits, sample_windows};
use crate::block::estimate::Estimate;
use crate::block::fields::Span;
use crate::block::model::Alphabet;
use crate::block::token::{Ranges, Symbol, TAGGED_LIMIT};

/// Ranges are counted at this precision, from which the coarser ones follow.
const FINEST: u32 = 7;
/// More ranges than this would not leave a small decoding table.
const MOST_RANGES: usize = 512;
/// A range is stored once in each context or own model that uses it: about this often.
const COPIES_OF_A_RANGE: u32 = 24;
/// Finer ranges must save this part of the least gain.
const PRECISION_GAIN_FACTOR: f64 = 0.2;
/// The precision of the ranges that stand beside exact symbols, for the rare tokens.
const ESCAPE_PRECISION: u32 = 1;
const FEWEST_PROBED: usize = 1024;
const MOST_PROBED: usize = 4096;
const PROBED_PRECISION: u32 = 4;
/// Contexts seldom win back this share, so an alphabet that saves it needs no rival.
const DECISIVE_GAIN: f64 = 0.15;
/// Exact tokens are counted only if a sample promises to save this share.
const PROMISING_GAIN: f64 = 0.02;
/// Escapes beside exact symbols must save this many times the least gain, because point reads
/// then need a table.
const ESCAPE_GAIN_FACTOR: f64 = 3.0;

/// A stream's symbols, and the symbol of each token.
#[derive(Debug)]
pub(super) struct Census {
    pub(super) alphabet: Alphabet,
    /// Once contexts are chosen these are cells, whose low bits are the ids.
    pub(super) ids: Vec<u32>,
    /// How often each id occurs.
    pub(super) counts: Vec<u32>,
    /// The size with one code for all.
    pub(super) bits: Bits,
}

impl Census {
    /// A census for each alphabet that could be the best once contexts are added: one or two.
    pub(super) fn take(tokens: &[u64], kind_bits: u32, least_gain: f64) -> Vec<Self> {
        // Scripts have many kinds, each with its own ranges, and no use for fine ones.
        let finest = Ranges {
            kind_bits,
            precision: FINEST - kind_bits,
        };
        let mut candidates = Vec::new();
        let probe = (kind_bits <= 1).then(|| probe(tokens, finest));
        if let Some((ranged_bits, _)) =
            probe.filter(|(ranged_bits, gain)| *gain > PROMISING_GAIN * ranged_bits)
        {
            let exact = Self::of_exact(tokens, finest.with_precision(ESCAPE_PRECISION), least_gain);
            if exact.bits < ranged_bits * (1.0 - DECISIVE_GAIN) {
                return vec![exact];
            }
            candidates.push(exact);
        }
        candidates.push(Self::of_ranges(tokens, finest, least_gain));
        candidates
    }

    fn of_ranges(tokens: &[u64], finest: Ranges, least_gain: f64) -> Self {
        let mut slots = vec![0; tokens.len()];
        let counts = count(
            tokens,
            &mut slots,
            finest.count(),
            #[inline(always)]
            move |token| finest.index_of(token),
        );
        best_precision(finest, &counts, least_gain).adopt(slots)
    }

    fn of_exact(tokens: &[u64], escapes: Ranges, least_gain: f64) -> Self {
        let mut slots = vec![0; tokens.len()];
        let tally = Tally::of(tokens, &mut slots, escapes);
        let (whole, frequent) = (tally.proposal(1), tally.proposal(2));
        let escapes_pay = frequent.bits < whole.bits * (1.0 - ESCAPE_GAIN_FACTOR * least_gain);
        let mut census = if escapes_pay { frequent } else { whole }.adopt(slots);
        // Ranges win a tie: their tables are smaller.
        census.bits *= 1.0 + least_gain;
        census
    }
}

/// Stores the slot of each token, and returns how often each slot was given.
#[inline(always)]
fn count(
    tokens: &[u64],
    slots: &mut [u32],
    slot_count: usize,
    slot_of: impl FnMut(u64) -> u32,
) -> Vec<u32> {
    Cpu::detect().run(
        #[inline(always)]
        move || {
            let (mut counts, mut slot_of) = (vec![0; slot_count], slot_of);
            for (slot, &token) in slots.iter_mut().zip(tokens) {
                *slot = slot_of(token);
                counts[*slot as usize] += 1;
            }
            counts
        },
    )
}

fn used(counts: &[u32]) -> impl Iterator<Item = (u32, u32)> + Clone {
    (0..)
        .zip(counts.iter().copied())
        .filter(|&(_, count)| count > 0)
}

fn best_precision(finest: Ranges, counts: &[u32], least_gain: f64) -> Proposal {
    let classes: Vec<Class> = used(counts)
        .map(|(slot, count)| Class {
            slot,
            count,
            token: finest.symbol(slot).start,
        })
        .collect();
    let with_copies = |proposal: &Proposal| {
        let copies = proposal
            .counts
            .iter()
            .map(|&count| count.min(COPIES_OF_A_RANGE))
            .sum::<u32>();
        proposal.bits + f64::from(copies) * RANGE_MODEL_BITS
    };
    let proposals = (0..=finest.precision)
        .map(|precision| Proposal::new(finest.with_precision(precision), &[], &classes));
    let mut proposals: Vec<Proposal> = proposals
        .take_while(|proposal| {
            proposal.alphabet.ranges.precision == 0 || proposal.alphabet.range_count <= MOST_RANGES
        })
        .collect();
    // Each step of precision doubles the table, so the coarsest that is good enough wins.
    let enough = proposals
        .iter()
        .map(with_copies)
        .fold(f64::INFINITY, f64::min)
        * (1.0 + least_gain * PRECISION_GAIN_FACTOR);
    proposals.swap_remove(
        proposals
            .iter()
            .position(|proposal| with_copies(proposal) <= enough)
            .unwrap_or(0),
    )
}

/// Going by a sample, the size of `tokens` in ranges and what exact symbols would save of it.
fn probe(tokens: &[u64], finest: Ranges) -> (Bits, Bits) {
    let wanted = (tokens.len() / 64).clamp(FEWEST_PROBED, MOST_PROBED);
    let mut sample: Vec<u64> = sample_windows(tokens.len(), 64, wanted)
        .flat_map(|window| &tokens[window])
        .copied()
        .collect();
    sample.sort_unstable();
    let estimate = Estimate::of(&sample, finest.with_precision(PROBED_PRECISION));
    let growth = tokens.len() as f64 / sample.len() as f64;
    (estimate.ranged_bits * growth, estimate.exact_gain * growth)
}

/// Tokens that were counted together, under one slot.
#[derive(Clone, Copy, Debug)]
struct Class {
    slot: u32,
    count: u32,
    /// One of the tokens.
    token: u64,
}

/// An alphabet that could be used, and its cost.
struct Proposal {
    alphabet: Alphabet,
    counts: Vec<u32>,
    /// Pairs of a slot and its id.
    id_of_slot: Vec<(u32, u32)>,
    bits: Bits,
}

impl Proposal {
    /// Gives each of `exact`, which is sorted, a symbol, and puts each of `ranged` in its range.
    fn new(ranges: Ranges, exact: &[Class], ranged: &[Class]) -> Self {
        let mut by_index = vec![0; ranges.count()];
        ranged
            .iter()
            .for_each(|class| by_index[ranges.index_of(class.token) as usize] += class.count);
        let (mut symbols, mut counts) = (Vec::new(), Vec::new());
        let mut bits = 0.0;
        for (index, slot) in (0..).zip(&mut by_index).filter(|(_, count)| **count > 0) {
            let symbol = ranges.symbol(index);
            bits += f64::from(*slot) * f64::from(symbol.raw_bits) + RANGE_MODEL_BITS;
            counts.push(std::mem::replace(slot, symbols.len() as u32));
            symbols.push(symbol);
        }
        let range_count = symbols.len();
        let mut id_of_slot: Vec<_> = ranged
            .iter()
            .map(|class| (class.slot, by_index[ranges.index_of(class.token) as usize]))
            .collect();

        id_of_slot.extend(
            exact
                .iter()
                .map(|class| class.slot)
                .zip(range_count as u32..),
        );
        symbols.extend(exact.iter().map(|class| Symbol::exact(class.token)));
        counts.extend(exact.iter().map(|class| class.count));
        if let (Some(first), Some(last)) = (exact.first(), exact.last()) {
            bits += exact_model_bits(exact.len(), last.token.wrapping_sub(first.token));
        }
        bits += Entropy::of(counts.iter().copied()).bits();
        Self {
            alphabet: Alphabet {
                ranges,
                symbols,
                range_count,
            },
            counts,
            id_of_slot,
            bits,
        }
    }

    fn adopt(self, mut slots: Vec<u32>) -> Census {
        let slot_count = self
            .id_of_slot
            .iter()
            .map(|&(slot, _)| slot as usize + 1)
            .max()
            .unwrap_or(0);
        let mut ids = vec![0; slot_count];
        self.id_of_slot
            .iter()
            .for_each(|&(slot, id)| ids[slot as usize] = id);
        slots
            .iter_mut()
            .for_each(|slot| *slot = ids[*slot as usize]);
        Census {
            alphabet: self.alphabet,
            ids: slots,
            bits: self.bits,
            counts: self.counts,
        }
    }
}

/// The counts of single tokens, as far as there is room, and of the others by range.
struct Tally {
    escapes: Ranges,
    /// By signed value.
    exact: Vec<Class>,
    escaped: Vec<Class>,
}

impl Tally {
    /// Tokens that lie closer together than this many a token are counted in a plain array.
    const DENSE_SLOTS_A_TOKEN: u64 = 2;

    fn of(tokens: &[u64], slots: &mut [u32], escapes: Ranges) -> Self {
        // Tokens of the second kind are counts, which ranges suit. The ranges take the first slots.
        let is_plain = move |token: u64| escapes.kind_bits == 0 || (token as i64) < TAGGED_LIMIT;
        let first_exact = escapes.count() as u32;
        let span = Cpu::detect().run(
            #[inline(always)]
            || Span::of(tokens),
        );
        let (counts, mut exact): (Vec<u32>, Vec<Class>);
        let exact_slots = |counts: &[u32], token_of: &dyn Fn(u32) -> u64| {
            let exact = used(&counts[first_exact as usize..]);
            exact
                .map(|(at, count)| Class {
                    slot: first_exact + at,
                    count,
                    token: token_of(at),
                })
                .collect()
        };
        if is_plain(span.greatest)
            && span.extent() < Self::DENSE_SLOTS_A_TOKEN * tokens.len() as u64
        {
            let slot_count = first_exact as usize + span.extent() as usize + 1;
            counts = count(
                tokens,
                slots,
                slot_count,
                #[inline(always)]
                move |token| first_exact + token.wrapping_sub(span.least) as u32,
            );
            exact = exact_slots(&counts, &|at| span.least.wrapping_add(at.into()));
        } else {
            let mut numbering = Numbering::new(tokens.len());
            counts = count(
                tokens,
                slots,
                first_exact as usize + numbering.room,
                #[inline(always)]
                |token| match is_plain(token)
                    .then(|| numbering.number_of(token))
                    .flatten()
                {
                    Some(number) => first_exact + number,
                    None => escapes.index_of(token),
                },
            );
            exact = exact_slots(&counts, &|at| numbering.tokens[at as usize]);
            exact.sort_unstable_by_key(|class| class.token as i64);
        }
        let escaped = used(&counts[..first_exact as usize]).map(|(slot, count)| Class {
            slot,
            count,
            token: escapes.symbol(slot).start,
        });
        Self {
            escapes,
            exact,
            escaped: escaped.collect(),
        }
    }

    /// The alphabet in which tokens that occur `least_count` times are exact.
    fn proposal(&self, least_count: u32) -> Proposal {
        let (exact, mut escaped): (Vec<Class>, Vec<Class>) = self
            .exact
            .iter()
            .partition(|class| class.count >= least_count);
        escaped.extend(&self.escaped);
        Proposal::new(self.escapes, &exact, &escaped)
    }
}
