//! The loops that turn a payload into tokens through a [`Table`].
//!
//! Each token's place depends on the length of the one before, so one run decodes at the latency
//! of a table look-up. Several runs at once decode at the processor's throughput.
//!
//! The fast loops index the table unchecked. That rests on the table alone, which is private
//! memory and is checked when it is built; the payload is read with checks. [`Table::next_token`]
//! is their safe twin.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range};

use super::Table;
use super::entry::{Entry, Exact, Form, Mixed, Short, WithForm};
use crate::bits::{Cpu, PEEK_BITS, field, peek};
use crate::block::Fault;
use crate::block::model::NO_SUCH_CODEWORD;

/// How many runs are decoded at once.
pub(in crate::block) const LANES: usize = 4;

/// A copy of a table's fields, which a loop can keep in registers.
struct Lookup<'a, F> {
    table: &'a Table,
    entries: &'a [Entry],
    bases: &'a [u64],
    /// Brings the prefix from the top of a word to the bottom.
    shift: u32,
    form: PhantomData<F>,
}

impl<'a, F: WithForm> Lookup<'a, F> {
    #[inline(always)]
    fn new(table: &'a Table) -> Self {
        assert!(table.form == F::FORM && table.widest <= PEEK_BITS);
        Self {
            table,
            entries: &table.entries,
            bases: &table.bases,
            shift: 64 - table.sizes.prefix_bits,
            form: PhantomData,
        }
    }

    /// The entry that follows `last` for the prefix at the top of `window`.
    ///
    /// # Safety
    ///
    /// `last` must be [`Entry::START`] or an entry of this table.
    #[inline(always)]
    unsafe fn entry(&self, last: Entry, window: u64) -> Entry {
        let index = last.next_row(F::FORM) + (window >> self.shift) as usize;
        // SAFETY: `Table::is_closed` found a whole row at 0 and at the next row of every entry.
        unsafe { *self.entries.get_unchecked(index) }
    }

    /// The token at the top of `window`, and `window` with its bits shifted out.
    ///
    /// # Safety
    ///
    /// `entry` must be an entry of this table.
    #[inline(always)]
    unsafe fn token(&self, entry: Entry, window: u64) -> (Option<u64>, u64) {
        let number = window.wrapping_shr(entry.bits().wrapping_neg());
        let slot = entry.slot(F::FORM, number);
        let token = match F::FORM {
            // SAFETY: `Table::is_closed` found the slot of every entry of a short table in `bases`.
            Form::Short => Some(unsafe { self.bases.get_unchecked(slot) }.wrapping_add(number)),
            Form::Exact => self.bases.get(slot).copied(),
            Form::Mixed => self.bases.get(slot).map(|base| base.wrapping_add(number)),
        };
        (token, window.wrapping_shl(entry.bits()))
    }

    /// Replaces `entry` with the next token's, whatever its codeword, and returns as
    /// [`Self::token`] does. `prefix` starts as `window` does.
    ///
    /// # Safety
    ///
    /// `entry` must be [`Entry::START`] or an entry of this table. The call leaves it so.
    #[inline(always)]
    unsafe fn step(&self, entry: &mut Entry, prefix: u64, window: u64) -> Option<(u64, u64)> {
        // SAFETY: the caller vouches for `entry`.
        *entry = unsafe { self.entry(*entry, prefix) };
        if entry.is_escape() {
            *entry = self.table.deep_entry(*entry, window)?;
        }
        // SAFETY: `entry` came from this table's rows or groups.
        let (token, window) = unsafe { self.token(*entry, window) };
        Some((token?, window))
    }

