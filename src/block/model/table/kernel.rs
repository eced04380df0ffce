//! The loops that turn a payload into tokens through a [`Table`].
//!
//! Each token's place depends on the length of the one before, so one run decodes at the latency
//! of a table look-up. Several runs at once decode at the processor's throughput.
//!
//! The fast loops index the table unchecked. That rests on the table alone, which is private
//! memory and is checked when it is built; the payload is read with checks. [`Table::walk_plain`]
//! is their safe twin.
#![allow(unsafe_code)]

use std::ops::ControlFlow;

use super::{Entry, Table};
use crate::bits::{Cpu, PEEK_BITS, field, peek};
use crate::block::Fault;
use crate::block::model::NO_SUCH_CODEWORD;

/// How many runs are decoded at once.
pub(in crate::block) const LANES: usize = 4;

/// A copy of a table's fields, which a loop can keep in registers.
#[derive(Clone, Copy)]
struct Lookup<'a, const LONG: bool> {
    entries: &'a [Entry],
    bases: &'a [u64],
    /// Brings the prefix from the top of a word to the bottom.
    shift: u32,
}

impl<'a, const LONG: bool> Lookup<'a, LONG> {
    #[inline(always)]
    fn new(table: &'a Table) -> Self {
        assert_eq!(table.is_long, LONG);
        Self {
            entries: &table.entries,
            bases: &table.bases,
            shift: 64 - table.prefix_bits,
        }
    }

    /// Decodes the token at the top of `window`, by the prefix at the top of `prefix`, and
    /// replaces `entry` with the token's.
    ///
    /// # Safety
    ///
    /// `entry` must be [`Entry::START`], or as a call on this table left it.
    #[inline(always)]
    unsafe fn token(self, entry: &mut Entry, prefix: u64, window: u64) -> Option<u64> {
        let index = entry.next_row::<LONG>() + (prefix >> self.shift) as usize;
        // SAFETY: `Table::is_closed` found a whole row at 0 and at the next row of every entry.
        *entry = unsafe { *self.entries.get_unchecked(index) };
        let slot = entry.slot::<LONG>(window);
        let base = if LONG {
            self.bases.get(slot)?
        } else {
            // SAFETY: `Table::is_closed` found the slot of every entry of a short table in `bases`.
            unsafe { self.bases.get_unchecked(slot) }
        };
        Some(base.wrapping_add(window.wrapping_shr(entry.shift().wrapping_neg())))
    }

    #[inline(always)]
    fn walk<R>(
        self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        // The next prefix is shifted out of this token's load, so no look-up waits for memory.
        let mut prefix = peek(bytes, position);
        let mut entry = Entry::START;
        for _ in 0..count {
            let window = peek(bytes, position);
            // SAFETY: only this call has changed `entry`.
            let token = unsafe { self.token(&mut entry, prefix, window) }?;
            prefix = window.wrapping_shl(entry.shift());
            position += entry.bits() as usize;
            if let ControlFlow::Break(result) = visit(token) {
                return entry.is_used().then_some(ControlFlow::Break(result));
            }
        }
        entry.is_used().then_some(ControlFlow::Continue(position))
    }

    /// Takes `BURST` tokens from each load.
    #[inline(always)]
    fn lanes<const BURST: usize>(
        self,
        bytes: &[u8],
        mut positions: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        let (bursts, _) = tokens.as_chunks_mut::<BURST>();
        let run_len = bursts.len() / LANES;
        let last_word = bytes.len().checked_sub(8)?;
        let mut entries = [Entry::START; LANES];
        for at in 0..run_len {
            for lane in 0..LANES {
                let byte = positions[lane] / 8;
                if byte > last_word {
                    return None;
                }
                let mut window =
                    u64::from_be_bytes(*bytes[byte..].first_chunk()?) << (positions[lane] % 8);
                let mut taken = 0u32;
                // SAFETY: `lane < LANES` and `at < run_len`, so this is below `LANES * run_len`.
                for token in unsafe { bursts.get_unchecked_mut(lane * run_len + at) } {
                    // SAFETY: only this call has changed `entries`.
                    *token = unsafe { self.token(&mut entries[lane], window, window) }?;
                    window = window.wrapping_shl(entries[lane].shift());
                    taken = taken.wrapping_add(entries[lane].shift());
                }
                positions[lane] += (taken & Entry::BITS) as usize;
            }
        }
        entries
            .iter()
            .all(|entry| entry.is_used())
            .then_some(positions)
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
        let outcome = if cpu.is_reference() || self.widest + self.prefix_bits > PEEK_BITS {
            self.walk_plain(bytes, position, count, visit)
        } else if self.is_long {
            Lookup::<true>::new(self).walk(bytes, position, count, visit)
        } else {
            Lookup::<false>::new(self).walk(bytes, position, count, visit)
        };
        outcome.ok_or(NO_SUCH_CODEWORD)
    }

    /// The plain decoder, for tokens of any width.
    #[inline(always)]
    fn walk_plain<R>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        let mut row = 0;
        for _ in 0..count {
            let window = peek(bytes, position);
            let entry = Some(self.entries[row + (window >> (64 - self.prefix_bits)) as usize])
                .filter(|entry| entry.is_used())?;
            let slot;
            (slot, row) = match self.is_long {
                true => (entry.slot::<true>(window), 0),
                false => (entry.slot::<false>(window), entry.next_row::<false>()),
            };
            position += entry.bits() as usize;
            // Bits above the last 64 fall out of the sum anyway.
            let kept = entry.bits().min(64);
            let number = field(bytes, position - kept as usize, kept);
            if let ControlFlow::Break(result) = visit(self.bases.get(slot)?.wrapping_add(number)) {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// Whether [`Self::decode_lanes`] takes this table.
    pub(in crate::block) fn has_lanes(&self, cpu: Cpu) -> bool {
        self.widest <= PEEK_BITS && !cpu.is_reference()
    }

    /// Decodes the runs at `starts` into equal parts of `tokens`, each a multiple of 4 long, and
    /// returns where they end. `bytes` must go on for eight after the last.
    pub(in crate::block) fn decode_lanes(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        starts: [usize; LANES],
        tokens: &mut [u64],
    ) -> Result<[usize; LANES], Fault> {
        let ends = match (PEEK_BITS / self.widest, self.is_long) {
            (4.., false) => self.lanes::<false, 4>(cpu, bytes, starts, tokens),
            (2.., false) => self.lanes::<false, 2>(cpu, bytes, starts, tokens),
            (2.., true) => self.lanes::<true, 2>(cpu, bytes, starts, tokens),
            (_, false) => self.lanes::<false, 1>(cpu, bytes, starts, tokens),
            (_, true) => self.lanes::<true, 1>(cpu, bytes, starts, tokens),
        };
        ends.ok_or(NO_SUCH_CODEWORD)
    }

    fn lanes<const LONG: bool, const BURST: usize>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        starts: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        cpu.run(
            #[inline(always)]
            move || Lookup::<LONG>::new(self).lanes::<BURST>(bytes, starts, tokens),
        )
    }
}
