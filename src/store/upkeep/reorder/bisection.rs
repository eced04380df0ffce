//! Recursive graph bisection, after Dhulipala and others (KDD 2016), with the cooling of Mackenzie, Petri
//! and Moffat (SIGIR 2021).
//!
//! Documents are divided into halves, and swapped between them for as long as that gathers each term's
//! documents on one side, which shortens its gaps. Then each half is divided in the same way. No step
//! depends on another half or on the order of work, so any number of threads gives one result.

use super::crew::Crew;
use crate::store::progress::Progress;

/// So few documents keep the order that they had.
const LEAF_DOCUMENTS: usize = 16;
const ROUNDS: u64 = 20;
/// With each round, a swap must save this many bits more. Otherwise some pairs would swap for ever.
const COOLING: f32 = 0.5;
const TABULATED_COUNTS: u32 = 1 << 12;

/// The terms of each of some documents. Both are numbered from 0.
pub(super) struct Documents {
    /// Where in `terms` each document starts, and where the last one ends.
    pub(super) starts: Vec<usize>,
    pub(super) terms: Vec<u32>,
    pub(super) term_count: usize,
}

/// How far [`order`] advances its progress for so many documents, at most.
pub(super) fn steps(documents: u64) -> u64 {
    let levels = documents
        .div_ceil(LEAF_DOCUMENTS as u64)
        .next_power_of_two();
    documents * ROUNDS * u64::from(levels.ilog2())
}

/// The documents in their new order.
pub(super) fn order(documents: Documents, threads: usize, progress: &mut Progress) -> Vec<u32> {
    let mut ids = Vec::from_iter(0..documents.len() as u32);
    let savings = Vec::from_iter((0..TABULATED_COUNTS).map(saving));
    Crew::run(threads, progress, |crew| {
        let savings = &savings;
        Bisection { crew, savings }.order(documents, &mut ids);
    });
    ids
}

/// With `d` of a half's `n` documents, a term takes about `d * log2(n / (d + 1))` bits. This is by how
/// much its `count`-th document there costs less than `log2(n)`.
fn saving(count: u32) -> f32 {
    let saved = |count: f64| count * (count + 1.0).log2();
    (saved(count.into()) - saved(count.saturating_sub(1).into())) as f32
}

struct Bisection<'a, 'b> {
    crew: &'a Crew<'b>,
    savings: &'a [f32],
}

/// The half that each document is in, and how many documents each term has in each half.
struct Division {
    sides: Vec<u8>,
    counts: Vec<[u32; 2]>,
}

impl Bisection<'_, '_> {
    /// Reorders `ids`, which name the `documents`.
    fn order(&self, documents: Documents, ids: &mut [u32]) {
        if ids.len() <= LEAF_DOCUMENTS {
            return;
        }
        let Some(division) = self.divide(&documents) else {
            return;
        };
        let half = |side| documents.half(&division, side);
        let (left, right) = self.crew.join(|| half(0), || half(1));
        let on_side = |side| division.members(side).map(|document| ids[document]);
        let divided = Vec::from_iter(on_side(0).chain(on_side(1)));
        ids.copy_from_slice(&divided);
        drop((documents, division, divided));
        let (left_ids, right_ids) = ids.split_at_mut(left.len());
        (self.crew).join(
            || self.order(left, left_ids),
            || self.order(right, right_ids),
        );
    }

