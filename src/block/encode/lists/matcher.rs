//! Finding each list's reference, and writing its script.
//!
//! Each value of a list *votes* for the last earlier list that held it. The lists with most votes,
//! and their own references, are tried as the reference, and the cheapest script wins.
//! Composing walks both lists upwards, so a list that falls is matched only with an equal one.

use std::ops::Range;

use super::compose::{Composer, compose};
use super::prices::{BIT, ScriptPrices};
use crate::bits::{Cpu, GOLDEN_RATIO};
use crate::block::encode::batch::ListBatch;
use crate::block::encode::tuning::Tuning;
use crate::block::format::scripts::{MAX_CHAIN, ScriptKeys};

/// What a reference takes from [`Tuning::chain_budget`]. It is less if the two lists are equal,
/// since a reader then copies nothing.
const EDIT_WORK: u32 = 4;
const SAME_WORK: u32 = 1;
/// A list whose chain uses up the budget cannot be a reference, which is a loss to later lists. So a
/// chain is charged for the share of the budget that it uses. The whole budget costs
/// `FULL_CHAIN_PRICE`, plus `FULL_CHAIN_PRICE_A_VALUE` for each of the list's first [`PRICED_VALUES`]
/// values, times [`Tuning::chain_weight`].
const FULL_CHAIN_PRICE: u32 = 3 * BIT / 2;
const FULL_CHAIN_PRICE_A_VALUE: u32 = BIT / 2;
const PRICED_VALUES: usize = 32;
/// A list within this distance is tried as the reference on fewer votes.
const NEAR_LISTS: usize = 8;
/// Finding a miniblock takes as long as decoding this many tokens.
const FINDING_TOKENS: u32 = 24;

/// Prices are brought up to date after this many lists.
const REPRICING_LISTS: usize = 512;
/// The bits of the hash that indexes [`Matcher::holders`].
const HOLDER_BITS: u32 = 13;

/// What the matcher remembers of a list after writing its script.
#[derive(Clone, Copy, Default)]
struct MatchedList {
    /// The number of its reference, or its own number if it has none.
    reference: u32,
    /// The work that following its chain takes.
    work: u32,
    /// Where its script starts among the tokens of its block.
    start: u32,
    /// The tokens that a read decodes for its chain, outside its own miniblock.
    walked: u32,
    /// How many values of the current list voted for it. Reset to 0 after each list.
    votes: u32,
    /// Whether any of its values is below the one before.
    falls: bool,
}

/// A reference, with the work of its chain and the price of its script.
#[derive(Clone, Copy)]
struct ReferenceChoice {
    reference: usize,
    work: u32,
    walked: u32,
    price: u32,
}

/// Writes the scripts of one block after another.
pub(super) struct Matcher<'a> {
    batch: ListBatch<'a>,
    floor: u64,
    tuning: &'a Tuning,
    prices: ScriptPrices,
    /// For each hash of a key, the last list that held such a key.
    holders: Vec<u32>,
    /// One for each list of the batch.
    matched: Vec<MatchedList>,
    /// The list that each value of the current list voted for.
    voted: Vec<u32>,
    /// The cheapest script so far, and the one that is being tried.
    best: Vec<u64>,
    trial: Vec<u64>,
}