    #[inline(always)]
    fn walk<R>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        // The next prefix comes out of this token's load, so no look-up waits for memory.
        let mut prefix = peek(bytes, position);
        let mut entry = Entry::START;
        for _ in 0..count {
            let token;
            // SAFETY: only this call has changed `entry`.
            (token, prefix) = unsafe { self.step(&mut entry, prefix, peek(bytes, position)) }?;
            position += entry.bits() as usize;
            if let ControlFlow::Break(result) = visit(token) {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// Bets that each `BURST` tokens of a run, at least 2, fit one load and meet no escape, and
    /// decodes them again singly where the bet is lost.
    #[inline(always)]
    fn lanes<const BURST: usize>(
        &self,
        bytes: &[u8],
        mut positions: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        let (bursts, _) = tokens.as_chunks_mut::<BURST>();
        let run_len = bursts.len() / LANES;
        let last_word = bytes.len().checked_sub(8)?;
        let mut entries = [Entry::START; LANES];
        for at in 0..run_len {
            let before = entries;
            // The last bit of each load becomes a marker. It counts the bits that were taken, and
            // is gone if they were too many.
            let mut windows = [0; LANES];
            for (window, position) in windows.iter_mut().zip(positions) {
                let byte = Some(position / 8).filter(|&byte| byte <= last_word)?;
                *window = (u64::from_be_bytes(*bytes[byte..].first_chunk()?) | 1) << (position % 8);
            }
            // The lanes take turns token by token, or the processor would not see past the first.
            for step in 0..BURST {
                for lane in 0..LANES {
                    // SAFETY: `entries` holds only `START` and entries of this table. The index is
                    // below `LANES * run_len`, since `lane < LANES` and `at < run_len`.
                    unsafe {
                        entries[lane] = self.entry(entries[lane], windows[lane]);
                        let (token, rest) = self.token(entries[lane], windows[lane]);
                        bursts.get_unchecked_mut(lane * run_len + at)[step] = token.unwrap_or(0);
                        windows[lane] = if token.is_some() {
                            rest
                        } else {
                            std::hint::cold_path();
                            0
                        };
                    }
                }
            }
            for lane in 0..LANES {
                if windows[lane] != 0 {
                    positions[lane] =
                        positions[lane] / 8 * 8 + windows[lane].trailing_zeros() as usize;
                } else {
                    let burst = &mut bursts[lane * run_len + at];
                    (positions[lane], entries[lane]) =
                        self.table
                            .decode_singly(bytes, positions[lane], before[lane], burst)?;
                }
            }
        }
        Some(positions)
    }
}

impl Table {
    /// Hands `visit` up to `count` tokens of the run at bit `position`. Unless it breaks off,
    /// returns where they end. It belongs inside [`Cpu::run`].
    #[inline(always)]
    pub(in crate::block) fn walk<R>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<ControlFlow<R, usize>, Fault> {
        // The fast loop needs a token and the prefix of the next in one load.
        let is_fast = self.widest + self.sizes.prefix_bits <= PEEK_BITS && !cpu.is_reference();
        let outcome = match self.form {
            Form::Short if is_fast => {
                Lookup::<Short>::new(self).walk(bytes, position, count, visit)
            }
            Form::Exact if is_fast => {
                Lookup::<Exact>::new(self).walk(bytes, position, count, visit)
            }
            _ => self.walk_plain(bytes, position, count, visit),
        };
        outcome.ok_or(NO_SUCH_CODEWORD)
    }

    #[inline(always)]
    fn walk_plain<R>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        let mut entry = Entry::START;
        for _ in 0..count {
            if let ControlFlow::Break(result) =
                visit(self.next_token(bytes, &mut position, &mut entry)?)
            {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// Fills `tokens` from `position` on, and returns the position and the entry after them.
    #[cold]
    #[inline(never)]
    fn decode_singly(
        &self,
        bytes: &[u8],
        mut position: usize,
        mut entry: Entry,
        tokens: &mut [u64],
    ) -> Option<(usize, Entry)> {
        for token in tokens {
            *token = self.next_token(bytes, &mut position, &mut entry)?;
        }
        Some((position, entry))
    }

    /// Decodes one token of any width after `entry`, and moves on.
    #[inline(always)]
    fn next_token(&self, bytes: &[u8], position: &mut usize, entry: &mut Entry) -> Option<u64> {
        let (start, window) = (*position, peek(bytes, *position));
        *entry = self.entries
            [entry.next_row(self.form) + (window >> (64 - self.sizes.prefix_bits)) as usize];
        if entry.is_escape() {
            *entry = self.deep_entry(*entry, window)?;
        }
        *position += entry.bits() as usize;
        // Bits above the last 64 fall out of the sum anyway.
        let kept = entry.bits().min(64);
        let number = if kept <= PEEK_BITS {
            window >> (64 - kept)
        } else {
            field(bytes, *position - kept as usize, kept)
        };
        Some(match self.form {
            Form::Short => self
                .bases
                .get(entry.slot(Form::Short, number))?
                .wrapping_add(number),
            Form::Exact => *self.bases.get(entry.slot(Form::Exact, number))?,
            Form::Mixed => {
                let codeword = field(bytes, start, entry.bits() - entry.raw_bits());
                self.bases
                    .get(entry.mixed_slot(codeword))?
                    .wrapping_add(number)
            }
        })
    }

    /// Decodes `runs`, which are ranges of bits, into equal parts of `tokens`, and returns where
    /// they end. A part's length is a multiple of 4, and eight of `bytes` follow the last run.
    pub(in crate::block) fn decode_lanes(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        runs: &[Range<usize>; LANES],
        tokens: &mut [u64],
    ) -> Result<[usize; LANES], Fault> {
        // A burst is a good bet if its tokens, at the longest run's average, leave room to spare.
        let longest = runs.iter().map(Range::len).max().unwrap_or(0);
        let fits = |burst: u32, usual_bits: usize| {
            burst * self.widest < PEEK_BITS || longest * LANES <= usual_bits * tokens.len()
        };
        let lanes = match (self.form, fits(4, 12), fits(2, 25)) {
            _ if self.widest > PEEK_BITS || cpu.is_reference() => Self::one_by_one,
            (Form::Short, true, _) => Self::lanes::<Short, 4>,
            (Form::Short, _, true) => Self::lanes::<Short, 2>,
            (Form::Exact, true, _) => Self::lanes::<Exact, 4>,
            (Form::Exact, ..) => Self::lanes::<Exact, 2>,
            (Form::Mixed, _, true) => Self::lanes::<Mixed, 2>,
            _ => Self::one_by_one,
        };
        lanes(
            self,
            cpu,
            bytes,
            std::array::from_fn(|lane| runs[lane].start),
            tokens,
        )
        .ok_or(NO_SUCH_CODEWORD)
    }

    /// Lanes for tokens that need a load each.
    fn one_by_one(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        mut positions: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        cpu.run(
            #[inline(always)]
            move || {
                let (run_len, mut entries) = (tokens.len() / LANES, [Entry::START; LANES]);
                for at in 0..run_len {
                    for lane in 0..LANES {
                        tokens[lane * run_len + at] =
                            self.next_token(bytes, &mut positions[lane], &mut entries[lane])?;
                    }
                }
                Some(positions)
            },
        )
    }

    fn lanes<F: WithForm, const BURST: usize>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        starts: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        cpu.run(
            #[inline(always)]
            move || Lookup::<F>::new(self).lanes::<BURST>(bytes, starts, tokens),
        )
    }
}
