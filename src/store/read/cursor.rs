//! Moving through one list.

use std::fmt;

use super::blocks::Blocks;
use super::list::List;
use crate::{Integer, Result, Value};

/// A window starts this long, and grows fourfold while the list is read in short steps.
const FIRST_WINDOW: usize = 64;
const LONGEST_WINDOW: usize = 2048;
/// Steps shorter than this are quicker in decoded values than by a seek each.
const DENSE_STEP: u64 = 48;

/// How a cursor came to need a new window.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Movement {
    Forward,
    Backward,
    /// A long step in either direction, which says nothing about the next.
    Jump,
}

/// A place in one list, from [`Lists::cursor`](crate::Lists::cursor).
///
/// It starts before the first value. The *current* value is the last that a call gave; there is
/// none at the start, or after a call found the end. A cursor holds at most a few thousand decoded
/// values, however long its list is. Errors are those of [`Lists`](crate::Lists), and leave it
/// where it was.
///
/// ```
/// # fn main() -> huffstore::Result<()> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("index.hst");
/// # let mut writer = huffstore::Writer::create(&path)?;
/// writer.lists::<u32>("docs")?.push(&[3, 8, 21])?;
/// writer.lists::<u32>("freqs")?.push(&[1, 4, 2])?;
/// # writer.commit()?;
/// # let store = huffstore::Store::open(&path)?;
///
/// let mut docs = store.lists::<u32>("docs")?.cursor(0)?;
/// let mut freqs = store.lists::<u32>("freqs")?.cursor(0)?;
/// assert_eq!(docs.seek(5)?, Some(8));
/// assert_eq!(docs.position(), Some(1));
/// assert_eq!(freqs.move_to(1)?, Some(4));
/// assert_eq!(docs.next()?, Some(21));
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct Cursor<T> {
    blocks: Blocks,
    list: List,
    /// Decoded values, from position `window_start` on.
    window: Vec<T>,
    window_start: u64,
    /// The movement for which a window was last decoded.
    movement: Movement,
    /// How many seeks the window has answered. A window of one value also counts the short steps
    /// in a row that led to it.
    hits: u64,
    /// The position after the current value.
    next: u64,
    has_current: bool,
}

impl<T: Value> Cursor<T> {
    pub(super) fn new(blocks: Blocks, list: List) -> Self {
        Self {
            blocks,
            list,
            window: Vec::new(),
            window_start: 0,
            movement: Movement::Jump,
            hits: 0,
            next: 0,
            has_current: false,
        }
    }

    /// The length of the whole list.
    pub fn len(&self) -> u64 {
        self.list.len()
    }

    /// Whether the whole list is empty.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The index of the current value in the list.
    #[inline]
    pub fn position(&self) -> Option<u64> {
        self.has_current.then(|| self.next - 1)
    }

