//! Scripts: an increasing list as edits of an earlier one, which is how graphs are stored.
//!
//! Copies and insertions come in the order of the list, so running a script merges nothing.

use std::ops::{ControlFlow, Range};

use crate::block::Fault;
use crate::block::token::{TAGGED_LIMIT, kind_of, number_of, tagged};
use crate::integer::Keyed;

pub(super) const KIND_BITS: u32 = 3;
/// The most references that lead from a list to one without a reference.
pub(super) const MAX_CHAIN: usize = 64;

/// The kinds of token. Each says what its number `n` means.
pub(super) mod op {
    /// Starts a list whose reference is the list `n` before it; none if `n` is 0.
    pub(in super::super) const START: u32 = 0;
    /// Starts a list with all the values of the list `n + 1` before it.
    pub(in super::super) const SAME: u32 = 1;
    /// Copies the reference's next `n + 1` values.
    pub(in super::super) const COPY: u32 = 2;
    /// Passes over the reference's next `n + 1` values.
    pub(in super::super) const SKIP: u32 = 3;
    /// Copies all that is left of the reference.
    pub(in super::super) const REST: u32 = 4;
    /// Adds the previous value plus `n + 1`.
    pub(in super::super) const GAP: u32 = 5;
    /// Adds the list's own id plus `n`.
    pub(in super::super) const NEAR: u32 = 6;
    /// Adds the `n + 1` numbers that follow the previous value.
    pub(in super::super) const RUN: u32 = 7;
}

pub(super) const BAD_SCRIPT: Fault =
    Fault::Damaged("a list's script reaches outside its reference or its block");

#[inline(always)]
pub(super) fn starts_list(token: u64) -> bool {
    kind_of(token) <= op::SAME
}

/// How many lists back the reference of the list that `token` starts is; 0 for none.
#[inline(always)]
pub(super) fn reference_distance(token: u64) -> usize {
    count(token) + kind_of(token) as usize
}

/// A token's number as a count. One that no block has room for stays too large.
#[inline(always)]
fn count(token: u64) -> usize {
    (number_of(token) as u64).min(1 << 24) as usize
}

/// What the values of a list are counted from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// The list's id as a key.
    pub(super) id: u64,
    /// The "previous value" at the start of every list.
    pub(super) floor: u64,
}

/// Takes a script as it is composed.
pub(super) trait Draft {
    /// Adds a token. Breaking off abandons the script.
    fn add(&mut self, kind: u32, number: i64) -> ControlFlow<()>;
    /// Adds one of two tokens that mean the same, a [`op::GAP`] or a [`op::NEAR`].
    fn add_either(&mut self, gap: i64, near: i64) -> ControlFlow<()>;
}

/// Drafts the script that makes `list` from `reference`, which is `distance` lists back.
#[inline(always)]
pub(super) fn compose(
    list: &[u64],
    reference: &[u64],
    distance: usize,
    origin: Origin,
    draft: &mut impl Draft,
) -> ControlFlow<()> {
    if distance > 0 && list == reference {
        return draft.add(op::SAME, distance as i64 - 1);
    }
    draft.add(op::START, distance as i64)?;
    // `ahead` is the first value of the reference that could still match.
    let (mut at, mut used, mut ahead) = (0, 0, 0);
    let mut previous = origin.floor;
    while let Some(&value) = list.get(at) {
        ahead += count_below(&reference[ahead..], value);
        let copied_next = reference.get(ahead).copied();
        let goes_on = |pair: &[u64]| pair[1] - pair[0] == 1 && Some(pair[1]) != copied_next;
        let mut len = 1;
        if copied_next == Some(value) {
            len = list[at..]
                .iter()
                .zip(&reference[ahead..])
                .take_while(|(a, b)| a == b)
                .count();
            if ahead > used {
                draft.add(op::SKIP, (ahead - used - 1) as i64)?;
            }
            ahead += len;
            used = ahead;
            let (kind, number) = if used == reference.len() {
                (op::REST, 0)
            } else {
                (op::COPY, len as i64 - 1)
            };
            draft.add(kind, number)?;
        } else if value == previous.wrapping_add(1) && list.get(at..at + 2).is_some_and(goes_on) {
            len += list[at..]
                .windows(2)
                .take_while(|pair| goes_on(pair))
                .count();
            draft.add(op::RUN, len as i64 - 1)?;
        } else {
            draft.add_either(
                value.wrapping_sub(previous) as i64 - 1,
                value.wrapping_sub(origin.id) as i64,
            )?;
        }
        at += len;
        previous = list[at - 1];
    }
    ControlFlow::Continue(())
}

/// How many of `ascending` are below `value`: usually few, and unpredictably so.
#[inline(always)]
fn count_below(ascending: &[u64], value: u64) -> usize {
    let mut count = 0;
    loop {
        let is_below = |step: usize| {
            ascending
                .get(count + step)
                .is_some_and(|&other| other < value)
        };
        let below = (0..4)
            .map(|step| usize::from(is_below(step)))
            .sum::<usize>();
        count += below;
        if below < 4 {
            return count;
        }
    }
}

