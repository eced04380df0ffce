//! Choosing the alphabet of a stream, and naming each token by its symbol.

use crate::bits::Cpu;
use crate::block::cost::{Bits, Entropy, RANGE_MODEL_BITS, exact_model_bits, sample_windows};
use crate::block::fields::Span;
use crate::block::model::Alphabet;
use crate::block::repetition::repetition_gain;
use crate::block::token::{Ranges, Symbol, TAGGED_LIMIT};

/// Ranges are counted at this precision, from which the coarser ones follow.
const FINEST: u32 = 7;
/// More ranges than this would not leave a small decoding table.
const MOST_RANGES: usize = 512;
/// A range is stored once in each context or own model that uses it: about this often.
const COPIES_OF_A_RANGE: f64 = 24.0;
/// The precision of the ranges that stand beside exact symbols, for the rare tokens.
const ESCAPE_PRECISION: u32 = 1;
const PROBED_TOKENS: usize = 4096;
/// Exact tokens are counted only if a sample promises to save this share.
const PROMISING_GAIN: f64 = 0.02;
/// Escapes beside exact symbols must save this many times the least gain, because point reads
/// then need a table.
const ESCAPE_GAIN_FACTOR: f64 = 3.0;

/// A stream's symbols, and the symbol of each token.
#[derive(Debug)]
pub(super) struct Census {
    pub(super) alphabet: Alphabet,
    pub(super) ids: Vec<u32>,
    /// How often each id occurs.
    pub(super) counts: Vec<u32>,
}

impl Census {
    pub(super) fn take(tokens: &[u64], kind_bits: u32, least_gain: f64) -> Self {
        let finest = Ranges {
            kind_bits,
            precision: FINEST,
        };
        let mut slots = vec![0; tokens.len()];
        let fine_counts = count(
            tokens,
            &mut slots,
            finest.count(),
            #[inline(always)]
            move |token| finest.index_of(token),
        );
        let ranged = best_precision(finest, &fine_counts);

        if kind_bits <= 1
            && promised_gain(tokens, finest) > PROMISING_GAIN * ranged.bits / tokens.len() as f64
        {
            let mut exact_slots = vec![0; tokens.len()];
            let tally = Tally::of(
                tokens,
                &mut exact_slots,
                finest.with_precision(ESCAPE_PRECISION),
            );
            let (whole, frequent) = (tally.proposal(1), tally.proposal(2));
            let exact = if frequent.bits < whole.bits * (1.0 - ESCAPE_GAIN_FACTOR * least_gain) {
                frequent
            } else {
                whole
            };
            if exact.bits < ranged.bits * (1.0 - least_gain) {
                return exact.adopt(exact_slots);
            }
        }
        ranged.adopt(slots)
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

fn best_precision(finest: Ranges, counts: &[u32]) -> Proposal {
    let classes: Vec<Class> = used(counts)
        .map(|(slot, count)| Class {
            slot,
            count,
            token: finest.symbol(slot).start,
        })
        .collect();
    let mut best = Proposal::new(finest.with_precision(0), &[], &classes);
    for precision in 1..=FINEST {
        let proposal = Proposal::new(finest.with_precision(precision), &[], &classes);
        if proposal.bits < best.bits && proposal.alphabet.range_count <= MOST_RANGES {
            best = proposal;
        }
    }
    best
}

/// The bits a token that exact symbols would save on a sample.
fn promised_gain(tokens: &[u64], finest: Ranges) -> Bits {
    let mut sample: Vec<u64> = sample_windows(tokens.len(), 64, PROBED_TOKENS)
        .flat_map(|window| &tokens[window])
        .copied()
        .collect();
    sample.sort_unstable();
    repetition_gain(&sample, finest) / sample.len() as f64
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
            let copies = COPIES_OF_A_RANGE.min(f64::from(*slot));
            bits += f64::from(*slot) * f64::from(symbol.raw_bits) + copies * RANGE_MODEL_BITS;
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

/// Numbers tokens in the order of their first occurrence. Room and probes are bounded, so no
/// input makes it large or slow; a token that it turns away is coded by its range.
struct Numbering {
    /// A token's number plus one, or 0.
    cells: Vec<u32>,
    tokens: Vec<u64>,
    room: usize,
}

impl Numbering {
    const MOST_TOKENS: usize = 1 << 18;
    const MOST_PROBES: usize = 32;

    fn new(token_count: usize) -> Self {
        let room = token_count.min(Self::MOST_TOKENS);
        Self {
            cells: vec![0; (2 * room).next_power_of_two()],
            tokens: Vec::new(),
            room,
        }
    }

    #[inline(always)]
    fn number_of(&mut self, token: u64) -> Option<u32> {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        let home = ((token ^ token >> 29).wrapping_mul(GOLDEN_RATIO) >> 40) as usize;
        for probe in home..home + Self::MOST_PROBES {
            let mask = self.cells.len() - 1;
            match self.cells[probe & mask].checked_sub(1) {
                Some(number) if self.tokens[number as usize] == token => return Some(number),
                Some(_) => {}
                None if self.tokens.len() == self.room => return None,
                None => {
                    self.tokens.push(token);
                    self.cells[probe & mask] = self.tokens.len() as u32;
                    return Some(self.tokens.len() as u32 - 1);
                }
            }
        }
        None
    }
}