    /// Moves to the value after the current one, or to the first. Gives `None` at the end.
    #[inline]
    #[expect(
        clippy::should_implement_trait,
        reason = "an error is no item: the cursor can go on after it"
    )]
    pub fn next(&mut self) -> Result<Option<T>> {
        self.move_to(self.next)
    }

    /// Moves to the value at `position`, forward or back. Past the end it gives `None`, and the
    /// cursor is at the end. Short steps in either direction are mostly array accesses, and a long one
    /// decodes about one miniblock, so it is the way to fetch from a list that is parallel to another.
    #[inline]
    pub fn move_to(&mut self, position: u64) -> Result<Option<T>> {
        let Some(index) = self.index_of(position) else {
            return self.move_outside_window(position);
        };
        Ok(Some(self.settle(index)))
    }

    /// Fills `values` with those after the current one, in bulk, and moves to the last that it
    /// gives. Returns how many there were, which is fewer only at the end of the list.
    pub fn fill(&mut self, values: &mut [T]) -> Result<usize> {
        let len = (self.len() - self.next).min(values.len() as u64) as usize;
        if len == 0 {
            self.has_current &= values.is_empty();
            return Ok(0);
        }
        let mut position = self.next;
        let mut rest = &mut values[..len];
        while !rest.is_empty() {
            if self.index_of(position).is_none() {
                if rest.len() >= FIRST_WINDOW && !self.list.is_better_decoded(0) {
                    self.list.read(&self.blocks, position, rest)?;
                    break;
                }
                self.decode_window(position, Movement::Forward)?;
            }
            let decoded = &self.window[(position - self.window_start) as usize..];
            let part;
            (part, rest) = rest.split_at_mut(rest.len().min(decoded.len()));
            part.copy_from_slice(&decoded[..part.len()]);
            position += part.len() as u64;
        }
        (self.next, self.has_current) = (self.next + len as u64, true);
        Ok(len)
    }

    #[inline(always)]
    fn index_of(&self, position: u64) -> Option<usize> {
        let index = position.wrapping_sub(self.window_start);
        (index < self.window.len() as u64).then_some(index as usize)
    }

    fn window_end(&self) -> u64 {
        self.window_start + self.window.len() as u64
    }

    /// Makes the value at `index` of the window the current one.
    #[inline(always)]
    fn settle(&mut self, index: usize) -> T {
        (self.next, self.has_current) = (self.window_start + index as u64 + 1, true);
        self.window[index]
    }

    fn finish(&mut self) -> Option<T> {
        (self.next, self.has_current) = (self.len(), false);
        None
    }

    #[inline(never)]
    fn move_outside_window(&mut self, position: u64) -> Result<Option<T>> {
        if position >= self.len() {
            return Ok(self.finish());
        }
        let movement = if position.abs_diff(self.next) >= DENSE_STEP {
            Movement::Jump
        } else if position < self.next {
            Movement::Backward
        } else {
            Movement::Forward
        };
        self.decode_window(position, movement)?;
        Ok(Some(self.settle((position - self.window_start) as usize)))
    }

    /// Makes a window that has `position`, and the values that are next if `movement` goes on.
    fn decode_window(&mut self, position: u64, movement: Movement) -> Result<()> {
        use Movement::{Backward, Forward, Jump};
        let len = (4 * self.window.len()).clamp(FIRST_WINDOW, LONGEST_WINDOW) as u64;
        let (before, after) = match (std::mem::replace(&mut self.movement, movement), movement) {
            (_, Jump) => (0, 0),
            // A cursor that turns may turn again, so it gets values on both sides.
            (Forward, Backward) | (Backward, Forward) => (len / 2, len / 2 - 1),
            (_, Forward) => (0, len - 1),
            (_, Backward) => (len - 1, 0),
        };
        let wanted = position.saturating_sub(before)..position + 1 + after;
        let positions = self.list.window_at(&self.blocks, position, wanted)?;
        self.window
            .resize((positions.end - positions.start) as usize, T::default());
        (self.window_start, self.hits) = (positions.start, 0);
        self.list
            .read(&self.blocks, positions.start, &mut self.window)
            .inspect_err(|_| self.window.clear())
    }
}

impl<T: Integer> Cursor<T> {
    /// Moves to the first value that is at least `target`, from the current one on: it never moves
    /// back. Gives `None` at the end. Blocks and miniblocks that it passes are not decoded.
    ///
    /// # Errors
    ///
    /// [`NotSorted`](crate::Error::NotSorted) unless all lists of the entry are increasing.
    #[inline]
    pub fn seek(&mut self, target: T) -> Result<Option<T>> {
        self.blocks.info().require_sorted()?;
        let from = self.next - u64::from(self.has_current);
        match self.seek_in_window(from, target) {
            Some(value) => Ok(Some(value)),
            None => self.seek_outside_window(from, target),
        }
    }

