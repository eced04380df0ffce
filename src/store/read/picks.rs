//! Picking a few values from each of many lists, without decoding the rest of a long one.

use super::ahead::{BatchAhead, Wanted};
use super::blocks::ReadMode;
use super::list::List;
use super::stored_list::tail_of;
use super::{Lists, check_range, check_vec_len};
use crate::block::MAX_BLOCK_VALUES;
use crate::error::check_argument;
use crate::random::Random;
use crate::{Integer, Result, Unit, Value};

/// Positions that are closer than this are decoded together, up to the longest window.
const DENSE_STEP: u64 = 48;
const LONGEST_WINDOW: u64 = 1 << 11;

/// What [`Lists::sample`] has drawn, and the state of its random numbers.
#[derive(Clone, Debug)]
pub struct Sample<T> {
    /// Where the values of each sampled list start, and where those of the last end.
    pub offsets: Vec<u64>,
    /// The values, in the order of their lists.
    pub values: Vec<T>,
    /// The index of each value in its list, with which [`Lists::gather`] reads a companion.
    pub positions: Vec<u64>,
    random: Random,
}

impl<T> Sample<T> {
    /// An empty sample. The same seed and the same calls draw the same positions.
    pub fn new(seed: u64) -> Self {
        Self {
            offsets: vec![0],
            values: Vec::new(),
            positions: Vec::new(),
            random: Random::new(seed),
        }
    }

    /// Empties it for the next batch. The random numbers go on.
    pub fn clear(&mut self) {
        self.offsets.clear();
        self.offsets.push(0);
        self.values.clear();
        self.positions.clear();
    }
}

impl<T: Value> Lists<T> {
    /// Draws `count` values from each of the lists `ids`, without replacement, and adds them to `sample`.
    /// A shorter list gives all its values. The time follows `count`, however long a list is.
    ///
    /// ```
    /// # fn main() -> huffstore::Result<()> {
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("graph.hst");
    /// # let mut writer = huffstore::Writer::create(&path)?;
    /// writer.lists::<u32>("edges")?.push_many(&[0, 3, 4], &[3, 8, 21, 5])?;
    /// # writer.commit()?;
    /// # let store = huffstore::Store::open(&path)?;
    ///
    /// let mut sample = huffstore::Sample::new(1);
    /// store.lists::<u32>("edges")?.sample(&[0, 1], 2, &mut sample)?;
    /// assert_eq!(sample.offsets, [0, 2, 3]);
    /// assert_eq!((sample.values[2], sample.positions[2]), (5, 0));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if the sample's positions take more than 1 GiB. After an error, clear it.
    pub fn sample(&self, ids: &[u64], count: u64, sample: &mut Sample<T>) -> Result<()> {
        let (mut window, mut positions) = (Vec::new(), Vec::new());
        self.each_of(ids, |_, id| {
            let mut long =
                match self.read_if_short(id, count.saturating_mul(DENSE_STEP), &mut window)? {
                    true => None,
                    false => Some(List::open(&self.blocks, id)?),
                };
            let len = long.as_ref().map_or(window.len() as u64, List::len);
            let start = sample.values.len();
            let end = check_vec_len::<u64>(start as u64 + count.min(len))?;
            draw(&mut sample.random, end - start, len, &mut positions);
            sample.positions.extend_from_slice(&positions);
            sample.offsets.push(end as u64);
            let Some(list) = &mut long else {
                (sample.values).extend(positions.iter().map(|&at| window[at as usize]));
                return Ok(());
            };
            sample.values.resize(end, T::default());
            self.pick(list, &positions, &mut sample.values[start..], &mut window)
        })
    }

    /// Replaces `values` with a list, unless reading parts of it is cheaper than reading `short` values.
    /// Opening a short list to learn its length costs nearly as much as decoding it.
    fn read_if_short(&self, id: u64, short: u64, values: &mut Vec<T>) -> Result<bool> {
        let short = short.min(MAX_BLOCK_VALUES as u64);
        values.clear();
        let (is_read, place) = self.append_first_piece(id, short as usize, values)?;
        let is_whole = is_read
            && tail_of(&self.blocks, &place, id, ReadMode::Random)?.is_empty()
            && (!self.blocks.has_edits() || self.blocks.apply_edits(id, values, 0, short)?);
        self.blocks.widen(values);
        Ok(is_whole)
    }

