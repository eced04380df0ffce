//! Intersecting ascending targets with the keys of a column of gaps.
//!
//! Only the miniblocks that may hold a target are decoded, each once and whole.

use super::column::WRONG_DIRECTORY;
use super::miniblock_finder::{Candidate, MiniblockFinder};
use super::rice_gaps::RiceGaps;
use super::scratch::Scratch;
use super::search::GapSearch;
use super::table::kernel::LANES;
use crate::bits::{Cpu, MAX_RICE_LEN, Ranker, field, prefix_sums, width};
use crate::block::format::column::{RUN, SeekPoint, Transform};
use crate::block::format::stream::StoredMiniblock;
use crate::fault::Fault;

/// The progress of an intersection that overwrites its targets.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Filtered {
    /// How many targets were found. They have been moved to the front.
    pub(crate) kept: usize,
    /// How many were looked for. The others are untouched.
    pub(crate) done: usize,
}

/// An intersection in place, under way.
pub(super) struct Filter<'a> {
    targets: &'a mut [u64],
    pub(super) progress: Filtered,
}

impl<'a> Filter<'a> {
    #[inline(always)]
    pub(super) fn new(targets: &'a mut [u64]) -> Self {
        Self {
            targets,
            progress: Filtered::default(),
        }
    }

    #[inline(always)]
    fn ahead(&self) -> &[u64] {
        &self.targets[self.progress.done..]
    }

    /// Decides on each target up to `last`.
    #[inline(always)]
    fn keep_if(&mut self, last: u64, is_found: impl Fn(u64) -> bool) {
        let Filtered { mut kept, mut done } = self.progress;
        while let Some(&target) = self.targets.get(done).filter(|&&target| target <= last) {
            // Whether a target is found is unpredictable. To avoid a branch, always store it, and
            // advance `kept` only if it is found.
            self.targets[kept] = target;
            kept += usize::from(is_found(target));
            done += 1;
        }
        self.progress = Filtered { kept, done };
    }

    /// Looks for the targets in the ascending `keys`, until one exceeds them all.
    #[inline(always)]
    pub(super) fn keep_among(&mut self, cpu: Cpu, keys: &[u64]) {
        self.keep_by_next_key(cpu, keys, |_, distance| distance == 0);
    }

    /// As [`Self::keep_among`], for `tokens` with runs. `keys` has the last key of each token. A run's
    /// keys lie `step` apart.
    #[inline(always)]
    fn keep_among_runs(&mut self, cpu: Cpu, tokens: &[u64], keys: &[u64], step: u64) {
        let Filtered { kept, done } = self.progress;
        // The bitmap pays where many targets fall among these keys and few are found.
        let is_crowded = |&target: &u64| keys.last().is_some_and(|&last| target <= last);
        if step != 1 || 4 * kept > done || !self.ahead().get(keys.len() / 4).is_some_and(is_crowded)
        {
            return self.rank_among_runs(cpu, tokens, keys, step);
        }
        self.keep_near_intervals(tokens, keys);
        let mut near = Filter::new(&mut self.targets[kept..self.progress.kept]);
        near.rank_among_runs(cpu, tokens, keys, step);
        self.progress.kept = kept + near.progress.kept;
    }

    /// Keeps the targets that a coarse bitmap of the intervals of `tokens` cannot rule out. That takes
    /// a fraction of the time of finding each one's interval. There must be a key and a target.
    #[inline(always)]
    fn keep_near_intervals(&mut self, tokens: &[u64], keys: &[u64]) {
        const CELLS: usize = 1 << 12;
        let (least, last) = (self.ahead()[0], keys[keys.len() - 1]);
        let shift = width(last.saturating_sub(least)).saturating_sub(CELLS.ilog2());
        let cell_of = |key: u64| (key.saturating_sub(least) >> shift) as usize % CELLS;
        let mut cells = [false; CELLS];
        for (&token, &key) in tokens.iter().zip(keys) {
            let first = key.wrapping_sub(Transform::expand_run(token).1 - 1);
            let (start, end) = (cell_of(first), cell_of(key));
            (cells[start], cells[end]) = (true, true);
            if end > start + 1 {
                cells[start..end].fill(true);
            }
        }
        self.keep_if(last, |target| cells[cell_of(target)]);
    }

    #[inline(always)]
    fn rank_among_runs(&mut self, cpu: Cpu, tokens: &[u64], keys: &[u64], step: u64) {
        let count_of = |at: usize| {
            tokens
                .get(at)
                .map_or(0, |&token| Transform::expand_run(token).1)
        };
        match step {
            0 | 1 => self.keep_by_next_key(cpu, keys, |at, distance| distance < count_of(at)),
            _ => self.keep_by_next_key(cpu, keys, |at, distance| {
                distance.is_multiple_of(step) && distance / step < count_of(at)
            }),
        }
    }

