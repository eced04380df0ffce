//! Running the tokens of scripts.

use std::ops::Range;

use crate::block::format::ranges::{TAGGED_LIMIT, kind_of, tagged};
use crate::block::format::scripts::{ScriptKeys, count, op};
use crate::integer::Keyed;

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
            op::INTERVAL => (count(token) + 1, 0),
            _ => return None,
        };
        (len, left) = (len.checked_add(made)?, left.checked_sub(used)?);
    }
    Some(len)
}

/// A short copy always moves this many values, wanted or not. So an [`Interpreter`] needs room for
/// this many beyond its lists.
pub(super) const SLACK: usize = 16;

/// Runs scripts, and puts their lists one after another. A method gives `None` if its token reaches
/// outside the reference or the room for values.
pub(super) struct Interpreter<'a, T> {
    values: &'a mut [T],
    len: usize,
    /// What is left of the current list's reference, within `values`.
    reference: Range<usize>,
    id: u64,
    previous: u64,
}

impl<'a, T: Keyed + Copy> Interpreter<'a, T> {
    /// `values` must have room for all the lists, and for [`SLACK`] more values.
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

    /// Runs a `token` that starts a list. `reference` is where the list's reference lies among the
    /// values made so far.
    #[inline(always)]
    pub(super) fn start(
        &mut self,
        token: u64,
        reference: Range<usize>,
        script_keys: ScriptKeys,
    ) -> Option<()> {
        (self.reference, self.id, self.previous) = (reference, script_keys.id, script_keys.floor);
        let len =
            std::hint::select_unpredictable(kind_of(token) == op::SAME, self.reference.len(), 0);
        self.copy(len, len)
    }

    /// Runs `token` if it adds one value, the commonest case, and says whether it did.
    #[inline(always)]
    pub(super) fn insert(&mut self, token: u64) -> Option<bool> {
        // `GAP` and `NEAR` are consecutive kinds, so one comparison finds both. The kind is
        // subtracted from the key that the token is added to, which saves extracting its number.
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
        if kind >= op::INTERVAL {
            return if kind == op::INTERVAL {
                self.interval(len)
            } else {
                None
            };
        }
        // A skip is a copy that keeps nothing, so the three kinds share one path.
        let used = std::hint::select_unpredictable(kind == op::REST, self.reference.len(), len);
        self.copy(
            used,
            std::hint::select_unpredictable(kind == op::SKIP, 0, used),
        )
    }

    /// Passes `used` values of the reference, and adds the first `kept` of them to the list.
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
        // A copy of fixed size compiles to a few instructions, without a call or a branch on the
        // length.
        if kept <= SLACK {
            values.copy_within(from..from + SLACK, to);
        } else {
            values.copy_within(from..from + kept, to);
        }
        Some(())
    }

    /// Adds the `len` numbers that follow the previous value.
    #[inline(always)]
    fn interval(&mut self, len: usize) -> Option<()> {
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
