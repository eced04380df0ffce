//! Finding each list's reference, and writing its script.

use std::ops::Range;

use super::script::{self, KIND_BITS, Origin, op};
use crate::bits::{Cpu, width};
use crate::block::ListBatch;
use crate::block::settings::Tuning;
use crate::block::token::{kind_of, magnitude, number_of, tagged};

/// What following a reference takes from the chain budget: less if the lists are the same.
const EDIT_WORK: u32 = 4;
const SAME_WORK: u32 = 1;
/// The price of a reference whose chain has used up the whole budget, since it blocks later lists.
const FULL_CHAIN_PRICE: u32 = 8 * BIT;

/// Prices are in sixteenths of a bit.
const BIT: u32 = 16;
/// Prices follow the tokens written so far, and are brought up to date after this many lists.
const REPRICING_LISTS: usize = 512;
const CLASSES: usize = 64 << KIND_BITS;
const HOLDER_BITS: u32 = 13;

/// A token's kind and the width of its number.
#[inline(always)]
fn class_of(kind: u32, number: i64) -> usize {
    (width(magnitude(number)) << KIND_BITS | kind) as usize % CLASSES
}

struct Prices {
    counts: [u32; CLASSES],
    prices: [u32; CLASSES],
}

impl Prices {
    fn new() -> Self {
        let mut prices = Self {
            counts: [0; CLASSES],
            prices: [0; CLASSES],
        };
        prices.update();
        prices
    }

    fn update(&mut self) {
        // Each class starts as if it had been seen a little, the narrow ones most.
        const PRIOR: f32 = 16.0;
        let total = self.counts.iter().sum::<u32>() as f32 + PRIOR * 32.0;
        for (class, (price, &count)) in self.prices.iter_mut().zip(&self.counts).enumerate() {
            let number_bits = (class >> KIND_BITS) as f32;
            let sign_bits = f32::from(class as u32 % (1 << KIND_BITS) == op::NEAR);
            let bits = (total / (count as f32 + PRIOR / (1.0 + number_bits))).log2()
                + (number_bits - 1.0).max(0.0)
                + sign_bits;
            *price = (bits * BIT as f32) as u32;
        }
    }

    #[inline(always)]
    fn of(&self, kind: u32, number: i64) -> u32 {
        self.prices[class_of(kind, number)]
    }
}

/// What is known of a list whose script is written.
#[derive(Clone, Copy, Default)]
struct Written {
    /// The list itself if it has none.
    reference: u32,
    /// The work that following its chain takes.
    work: u32,
    /// How many values of the current list it was the last to hold.
    votes: u32,
}

#[derive(Clone, Copy)]
struct Choice {
    reference: usize,
    work: u32,
    price: u32,
}

/// Writes the scripts of one block after another.
pub(super) struct Matcher<'a> {
    batch: ListBatch<'a>,
    floor: u64,
    tuning: &'a Tuning,
    prices: Prices,
    /// By a key's hash, the last list that held it.
    holders: Vec<u32>,
    /// By list.
    written: Vec<Written>,
    voted: Vec<u32>,
    best: Vec<u64>,
    trial: Vec<u64>,
}

impl<'a> Matcher<'a> {
    /// `floor` is less than every key.
    pub(super) fn new(batch: ListBatch<'a>, floor: u64, tuning: &'a Tuning) -> Self {
        let (holders, written) = (
            vec![0; 1 << HOLDER_BITS],
            vec![Written::default(); batch.starts.len()],
        );
        Self {
            batch,
            floor,
            tuning,
            prices: Prices::new(),
            holders,
            written,
            voted: Vec::new(),
            best: Vec::new(),
            trial: Vec::new(),
        }
    }

    /// Appends the scripts of `lists`, which refer only to each other.
    pub(super) fn write(&mut self, lists: Range<usize>, tokens: &mut Vec<u64>) {
        Cpu::detect().run(
            #[inline(always)]
            || {
                let mut priced = tokens.len();
                for list in lists.clone() {
                    let choice = self.choose(list, lists.start);
                    self.written[list] = Written {
                        reference: choice.reference as u32,
                        work: choice.work,
                        votes: 0,
                    };
                    tokens.extend_from_slice(&self.best);
                    if (list + 1).is_multiple_of(REPRICING_LISTS) {
                        tokens[priced..].iter().for_each(|&token| {
                            self.prices.counts[class_of(kind_of(token), number_of(token))] += 1
                        });
                        priced = tokens.len();
                        self.prices.update();
                    }
                }
            },
        );
    }