    /// Decides on each target up to the last of the ascending `keys`. `is_found` is given the index of
    /// the first key that is at least the target, and how far that lies above it.
    #[inline(always)]
    fn keep_by_next_key(&mut self, cpu: Cpu, keys: &[u64], is_found: impl Fn(usize, u64) -> bool) {
        let mut narrow = [0; Ranker::CAPACITY];
        for (keys, start) in keys
            .chunks(Ranker::CAPACITY)
            .zip((0..).step_by(Ranker::CAPACITY))
        {
            let last = keys[keys.len() - 1];
            let Some(&least) = self.ahead().first().filter(|&&target| target <= last) else {
                continue;
            };
            let base = least.min(keys[0]);
            if last - base > Ranker::GREATEST.into() {
                self.keep_if(last, |target| {
                    let at = keys
                        .partition_point(|&key| key < target)
                        .min(keys.len() - 1);
                    is_found(start + at, keys[at].wrapping_sub(target))
                });
                continue;
            }
            let above_base = |key: u64| key.wrapping_sub(base) as u32;
            narrow
                .iter_mut()
                .zip(keys)
                .for_each(|(narrow, &key)| *narrow = above_base(key));
            let ranker = Ranker::new(cpu, &mut narrow, keys.len());
            self.keep_if(
                last,
                #[inline(always)]
                |target| {
                    let (at, key) = ranker.first_from(above_base(target));
                    is_found(start + at, key.wrapping_sub(above_base(target)).into())
                },
            );
        }
    }

    /// [`Self::keep_among`] for the first `len` of `keys`, which are counted from `base` and are below
    /// 2^31. The others are overwritten.
    #[inline(always)]
    fn keep_among_narrow(
        &mut self,
        cpu: Cpu,
        base: u64,
        keys: &mut [u32; Ranker::CAPACITY],
        len: usize,
    ) {
        let last = base.wrapping_add(keys[len - 1].into());
        let ranker = Ranker::new(cpu, keys, len);
        self.keep_if(
            last,
            #[inline(always)]
            |target| {
                let above_base = target.wrapping_sub(base);
                u64::from(ranker.first_from(above_base as u32).1) == above_base
            },
        );
    }
}