impl<'a> Matcher<'a> {
    /// Starts on `batch`, whose least key is `floor + 1`, modulo 2^64.
    pub(super) fn new(batch: ListBatch<'a>, floor: u64, tuning: &'a Tuning) -> Self {
        assert!(
            (tuning.chain_budget / SAME_WORK) as usize <= MAX_CHAIN,
            "the budget allows longer chains than the format does"
        );
        Self {
            batch,
            floor,
            tuning,
            prices: ScriptPrices::new(tuning.edit_bits),
            holders: vec![0; 1 << HOLDER_BITS],
            matched: vec![MatchedList::default(); batch.starts.len()],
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
                let (first, mut priced) = (tokens.len(), tokens.len());
                for list in lists.clone() {
                    let falls = !self.batch.list(list).is_sorted();
                    let start = (tokens.len() - first) as u32;
                    (self.matched[list].falls, self.matched[list].start) = (falls, start);
                    let choice = self.choose(list, lists.start);
                    self.matched[list] = MatchedList {
                        reference: choice.reference as u32,
                        work: choice.work,
                        start,
                        walked: choice.walked,
                        votes: 0,
                        falls,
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

    /// Chooses a reference for `list` among the lists from `first` on, and leaves the script in
    /// `self.best`.
    #[inline(always)]
    fn choose(&mut self, list: usize, first: usize) -> ReferenceChoice {
        let batch = self.batch;
        let keys = batch.list(list);
        let mut best = ReferenceChoice {
            reference: list,
            work: 0,
            walked: 0,
            price: u32::MAX,
        };
        if list > first && !keys.is_empty() && keys == batch.list(list - 1) {
            // A list that equals the one before needs only one token. If that list's chain is too
            // long, try its reference, which may be equal too.
            let earlier = self.matched[list - 1].reference as usize;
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
            // If a candidate is the best so far, its own reference may do as well with a shorter
            // chain. And if its chain is too long, only its reference can be used.
            let mut candidate = favourite;
            while tries > 0 && !tried.contains(&candidate) {
                let is_allowed = self.try_reference(list, candidate, &mut best);
                if is_allowed {
                    tries -= 1;
                    tried[tries % tried.len()] = candidate;
                }
                let reference = self.matched[candidate].reference as usize;
                if reference == candidate || is_allowed && best.reference != candidate {
                    break;
                }
                candidate = reference;
            }
        }
        self.try_reference(list, list, &mut best);
        best
    }

    /// The two lists from `first` on that are likeliest to resemble `list`. Where there is no such
    /// list, it gives `list` itself.
    #[inline(always)]
    fn vote(&mut self, list: usize, first: usize) -> [usize; 2] {
        let batch = self.batch;
        self.voted.clear();
        self.voted.extend(batch.list(list).iter().map(|key| {
            let slot = (key.wrapping_mul(GOLDEN_RATIO) >> (64 - HOLDER_BITS)) as usize;
            let holder = std::mem::replace(&mut self.holders[slot], list as u32);
            self.matched[holder as usize].votes += 1;
            holder
        }));
        // A score has the votes in its high half and the list in its low half, so the nearer list
        // wins a tie.
        let (mut leader, mut second) = (0, 0);
        for &holder in &self.voted {
            let votes = std::mem::take(&mut self.matched[holder as usize].votes);
            let is_allowed = (holder as usize).wrapping_sub(first) < list - first;
            let score = std::hint::select_unpredictable(
                is_allowed,
                u64::from(votes) << 32 | u64::from(holder),
                0,
            );
            (leader, second) = (leader.max(score), second.max(leader.min(score)));
        }
        // A list with few votes is not tried: so few shared values would not pay for the copies and
        // skips around them, least of all if the list is far back.
        let len = self.voted.len() as u64;
        [leader, second].map(|score| {
            let (votes, holder) = (score >> 32, score as u32 as usize);
            let is_near = list.wrapping_sub(holder) <= NEAR_LISTS;
            let is_promising = votes > 2 || votes > u64::from(!is_near) && 6 * votes >= len;
            if is_promising { holder } else { list }
        })
    }

    /// How many tokens a read of `list` would decode outside its own miniblock, with this `reference`.
    #[inline(always)]
    fn walked(&self, list: usize, reference: usize) -> u32 {
        if reference == list {
            return 0;
        }
        let (miniblock_len, earlier) = (
            self.tuning.script_miniblock_len as u32,
            self.matched[reference],
        );
        let miniblock_start = earlier.start / miniblock_len * miniblock_len;
        match self.matched[list].start < miniblock_start + miniblock_len {
            true => earlier.walked,
            false => {
                earlier.walked + FINDING_TOKENS + self.matched[reference + 1].start
                    - miniblock_start
            }
        }
    }

    /// Composes the script of `list` against `reference`, and makes the reference the `best` if it
    /// is cheaper. Returns whether the chain budget and the lists' order allow the reference.
    #[inline(always)]
    fn try_reference(&mut self, list: usize, reference: usize, best: &mut ReferenceChoice) -> bool {
        let (batch, distance, budget) = (self.batch, list - reference, self.tuning.chain_budget);
        let keys = batch.list(list);
        let (mut source, mut work_before, mut work) = (&[][..], 0, 0);
        if distance > 0 {
            (source, work_before) = (batch.list(reference), self.matched[reference].work);
            let is_same = keys == source;
            if !is_same && (self.matched[list].falls || self.matched[reference].falls) {
                return false;
            }
            work = work_before + if is_same { SAME_WORK } else { EDIT_WORK };
        }
        if work > budget {
            return false;
        }

        self.trial.clear();
        let full_chain_price =
            FULL_CHAIN_PRICE + FULL_CHAIN_PRICE_A_VALUE * keys.len().min(PRICED_VALUES) as u32;
        let walked = self.walked(list, reference);
        let price = self.tuning.chain_weight * full_chain_price * work_before / budget
            + BIT * walked / self.tuning.walked_tokens_a_bit;
        let mut composer = Composer {
            prices: &self.prices,
            tokens: &mut self.trial,
            price,
            ceiling: best.price,
        };
        let script_keys = ScriptKeys {
            id: batch.first_id.wrapping_add(list as u64),
            floor: self.floor,
        };
        if compose(keys, source, distance, script_keys, &mut composer).is_continue() {
            *best = ReferenceChoice {
                reference,
                work,
                walked,
                price: composer.price,
            };
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        true
    }
}
