//! Going through the keys of several inputs in ascending order.

use std::cmp::Ordering;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::rows::{self, Rows};
use super::{WINDOW_ROWS, WINDOW_VALUES};
use crate::Result;
use crate::error::check_limit;
use crate::store::progress::Progress;
use crate::store::upkeep::joining::Joined;

/// The next key of every input is in memory, so one key must be small.
const MAX_KEY_VALUES: u64 = 1 << 16;

pub(crate) struct Keys {
    parts: Vec<Part>,
    /// The memory that it takes to sort the parts that do not ascend.
    pub(crate) sort_bytes: u64,
}

struct Part {
    rows: Box<dyn Rows>,
    len: u64,
    ascends: bool,
}

impl Keys {
    /// Reads the keys once, to learn which inputs have them in ascending order.
    pub(crate) fn open(keys: &Joined, progress: &mut Progress) -> Result<Self> {
        let (mut parts, mut sort_bytes) = (Vec::new(), 0u64);
        for (store, entry) in &keys.parts {
            let (rows, len) = (rows::open(store, keys.info.name())?, entry.info().len());
            let part = parts.push_mut(Part {
                rows,
                len,
                ascends: true,
            });
            part.ascends = part.find_whether_it_ascends(progress)?;
            if !part.ascends {
                let words = len
                    .saturating_mul(2)
                    .saturating_add(entry.info().value_count());
                sort_bytes = sort_bytes.saturating_add(words.saturating_mul(8));
            }
        }
        Ok(Self { parts, sort_bytes })
    }

    pub(super) fn ascend_in(&self, input: usize) -> bool {
        self.parts[input].ascends
    }

    /// Calls `visit` for each different key, with the inputs that have it and its id in each.
    pub(super) fn each(&self, mut visit: impl FnMut(&[(usize, u64)]) -> Result<()>) -> Result<()> {
        let mut heap = BinaryHeap::new();
        for (input, part) in self.parts.iter().enumerate() {
            heap.extend(Reader::start(part, input, self.parts.len())?.map(Box::new));
        }
        let (mut key, mut holders) = (Vec::new(), Vec::new());
        while let Some(mut least) = heap.peek_mut() {
            if least.key() != key {
                visit(&holders)?;
                holders.clear();
                least.key().clone_into(&mut key);
            }
            holders.push((least.input, least.id()));
            if !least.advance()? {
                PeekMut::pop(least);
            }
        }
        visit(&holders)
    }
}

impl Part {
    fn find_whether_it_ascends(&self, progress: &mut Progress) -> Result<bool> {
        let Some(mut reader) = Reader::start(self, 0, 1)? else {
            return Ok(true);
        };
        let mut last = reader.key().to_vec();
        while reader.advance()? {
            if *reader.key() <= *last {
                return Ok(false);
            }
            reader.key().clone_into(&mut last);
            if reader.at == 0 {
                progress.advance(0);
            }
        }
        Ok(true)
    }
}

/// Gives the keys of one input in ascending order. It holds a few if they are stored so, and else all.
struct Reader<'a> {
    part: &'a Part,
    input: usize,
    /// The number of inputs, which share the window.
    sharers: usize,
    /// The keys that are held: the id of the first, their values, and their bounds among those.
    first: u64,
    values: Vec<u64>,
    offsets: Vec<usize>,
    /// The indices of the keys that are held, in ascending order, and the place of the current one.
    order: Vec<usize>,
    at: usize,
}

impl<'a> Reader<'a> {
    /// `None` if the input has no keys.
    fn start(part: &'a Part, input: usize, sharers: usize) -> Result<Option<Self>> {
        let mut reader = Self {
            part,
            input,
            sharers,
            first: 0,
            values: Vec::new(),
            offsets: vec![0],
            order: Vec::new(),
            at: 0,
        };
        reader.hold_more()?;
        if !part.ascends {
            while reader.hold_more()? {}
            let mut order = std::mem::take(&mut reader.order);
            order.sort_unstable_by_key(|&index| reader.held(index));
            reader.order = order;
        }
        Ok((part.len > 0).then_some(reader))
    }

    /// Returns whether any key was left.
    fn hold_more(&mut self) -> Result<bool> {
        let start = self.first + self.order.len() as u64;
        let count = WINDOW_ROWS.div_ceil(self.sharers);
        let (mut ids, mut lens) = (Vec::from_iter((start..self.part.len).take(count)), vec![]);
        self.part.rows.read_lens(&ids, &mut lens)?;
        let longest = lens.iter().copied().max().unwrap_or(0);
        check_limit(longest, MAX_KEY_VALUES, "values in a key that unites lists")?;
        let (mut total, share) = (0, WINDOW_VALUES / 2 / self.sharers as u64);
        let fitting = lens.iter().take_while(|&len| {
            total += len;
            total <= share
        });
        ids.truncate(fitting.count().max(1));
        let (before, mut offsets) = (self.values.len(), lens);
        self.part.rows.read(&ids, &mut offsets, &mut self.values)?;
        (self.offsets).extend(offsets[1..].iter().map(|&end| before + end as usize));
        self.order.extend(self.order.len()..self.offsets.len() - 1);
        Ok(!ids.is_empty())
    }

    /// Returns whether there is another key.
    fn advance(&mut self) -> Result<bool> {
        self.at += 1;
        if self.at < self.order.len() {
            return Ok(true);
        }
        (self.first, self.at) = (self.first + self.order.len() as u64, 0);
        self.values.clear();
        self.offsets.truncate(1);
        self.order.clear();
        self.hold_more()
    }

    #[inline]
    fn held(&self, index: usize) -> &[u64] {
        &self.values[self.offsets[index]..self.offsets[index + 1]]
    }

    #[inline]
    fn key(&self) -> &[u64] {
        self.held(self.order[self.at])
    }

    fn id(&self) -> u64 {
        self.first + self.order[self.at] as u64
    }
}

/// Reversed, so that a heap gives the least key first, and of equal keys that of the first input.
impl Ord for Reader<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (other.key(), other.input).cmp(&(self.key(), self.input))
    }
}

impl PartialOrd for Reader<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Reader<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Reader<'_> {}