impl GapSearch<'_> {
    /// Intersects the ascending `targets` with the keys, in place, and stops at the first target
    /// that exceeds all keys. Unless the positions start at 0, the targets exceed the key before them.
    pub(super) fn keep(&self, targets: &mut [u64]) -> Result<Filtered, Fault> {
        let mut filter = Filter::new(targets);
        match self.column.rice_gaps() {
            Some(gaps) => self.data.cpu.run(
                #[inline(always)]
                || self.keep_in_rice(gaps, &mut filter),
            ),
            None => self.data.cpu.run(
                #[inline(always)]
                || self.keep_in_tokens(&mut filter),
            ),
        }?;
        Ok(filter.progress)
    }

    #[inline(always)]
    fn keep_in_rice(&self, gaps: RiceGaps, filter: &mut Filter) -> Result<(), Fault> {
        let mut keys = [0u32; MAX_RICE_LEN];
        let (data, stream) = (self.data, &self.column.stream);
        let mut finder =
            MiniblockFinder::new(self.column, data.header, self.miniblocks(), self.offset);
        while let Some(&target) = filter.ahead().first().filter(|_| !finder.is_done()) {
            let Candidate {
                miniblock,
                last_key,
                ..
            } = finder.next_for(target);
            let before = miniblock.total.wrapping_add(self.offset);
            match gaps.miniblock_at(data, miniblock.start)? {
                // Without low bits, the quotients are a bitmap of the keys after `before`.
                StoredMiniblock::Rice(bitmap) if bitmap.low_bits == 0 && !finder.is_done() => {
                    let span = last_key
                        .wrapping_sub(before)
                        .min(stream.payload_bits.into());
                    filter.keep_if(last_key, |target| {
                        let bit = target.wrapping_sub(before).wrapping_sub(1);
                        bit < span && field(data.body, bitmap.start + bit as usize, 1) == 1
                    });
                }
                _ => {
                    let len = stream.len_of(miniblock.start.number);
                    gaps.keys(data, miniblock.start, 0, &mut keys[..len])?;
                    let len = len.min(self.positions.end.saturating_sub(miniblock.position));
                    let parts = keys.as_chunks_mut::<{ Ranker::CAPACITY }>().0;
                    // Keys of an earlier list may wrap below 0, so skip each part that has only such
                    // keys. In a part that also has keys of this list, they rank below all targets.
                    let passed =
                        self.positions.start.saturating_sub(miniblock.position) / Ranker::CAPACITY;
                    for (keys, start) in parts
                        .iter_mut()
                        .zip((0..len).step_by(Ranker::CAPACITY))
                        .skip(passed)
                    {
                        filter.keep_among_narrow(
                            data.cpu,
                            before,
                            keys,
                            Ranker::CAPACITY.min(len - start),
                        );
                    }
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn keep_in_tokens(&self, filter: &mut Filter) -> Result<(), Fault> {
        let (data, stream, transform) = (self.data, &self.column.stream, self.column.transform);
        let mut scratch = Scratch::take();
        let (keys, tokens) = (scratch.first_mut((1 + LANES) * stream.miniblock_len))
            .split_at_mut(stream.miniblock_len);
        let mut finder =
            MiniblockFinder::new(self.column, data.header, self.miniblocks(), self.offset);
        while !filter.ahead().is_empty() && !finder.is_done() {
            let (chosen, count) = choose(filter.ahead(), &mut finder);
            let is_full = |chosen: &&Candidate| {
                stream.len_of(chosen.miniblock.start.number) == stream.miniblock_len
            };
            let full = chosen[..count].iter().filter(is_full).count();
            let bits = chosen.map(|chosen| chosen.miniblock.start.bit..chosen.next.bit);
            let in_lanes = full > 1
                && stream.decode_miniblocks(
                    data,
                    &bits[..full],
                    &mut tokens[..full * stream.miniblock_len],
                )?;

            for (lane, tokens) in tokens
                .chunks_mut(stream.miniblock_len)
                .take(count)
                .enumerate()
            {
                let miniblock = chosen[lane].miniblock;
                let tokens = &mut tokens[..stream.len_of(miniblock.start.number)];
                if !(in_lanes && lane < full) {
                    stream.decode(data, miniblock.start, tokens)?;
                }
                let (before, tokens) =
                    self.clip(miniblock, chosen[lane].last_key == u64::MAX, tokens)?;
                let keys = &mut keys[..tokens.len()];
                if transform.flags.runs {
                    last_keys(transform, tokens, before, keys);
                    filter.keep_among_runs(data.cpu, tokens, keys, transform.center);
                } else {
                    prefix_sums(
                        data.cpu,
                        tokens,
                        transform.center,
                        transform.scale,
                        before,
                        keys,
                    );
                    filter.keep_among(data.cpu, keys);
                }
            }
        }
        Ok(())
    }

    /// Cuts the `tokens` of `miniblock` down to the searched positions, which may shorten a run at
    /// either end. Also returns the key before them. Only a miniblock that `is_last` may reach past the
    /// positions.
    #[inline(always)]
    fn clip<'t>(
        &self,
        miniblock: SeekPoint,
        is_last: bool,
        mut tokens: &'t mut [u64],
    ) -> Result<(u64, &'t [u64]), Fault> {
        let transform = self.column.transform;
        let skipped = self.positions.start.saturating_sub(miniblock.position) as u64;
        let (mut left, mut sum) = (skipped, 0u64);
        while left > 0 {
            let token = tokens.first_mut().ok_or(WRONG_DIRECTORY)?;
            let (number, count) = transform.expand(*token);
            if count > left {
                *token -= left;
                break;
            }
            (left, sum, tokens) = (left - count, sum.wrapping_add(number), &mut tokens[1..]);
        }
        let before = (miniblock.total.wrapping_add(self.offset))
            .wrapping_add(transform.restore_total(skipped, sum));
        if is_last {
            let start = self.positions.start.max(miniblock.position);
            let mut left = self
                .positions
                .end
                .checked_sub(start)
                .filter(|&left| left > 0)
                .ok_or(WRONG_DIRECTORY)? as u64;
            for at in 0..tokens.len() {
                let (_, count) = transform.expand(tokens[at]);
                if count >= left {
                    if count > left {
                        tokens[at] = RUN + left - 1;
                    }
                    return Ok((before, &tokens[..=at]));
                }
                left -= count;
            }
        }
        Ok((before, tokens))
    }
}

/// Takes the next miniblocks that may hold `targets`, at most one for each lane. Returns them and
/// their number.
#[inline(always)]
fn choose(mut targets: &[u64], finder: &mut MiniblockFinder) -> ([Candidate; LANES], usize) {
    let (mut chosen, mut count) = ([Candidate::default(); LANES], 0);
    while count < LANES
        && !finder.is_done()
        && let Some(&target) = targets.first()
    {
        chosen[count] = finder.next_for(target);
        let last_key = chosen[count].last_key;
        targets = &targets[targets.partition_point(|&target| target <= last_key)..];
        count += 1;
    }
    (chosen, count)
}

/// Fills `keys` with the last key of each of `tokens`, which have runs and follow the key `before`.
#[inline(always)]
fn last_keys(transform: Transform, tokens: &[u64], before: u64, keys: &mut [u64]) {
    for (step, &token) in keys.iter_mut().zip(tokens) {
        let (number, count) = Transform::expand_run(token);
        *step = match (transform.center, transform.scale) {
            (1, 1) => count.wrapping_add(number),
            _ => transform.restore_total(count, number),
        };
    }
    let mut total = before;
    for key in keys {
        total = total.wrapping_add(*key);
        *key = total;
    }
}