    /// Sets `values[i]` to the value at `positions[i]` of list `ids[i]`. Any order will do, but it is
    /// quickest if the positions of a list are together and ascend.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if a list ends before its position, and
    /// [`InvalidArgument`](crate::Error::InvalidArgument) if the slices differ in length.
    pub fn gather(&self, ids: &[u64], positions: &[u64], values: &mut [T]) -> Result<()> {
        require_one_each(ids, &[positions.len(), values.len()])?;
        let (mut window, mut done) = (Vec::new(), 0);
        self.each_of(ids, |at, id| {
            if at < done {
                return Ok(());
            }
            done += ids[at..].iter().take_while(|&&next| next == id).count();
            let mut list = List::open(&self.blocks, id)?;
            let last = positions[at..done].iter().fold(0, |a, &b| b.max(a));
            check_range(&(last..last.saturating_add(1)), list.len(), Unit::Position)?;
            self.pick(
                &mut list,
                &positions[at..done],
                &mut values[at..done],
                &mut window,
            )
        })
    }

    /// Sets `lens[i]` to the length of list `ids[i]`.
    pub fn gather_lens(&self, ids: &[u64], lens: &mut [u64]) -> Result<()> {
        require_one_each(ids, &[lens.len()])?;
        self.each_of(ids, |at, id| self.list_len(id).map(|len| lens[at] = len))
    }

    /// Calls `read` with each id and its index. A slow source is asked for many of the lists' first blocks at once.
    fn each_of(&self, ids: &[u64], mut read: impl FnMut(usize, u64) -> Result<()>) -> Result<()> {
        let list = |id: u64| id..id.saturating_add(1);
        (ids.iter()).try_for_each(|&id| check_range(&list(id), self.len(), Unit::List))?;
        let mut batch =
            BatchAhead::new(&self.blocks, ids.len(), |at| Wanted::Starts(list(ids[at])));
        ids.iter().enumerate().try_for_each(|(at, &id)| {
            batch.reach(at);
            read(at, id)
        })
    }

    /// Fills `values` with those at `positions`, which the list must have.
    fn pick(
        &self,
        list: &mut List,
        positions: &[u64],
        values: &mut [T],
        window: &mut Vec<T>,
    ) -> Result<()> {
        let mut held = 0..0;
        for (at, (&position, value)) in positions.iter().zip(values).enumerate() {
            if !held.contains(&position) {
                let is_near = |pair: &&[u64]| {
                    (pair[0]..pair[0] + DENSE_STEP).contains(&pair[1])
                        && pair[1] - position < LONGEST_WINDOW
                };
                let near = positions[at..].windows(2).take_while(is_near).count();
                held =
                    list.window_at(&self.blocks, position, position..positions[at + near] + 1)?;
                window.resize((held.end - held.start) as usize, T::default());
                list.read(&self.blocks, held.start, window)?;
            }
            *value = window[(position - held.start) as usize];
        }
        Ok(())
    }
}

impl<T: Integer> Lists<T> {
    /// Sets `found[i]` to whether list `ids[i]` [`contains`](Self::contains) `values[i]`.
    pub fn contains_many(&self, ids: &[u64], values: &[T], found: &mut [bool]) -> Result<()> {
        self.blocks.info().require_sorted()?;
        require_one_each(ids, &[values.len(), found.len()])?;
        self.each_of(ids, |at, id| {
            self.contains(id, values[at]).map(|has| found[at] = has)
        })
    }
}

fn require_one_each(ids: &[u64], lens: &[usize]) -> Result<()> {
    let agree = lens.iter().all(|&len| len == ids.len());
    check_argument(agree, "there must be one value for each id")
}

/// Replaces `positions` with `count` different ones below `len`, ascending. Every such set is as likely.
fn draw(random: &mut Random, count: usize, len: u64, positions: &mut Vec<u64>) {
    // A multiplication is several times as quick as a remainder.
    let mut below = |bound: u64| ((u128::from(random.next()) * u128::from(bound)) >> 64) as u64;
    positions.clear();
    if count as u64 == len {
        positions.extend(0..len);
    } else if len <= 64 {
        // Floyd's algorithm, with a word for its set.
        let mut drawn = (len - count as u64..len).fold(0u64, |drawn, last| {
            let bit = 1 << below(last + 1);
            drawn | if drawn & bit == 0 { bit } else { 1 << last }
        });
        while drawn != 0 {
            positions.push(drawn.trailing_zeros().into());
            drawn &= drawn - 1;
        }
    } else if count as u64 >= len / 8 {
        // Knuth's selection sampling, without a branch that would be mispredicted.
        positions.resize(count + 1, 0);
        let mut drawn = 0;
        for position in 0..len {
            positions[drawn] = position;
            drawn += usize::from(below(len - position) < (count - drawn) as u64);
        }
        positions.pop();
    }
    // Few of so sparse positions repeat, and those are drawn again.
    while positions.len() < count {
        positions.resize_with(count, || below(len));
        positions.sort_unstable();
        positions.dedup();
    }
}