    #[inline(always)]
    fn seek_in_window(&mut self, from: u64, target: T) -> Option<T> {
        const NEAR: usize = 8;
        let start = self.index_of(from)?;
        let ahead = &self.window[start..];
        if *ahead.last()? < target {
            return None;
        }
        // Most steps are short, and counting takes no branch.
        let passed = match ahead.first_chunk::<NEAR>() {
            Some(near) if near[NEAR - 1] >= target => {
                near.iter().filter(|&&value| value < target).count()
            }
            _ => ahead
                .partition_point(|&value| value < target)
                .min(ahead.len() - 1),
        };
        self.hits += 1;
        Some(self.settle(start + passed))
    }

    #[inline(never)]
    fn seek_outside_window(&mut self, mut from: u64, target: T) -> Result<Option<T>> {
        let mut is_dense = self.list.is_better_decoded(FIRST_WINDOW);
        if self.index_of(from).is_some() {
            is_dense |= self.window.len() > 1 && self.hits * DENSE_STEP >= self.window.len() as u64;
            from = self.window_end();
        }
        if is_dense && from < self.len() {
            self.decode_window(from, Movement::Forward)?;
            if let Some(value) = self.seek_in_window(from, target) {
                return Ok(Some(value));
            }
            from = self.window_end();
        }

        let Some((position, key)) =
            self.list
                .seek(&self.blocks, from, self.blocks.key_from(target))?
        else {
            return Ok(self.finish());
        };
        // One short step may be chance. After two, more are likely.
        let short_steps = if position - from < DENSE_STEP && self.window.len() == 1 {
            self.hits + 1
        } else {
            0
        };
        if short_steps >= 2 {
            self.decode_window(position, Movement::Forward)?;
        } else {
            self.window.clear();
            self.window.push(self.blocks.value_of(key));
            (self.window_start, self.hits) = (position, short_steps);
        }
        Ok(Some(self.settle((position - self.window_start) as usize)))
    }
}

impl<T> fmt::Debug for Cursor<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Cursor"))
            .field("list", &self.list.id())
            .field("len", &self.list.len())
            .field("position", &self.has_current.then(|| self.next - 1))
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Store, Writer};

    const LEN: u64 = 150_000;

    /// How many windows, and how many values in all, a cursor decodes to visit `positions`.
    fn work(positions: impl Iterator<Item = u64>) -> (u64, u64) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store.hst");
        let mut writer = Writer::create(&path).unwrap();
        let squares = Vec::from_iter((0..LEN).map(|at| at * at));
        writer.lists("squares").unwrap().push(&squares).unwrap();
        writer.commit().unwrap();

        let lists = Store::open(&path).unwrap().lists::<u64>("squares").unwrap();
        let mut cursor = lists.cursor(0).unwrap();
        let (mut windows, mut values) = (0, 0);
        for position in positions {
            let is_decoded = cursor.index_of(position).is_some();
            assert_eq!(cursor.move_to(position).unwrap(), Some(position * position));
            if !is_decoded {
                windows += 1;
                values += cursor.window.len() as u64;
            }
        }
        (windows, values)
    }

    #[test]
    fn short_steps_reuse_a_window_in_both_directions() {
        for step in [1, 30] {
            let forward = (0..LEN as usize).step_by(step).map(|at| at as u64);
            for (windows, values) in [work(forward.clone()), work(forward.rev())] {
                assert!(windows < LEN / 1000, "{windows} windows");
                assert!(values < LEN + LEN / 20, "{values} values");
            }
        }
    }

    #[test]
    fn going_to_and_fro_decodes_each_value_only_a_few_times() {
        let forward = (1..LEN).flat_map(|at| [at, at - 1]);
        for (_, values) in [work(forward.clone()), work(forward.rev())] {
            assert!(values < 4 * LEN, "{values} values");
        }
    }

    #[test]
    fn a_long_step_decodes_one_value() {
        let positions = (1..100).map(|at| at * 1000);
        assert_eq!(work(positions.clone()), (99, 99));
        assert_eq!(work(positions.rev()), (99, 99));
    }
}