/// The length of the list that `script` makes from a reference of `reference_len` values.
pub(super) fn measure(script: &[u64], reference_len: usize) -> Option<usize> {
    let (mut len, mut left) = (0usize, reference_len);
    for &token in script {
        let (made, used) = match kind_of(token) {
            op::START => (0, 0),
            op::SAME | op::REST => (left, left),
            op::COPY => (count(token) + 1, count(token) + 1),
            op::SKIP => (0, count(token) + 1),
            op::GAP | op::NEAR => (1, 0),
            op::RUN => (count(token) + 1, 0),
            _ => return None,
        };
        (len, left) = (len.checked_add(made)?, left.checked_sub(used)?);
    }
    Some(len)
}

/// Copies are made in steps of this many values, so a [`Machine`] needs as many to spare.
pub(super) const SLACK: usize = 16;

/// Runs scripts, putting their lists one after another.
pub(super) struct Machine<'a, T> {
    values: &'a mut [T],
    len: usize,
    /// What is left of the current list's reference, within `values`.
    reference: Range<usize>,
    id: u64,
    previous: u64,
}

impl<'a, T: Keyed + Copy> Machine<'a, T> {
    /// `values` has room for the lists and [`SLACK`].
    #[inline(always)]
    pub(super) fn new(values: &'a mut [T]) -> Self {
        Self {
            values,
            len: 0,
            reference: 0..0,
            id: 0,
            previous: 0,
        }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Runs the `token` that starts a list.
    #[inline(always)]
    pub(super) fn start(
        &mut self,
        token: u64,
        reference: Range<usize>,
        origin: Origin,
    ) -> Option<()> {
        (self.reference, self.id, self.previous) = (reference, origin.id, origin.floor);
        let len =
            std::hint::select_unpredictable(kind_of(token) == op::SAME, self.reference.len(), 0);
        self.copy(len, len)
    }

    /// Runs `token` if it adds one value, the commonest case, and says whether it did.
    #[inline(always)]
    pub(super) fn insert(&mut self, token: u64) -> Option<bool> {
        // The two kinds are neighbours, and taking a kind off a token leaves its number.
        let above_gaps = token.wrapping_sub(tagged(op::GAP, -TAGGED_LIMIT));
        if above_gaps >= tagged(2, 0) {
            return Some(false);
        }
        let from_previous = self
            .previous
            .wrapping_add(1u64.wrapping_sub(tagged(op::GAP, 0)));
        let from_id = self.id.wrapping_sub(tagged(op::NEAR, 0));
        self.previous = token.wrapping_add(std::hint::select_unpredictable(
            above_gaps < tagged(1, 0),
            from_previous,
            from_id,
        ));
        *self.values.get_mut(self.len)? = T::from_key(self.previous);
        self.len += 1;
        Some(true)
    }

    /// Runs a token that neither starts a list nor inserts.
    #[inline(always)]
    pub(super) fn edit(&mut self, token: u64) -> Option<()> {
        let (kind, len) = (kind_of(token), count(token) + 1);
        if kind >= op::RUN {
            return if kind == op::RUN { self.run(len) } else { None };
        }
        // A skip is a copy that keeps nothing, so the three kinds share one path.
        let used = std::hint::select_unpredictable(kind == op::REST, self.reference.len(), len);
        self.copy(
            used,
            std::hint::select_unpredictable(kind == op::SKIP, 0, used),
        )
    }

    /// Uses up values of the reference, and adds the first `kept` of them.
    #[inline(always)]
    fn copy(&mut self, used: usize, kept: usize) -> Option<()> {
        let (from, to) = (self.reference.start, self.len);
        self.reference.start += used;
        if self.reference.start > self.reference.end {
            return None;
        }
        let values = self.values.get_mut(..to + kept + SLACK)?;
        let last = values[(from + kept).saturating_sub(1)].to_key();
        self.previous = std::hint::select_unpredictable(kept > 0, last, self.previous);
        self.len += kept;
        // A copy of fixed size is a few instructions, with no call and no guess at its length.
        if kept <= SLACK {
            values.copy_within(from..from + SLACK, to);
        } else {
            values.copy_within(from..from + kept, to);
        }
        Some(())
    }

    #[inline(always)]
    fn run(&mut self, len: usize) -> Option<()> {
        let values = self.values.get_mut(self.len..self.len + len + SLACK)?;
        let mut key = self.previous;
        for eight in values[..len.next_multiple_of(8)].as_chunks_mut::<8>().0 {
            *eight = std::array::from_fn(|at| T::from_key(key.wrapping_add(at as u64 + 1)));
            key = key.wrapping_add(8);
        }
        self.previous = self.previous.wrapping_add(len as u64);
        self.len += len;
        Some(())
    }
}
