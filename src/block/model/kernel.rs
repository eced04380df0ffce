//! The loops that turn a payload into tokens through a [`Table`].
//!
//! Each token's place depends on the length of the one before, so one run decodes at the latency
//! of a table look-up. Several runs at once decode at the processor's throughput.

use std::ops::ControlFlow;

use super::NO_SUCH_CODEWORD;
use super::table::{Entry, Table};
use crate::bits::{Cpu, PEEK_BITS, field, peek};
use crate::block::Fault;

/// How many runs are decoded at once.
pub(in crate::block) const LANES: usize = 4;

impl Table {
    /// Whether one load always holds a token and the prefix of the next.
    fn is_narrow(&self) -> bool {
        self.widest + self.prefix_bits <= PEEK_BITS
    }

    #[inline(always)]
    fn entry(&self, context: usize, window: u64) -> Option<Entry> {
        self.entries
            .get(context << self.prefix_bits | (window >> (64 - self.prefix_bits)) as usize)
            .copied()
    }

    /// The token at the top of `window`, which must hold all of it.
    #[inline(always)]
    fn token<const LONG: bool>(&self, entry: Entry, window: u64) -> Option<u64> {
        let base = self.bases.get(entry.slot::<LONG>(window))?;
        Some(base.wrapping_add(window.wrapping_shr(entry.bits().wrapping_neg())))
    }

    /// Hands `visit` up to `count` tokens of the run at bit `position`. Unless it breaks off,
    /// returns where they end. It belongs inside [`Cpu::run`].
    #[inline(always)]
    pub(in crate::block) fn walk<R>(
        &self,
        bytes: &[u8],
        position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<ControlFlow<R, usize>, Fault> {
        let outcome = match (self.is_narrow(), self.is_long) {
            (true, false) => self.walk_narrow::<R, false>(bytes, position, count, visit),
            (true, true) => self.walk_narrow::<R, true>(bytes, position, count, visit),
            (false, _) => self.walk_wide(bytes, position, count, visit),
        };
        outcome.ok_or(NO_SUCH_CODEWORD)
    }

    #[inline(always)]
    fn walk_narrow<R, const LONG: bool>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        // The next prefix is shifted out of this token's load, so no look-up waits for memory.
        let mut prefix = peek(bytes, position);
        let mut context = 0;
        for _ in 0..count {
            let window = peek(bytes, position);
            let entry = self.entry(context, prefix)?;
            prefix = window.wrapping_shl(entry.bits());
            position += entry.bits() as usize;
            context = entry.next_context::<LONG>();
            if let ControlFlow::Break(result) = visit(self.token::<LONG>(entry, window)?) {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// The plain decoder, for tokens of any width.
    #[inline(always)]
    fn walk_wide<R>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        let mut context = 0;
        for _ in 0..count {
            let window = peek(bytes, position);
            let entry = self.entry(context, window)?;
            let slot = if self.is_long {
                entry.slot::<true>(window)
            } else {
                entry.slot::<false>(window)
            };
            context = if self.is_long {
                0
            } else {
                entry.next_context::<false>()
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
    pub(in crate::block) fn has_lanes(&self) -> bool {
        self.widest <= PEEK_BITS
    }

    /// Decodes the runs at `starts` into equal parts of `tokens`, each a multiple of 4 long, and
    /// returns where they end.
    pub(in crate::block) fn decode_lanes(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        starts: [usize; LANES],
        tokens: &mut [u64],
    ) -> Result<[usize; LANES], Fault> {
        let ends = match (PEEK_BITS / self.widest, self.is_long) {
            (4.., false) => cpu.run(
                #[inline(always)]
                || self.lanes::<false, 4>(bytes, starts, tokens),
            ),
            (2.., false) => cpu.run(
                #[inline(always)]
                || self.lanes::<false, 2>(bytes, starts, tokens),
            ),
            (2.., true) => cpu.run(
                #[inline(always)]
                || self.lanes::<true, 2>(bytes, starts, tokens),
            ),
            (_, false) => cpu.run(
                #[inline(always)]
                || self.lanes::<false, 1>(bytes, starts, tokens),
            ),
            (_, true) => cpu.run(
                #[inline(always)]
                || self.lanes::<true, 1>(bytes, starts, tokens),
            ),
        };
        ends.ok_or(NO_SUCH_CODEWORD)
    }

    /// Takes `BURST` tokens from each load.
    #[inline(always)]
    fn lanes<const LONG: bool, const BURST: usize>(
        &self,
        bytes: &[u8],
        mut positions: [usize; LANES],
        tokens: &mut [u64],
    ) -> Option<[usize; LANES]> {
        let (bursts, _) = tokens.as_chunks_mut::<BURST>();
        let mut runs = bursts.chunks_exact_mut(bursts.len() / LANES);
        let [first, second, third, fourth] =
            [runs.next()?, runs.next()?, runs.next()?, runs.next()?];
        let mut contexts = [0; LANES];
        for (((first, second), third), fourth) in
            first.iter_mut().zip(second).zip(third).zip(fourth)
        {
            self.burst::<LONG, BURST>(bytes, &mut positions[0], &mut contexts[0], first)?;
            self.burst::<LONG, BURST>(bytes, &mut positions[1], &mut contexts[1], second)?;
            self.burst::<LONG, BURST>(bytes, &mut positions[2], &mut contexts[2], third)?;
            self.burst::<LONG, BURST>(bytes, &mut positions[3], &mut contexts[3], fourth)?;
        }
        Some(positions)
    }

    #[inline(always)]
    fn burst<const LONG: bool, const BURST: usize>(
        &self,
        bytes: &[u8],
        position: &mut usize,
        context: &mut usize,
        tokens: &mut [u64; BURST],
    ) -> Option<()> {
        let mut window = peek(bytes, *position);
        for token in tokens {
            let entry = self.entry(*context, window)?;
            *token = self.token::<LONG>(entry, window)?;
            window = window.wrapping_shl(entry.bits());
            *position += entry.bits() as usize;
            *context = entry.next_context::<LONG>();
        }
        Some(())
    }
}