    /// `None` if the work was stopped.
    fn divide(&self, documents: &Documents) -> Option<Division> {
        let len = documents.len();
        let mut division = Division {
            sides: (0..len).map(|at| u8::from(at >= len / 2)).collect(),
            counts: vec![[0; 2]; documents.term_count],
        };
        for (document, &side) in division.sides.iter().enumerate() {
            for &term in documents.terms_of(document) {
                division.counts[term as usize][usize::from(side)] += 1;
            }
        }
        let (mut term_gains, mut gains) = (vec![[0.0; 2]; documents.term_count], vec![0.0; len]);
        for round in 0..ROUNDS {
            self.crew.fill(&mut term_gains, 0, &|term| {
                let [left, right] = division.counts[term];
                [self.gain(left, right), self.gain(right, left)]
            });
            self.crew.fill(&mut gains, 0, &|document| {
                let (terms, side) = (documents.terms_of(document), division.sides[document]);
                let gain = |&term: &u32| term_gains[term as usize][usize::from(side & 1)];
                terms.iter().map(gain).sum()
            });
            let has_swapped = self.swap(documents, &mut division, &gains, round as f32 * COOLING);
            let rounds_done = if has_swapped { 1 } else { ROUNDS - round };
            if !self.crew.advance(rounds_done * len as u64) {
                return None;
            }
            if !has_swapped {
                break;
            }
        }
        Some(division)
    }

    /// The bits that a term saves if a document leaves its `own` many for the `other` half's.
    #[inline]
    fn gain(&self, own: u32, other: u32) -> f32 {
        let known = |count: u32| self.savings.get(count as usize).copied();
        let saving = |count| known(count).unwrap_or_else(|| saving(count));
        saving(other.saturating_add(1)) - saving(own)
    }

    /// Pairs the documents of the halves by their `gains`, and swaps those that gain more than `least` together.
    fn swap(
        &self,
        documents: &Documents,
        division: &mut Division,
        gains: &[f32],
        least: f32,
    ) -> bool {
        let best = [0, 1].map(|side| {
            division
                .members(side)
                .map(|at| gains[at])
                .fold(f32::MIN, f32::max)
        });
        // Most documents are where they belong, and no partner would make up for moving them.
        let ranked = |side: u8| {
            let members = division.members(side).map(|at| (gains[at], at as u32));
            let partner = best[usize::from(1 - side)];
            let mut ranked = Vec::from_iter(members.filter(|(gain, _)| gain + partner > least));
            ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            ranked
        };
        let (left, right) = match gains.len() > 1 << 12 {
            true => self.crew.join(|| ranked(0), || ranked(1)),
            false => (ranked(0), ranked(1)),
        };
        let pairs = left
            .iter()
            .zip(&right)
            .take_while(|(a, b)| a.0 + b.0 > least);
        for (a, b) in pairs {
            for (document, from) in [(a.1 as usize, 0), (b.1 as usize, 1)] {
                division.sides[document] ^= 1;
                for &term in documents.terms_of(document) {
                    division.counts[term as usize][from] -= 1;
                    division.counts[term as usize][1 - from] += 1;
                }
            }
        }
        !left.is_empty()
    }
}

impl Division {
    fn members(&self, side: u8) -> impl Iterator<Item = usize> {
        (0..self.sides.len()).filter(move |&document| self.sides[document] == side)
    }
}

impl Documents {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn terms_of(&self, document: usize) -> &[u32] {
        &self.terms[self.starts[document]..self.starts[document + 1]]
    }

    /// The documents on one side, with their terms numbered anew, so that a small half fits the processor's
    /// cache. A term with only one of them gains nothing from any move, and is left out.
    fn half(&self, division: &Division, side: u8) -> Self {
        let (mut term_count, mut total) = (0, 0);
        let numbers = Vec::from_iter(division.counts.iter().map(|counts| {
            let count = counts[usize::from(side)] as usize;
            if count < 2 {
                return u32::MAX;
            }
            (term_count, total) = (term_count + 1, total + count);
            term_count as u32 - 1
        }));
        let (mut starts, mut terms) = (vec![0], Vec::with_capacity(total));
        for document in division.members(side) {
            let renumbered = self
                .terms_of(document)
                .iter()
                .map(|&term| numbers[term as usize]);
            terms.extend(renumbered.filter(|&number| number != u32::MAX));
            starts.push(terms.len());
        }
        Self {
            starts,
            terms,
            term_count,
        }
    }
}
