//! Finding each list's reference, and writing its script.

use std::ops::Range;

use super::prices::{BIT, PricedDraft, Prices};
use super::script::{self, Origin};
use crate::bits::{Cpu, GOLDEN_RATIO, width};
use crate::block::ListBatch;
use crate::block::settings::Tuning;

/// What following a reference takes from the chain budget: less if the lists are the same.
const EDIT_WORK: u32 = 4;
const SAME_WORK: u32 = 1;
/// A list at the end of a long chain cannot be a reference itself, which costs later lists more the
/// longer it is. Using the whole budget has this price, and more for each of its first few values.
const FULL_CHAIN_PRICE: u32 = 4 * BIT;
const FULL_CHAIN_PRICE_A_VALUE: u32 = 3 * BIT / 2;
const PRICED_VALUES: usize = 32;
/// A reference farther than this is often in another run, so each doubling has a price.
const NEAR_LISTS: usize = 8;

/// Prices are brought up to date after this many lists.
const REPRICING_LISTS: usize = 512;
const HOLDER_BITS: u32 = 13;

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
        Self {
            batch,
            floor,
            tuning,
            prices: Prices::new(tuning.edit_bits),
            holders: vec![0; 1 << HOLDER_BITS],
            written: vec![Written::default(); batch.starts.len()],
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
                        self.prices.learn(&tokens[priced..]);
                        priced = tokens.len();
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

        let mut tries = self.tuning.references_tried;
        let mut tried = [list; 16];
        for favourite in self.vote(list, first) {
            // A list that fits well may have got that from its own reference, which has a
            // shorter chain. One whose chain is too long can only stand in for its reference.
            let mut candidate = favourite;
            while tries > 0 && !tried.contains(&candidate) {
                let is_allowed = self.try_reference(list, candidate, &mut best);
                if is_allowed {
                    tries -= 1;
                    tried[tries % tried.len()] = candidate;
                }
                let reference = self.written[candidate].reference as usize;
                if reference == candidate || is_allowed && best.reference != candidate {
                    break;
                }
                candidate = reference;
            }
        }
        self.try_reference(list, list, &mut best);
        best
    }

    /// The lists from `first` on that are likeliest to resemble `list`; `list` where there is none.
    #[inline(always)]
    fn vote(&mut self, list: usize, first: usize) -> [usize; 2] {
        let batch = self.batch;
        self.voted.clear();
        self.voted.extend(batch.list(list).iter().map(|key| {
            let slot = (key.wrapping_mul(GOLDEN_RATIO) >> (64 - HOLDER_BITS)) as usize;
            let holder = std::mem::replace(&mut self.holders[slot], list as u32);
            self.written[holder as usize].votes += 1;
            holder
        }));
        // Votes, then nearness, in one number.
        let (mut leader, mut second) = (0, 0);
        for &holder in &self.voted {
            let votes = std::mem::take(&mut self.written[holder as usize].votes);
            let is_allowed = (holder as usize).wrapping_sub(first) < list - first;
            let score = std::hint::select_unpredictable(
                is_allowed,
                u64::from(votes) << 32 | u64::from(holder),
                0,
            );
            (leader, second) = (leader.max(score), second.max(leader.min(score)));
        }
        // Few shared values do not pay for the copies and skips around them, or for a far list.
        let len = self.voted.len() as u64;
        [leader, second].map(|score| {
            let (votes, holder) = (score >> 32, score as u32 as usize);
            let is_near = list.wrapping_sub(holder) <= NEAR_LISTS;
            let is_promising = votes > 2 || votes > u64::from(!is_near) && 6 * votes >= len;
            if is_promising { holder } else { list }
        })
    }

    /// Makes `reference` the best choice if it is cheaper. Returns whether the budget allows it.
    #[inline(always)]
    fn try_reference(&mut self, list: usize, reference: usize, best: &mut Choice) -> bool {
        let (batch, distance, budget) = (self.batch, list - reference, self.tuning.chain_budget);
        let keys = batch.list(list);
        let (mut source, mut work_before, mut work) = (&[][..], 0, 0);
        if distance > 0 {
            (source, work_before) = (batch.list(reference), self.written[reference].work);
            work = work_before + if keys == source { SAME_WORK } else { EDIT_WORK };
        }
        if work > budget {
            return false;
        }

        self.trial.clear();
        let full_chain_price =
            FULL_CHAIN_PRICE + FULL_CHAIN_PRICE_A_VALUE * keys.len().min(PRICED_VALUES) as u32;
        let price =
            full_chain_price * work_before / budget + BIT * width((distance / NEAR_LISTS) as u64);
        let mut draft = PricedDraft {
            prices: &self.prices,
            tokens: &mut self.trial,
            price,
            ceiling: best.price,
        };
        let origin = Origin {
            id: batch.first_id.wrapping_add(list as u64),
            floor: self.floor,
        };
        if script::compose(keys, source, distance, origin, &mut draft).is_continue() {
            *best = Choice {
                reference,
                work,
                price: draft.price,
            };
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        true
    }
}