    /// Leaves the cheapest script that it finds in `best`. References are from `first` on.
    #[inline(always)]
    fn choose(&mut self, list: usize, first: usize) -> Choice {
        let batch = self.batch;
        let keys = batch.list(list);
        let mut best = Choice {
            reference: list,
            work: 0,
            price: u32::MAX,
        };
        if list > first && !keys.is_empty() && keys == batch.list(list - 1) {
            // Nothing will beat the list before, or the one that it in turn repeats.
            let earlier = self.written[list - 1].reference as usize;
            self.try_reference(list, list - 1, &mut best);
            if best.reference == list && earlier != list - 1 {
                self.try_reference(list, earlier, &mut best);
            }
            if best.reference != list && self.best.len() == 1 {
                return best;
            }
        }

        let favourites = self.vote(list, first);
        let mut tried = [list; 16];
        let mut count = 0;
        // The favourites, then their references, then theirs.
        let mut generation = favourites;
        while generation != [list; 3] && count < self.tuning.references_tried {
            for candidate in &mut generation {
                if *candidate != list
                    && count < self.tuning.references_tried
                    && !tried[..count].contains(candidate)
                    && self.try_reference(list, *candidate, &mut best)
                {
                    tried[count] = *candidate;
                    count += 1;
                }
                let reference = self.written[*candidate].reference as usize;
                *candidate = if *candidate == list || reference == *candidate {
                    list
                } else {
                    reference
                };
            }
        }
        self.try_reference(list, list, &mut best);
        best
    }

    /// The lists from `first` on that are likeliest to resemble `list`; `list` where there is none.
    #[inline(always)]
    fn vote(&mut self, list: usize, first: usize) -> [usize; 3] {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        let batch = self.batch;
        self.voted.clear();
        self.voted.extend(batch.list(list).iter().map(|key| {
            let holder = std::mem::replace(
                &mut self.holders[(key.wrapping_mul(GOLDEN_RATIO) >> (64 - HOLDER_BITS)) as usize],
                list as u32,
            );
            self.written[holder as usize].votes += 1;
            holder
        }));
        // Votes, then nearness, in one number.
        let (mut leader, mut second) = (0, 0);
        for &holder in &self.voted {
            let votes = std::mem::take(&mut self.written[holder as usize].votes);
            let is_allowed = (first..list).contains(&(holder as usize));
            let score = if is_allowed {
                u64::from(votes) << 32 | u64::from(holder)
            } else {
                0
            };
            (leader, second) = (leader.max(score), second.max(leader.min(score)));
        }
        // One shared value does not pay for naming a far list.
        let holder = |score: u64| {
            let (votes, holder) = (score >> 32, score as u32 as usize);
            if votes > 1 || votes == 1 && list - holder <= 8 {
                holder
            } else {
                list
            }
        };
        let before = if list > first && holder(leader) != list {
            list - 1
        } else {
            list
        };
        [holder(leader), before, holder(second)]
    }

    /// Makes `reference` the best choice if it is cheaper. Returns whether the budget allows it.
    #[inline(always)]
    fn try_reference(&mut self, list: usize, reference: usize, best: &mut Choice) -> bool {
        let (batch, distance, budget) = (self.batch, list - reference, self.tuning.chain_budget);
        let (keys, source) = (
            batch.list(list),
            if distance == 0 {
                &[]
            } else {
                batch.list(reference)
            },
        );
        let is_same = distance > 0 && keys == source;
        let work_before = if distance == 0 {
            0
        } else {
            self.written[reference].work
        };
        let work = if distance == 0 {
            0
        } else {
            work_before + if is_same { SAME_WORK } else { EDIT_WORK }
        };
        if work > budget {
            return false;
        }

        let mut price = FULL_CHAIN_PRICE * work_before / budget;
        let (prices, trial) = (&self.prices, &mut self.trial);
        trial.clear();
        if is_same {
            price += prices.of(op::SAME, distance as i64 - 1);
            trial.push(script::same(distance));
        } else {
            script::compose(
                keys,
                source,
                distance,
                Origin {
                    id: batch.first_id.wrapping_add(list as u64),
                    floor: self.floor,
                },
                #[inline(always)]
                |kind, number| {
                    price += prices.of(kind, number);
                    trial.push(tagged(kind, number));
                },
                #[inline(always)]
                |gap, near| prices.of(op::NEAR, near) < prices.of(op::GAP, gap),
            );
        }
        if price < best.price {
            *best = Choice {
                reference,
                work,
                price,
            };
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        true
    }
}
