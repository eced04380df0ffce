//! The loops that turn a payload into tokens through a [`Table`].
//!
//! Where a token starts depends on the length of the one before, so within one miniblock each look-up
//! must wait for the last. Several miniblocks are therefore decoded side by side, each in a *lane*, and
//! their look-ups overlap. A *window* is 64 bits of the payload with the next token at the top.
//!
//! The fast loops index the table unchecked. That rests on the table alone, which is private
//! memory and is checked when it is built. The payload is read with checks, which the lanes make
//! themselves before a raw load. [`Table::next_token`] is their safe twin.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::{ControlFlow, Range};

use super::Table;
use super::entry::{EntryFormat, Exact, Mixed, Short, Single, TableEntry, WithFormat};
use crate::bits::{Cpu, PEEK_BITS, field, peek};
use crate::block::format::model::NO_SUCH_CODEWORD;
use crate::fault::Fault;

/// The most miniblocks that are decoded at once.
pub(crate) const LANES: usize = 4;
/// A lane decodes a multiple of this many tokens.
pub(crate) const LANE_STEP: usize = 4;

/// How many tokens [`Table::pass`] takes from one load.
const PASS_UNROLL: usize = 4;

/// A token, and the sum of its miniblock up to and including it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Passed {
    pub(crate) token: u64,
    pub(crate) sum: u64,
}

/// The state of decoding one miniblock.
struct Place {
    position: usize,
    /// Starts with the bits at `position`. It comes from the last load, so no look-up waits for the next.
    prefix: u64,
    /// The previous token's entry, which selects the next row.
    entry: TableEntry,
}

/// A copy of a table's fields, which a loop can keep in registers.
struct Lookup<'a, F> {
    table: &'a Table,
    entries: &'a [TableEntry],
    bases: &'a [u64],
    /// Shifting a window right by this leaves its prefix.
    shift: u32,
    format: PhantomData<F>,
}

impl<'a, F: WithFormat> Lookup<'a, F> {
    #[inline(always)]
    fn new(table: &'a Table) -> Self {
        assert!(table.format == F::FORMAT && table.widest <= PEEK_BITS);
        Self {
            table,
            entries: &table.entries,
            bases: &table.bases,
            shift: 64 - table.dimensions.prefix_bits,
            format: PhantomData,
        }
    }

    /// The entry for the prefix at the top of `window`, in the row that `last` leads to.
    ///
    /// # Safety
    ///
    /// `last` must be [`TableEntry::START`] or an entry of this table.
    #[inline(always)]
    unsafe fn entry(&self, last: TableEntry, window: u64) -> TableEntry {
        // SAFETY: `Table::is_closed` found a whole row at 0 and at the next row of every entry.
        unsafe {
            // In two steps, so that the row is found while the prefix is still being shifted.
            let row = if F::HAS_CONTEXTS {
                last.next_row(F::FORMAT)
            } else {
                0
            };
            let row = self.entries.get_unchecked(row..);
            *row.get_unchecked((window >> self.shift) as usize)
        }
    }

    /// The token at the top of `window`, and `window` with its bits shifted out.
    ///
    /// # Safety
    ///
    /// `entry` must be an entry of this table.
    #[inline(always)]
    unsafe fn token(&self, entry: TableEntry, window: u64) -> (Option<u64>, u64) {
        let number = window.wrapping_shr(entry.bits().wrapping_neg());
        let base_index = entry.base_index(F::FORMAT, number);
        let token = match F::FORMAT {
            EntryFormat::Short => {
                // SAFETY: `Table::is_closed` found that every entry of a short table has a base.
                Some(unsafe { self.bases.get_unchecked(base_index) }.wrapping_add(number))
            }
            EntryFormat::Exact => self.bases.get(base_index).copied(),
            EntryFormat::Mixed => self
                .bases
                .get(base_index)
                .map(|base| base.wrapping_add(number)),
        };
        (token, window.wrapping_shl(entry.bits()))
    }

    /// Decodes the token at the top of `window`, through a subtable if need be. Replaces `entry`
    /// with that token's, and returns what [`Self::token`] does. The top bits of `prefix` must
    /// equal those of `window`: it is a copy that is ready sooner.
    ///
    /// # Safety
    ///
    /// `entry` must be [`TableEntry::START`] or an entry of this table. The call leaves it so.
    #[inline(always)]
    unsafe fn step(&self, entry: &mut TableEntry, prefix: u64, window: u64) -> Option<(u64, u64)> {
        // SAFETY: the caller vouches for `entry`.
        *entry = unsafe { self.entry(*entry, prefix) };
        if entry.is_escape() {
            *entry = self.table.subtable_entry(*entry, window)?;
        }
        // SAFETY: `entry` came from this table's rows or subtables.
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
        // The next prefix is taken from this token's load, so no look-up waits for a new load.
        let mut prefix = peek(bytes, position);
        let mut entry = TableEntry::START;
        for _ in 0..count {
            let token;
            // SAFETY: `entry` is `START`, or what this call left in it.
            if let Some(decoded) = unsafe { self.step(&mut entry, prefix, peek(bytes, position)) } {
                (token, prefix) = decoded;
                position += entry.bits() as usize;
            } else {
                (token, position) = self.table.header.take_literal(bytes, position)?;
                (entry, prefix) = (TableEntry::START, peek(bytes, position));
            }
            if let ControlFlow::Break(result) = visit(token) {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// [`Table::pass`] unrolled: each load serves several tokens, which takes far fewer instructions
    /// than a walk.
    #[inline(always)]
    fn pass(&self, bytes: &[u8], position: usize, skipped: usize) -> Option<Passed> {
        let mut place = Place {
            position,
            prefix: peek(bytes, position),
            entry: TableEntry::START,
        };
        let mut sum = 0u64;
        let mut add = |token: u64| {
            sum = sum.wrapping_add(token);
            sum
        };
        for _ in 0..skipped / PASS_UNROLL {
            // SAFETY: only `unrolled` changes the entry, which was `START`.
            let _ = unsafe { self.unrolled(bytes, &mut place, PASS_UNROLL) }?.map(&mut add);
        }
        let at = skipped % PASS_UNROLL;
        // SAFETY: as above.
        let tokens = unsafe { self.unrolled(bytes, &mut place, at + 1) }?;
        Some(Passed {
            token: tokens[at],
            sum: tokens.map(add)[at],
        })
    }

    /// Decodes tokens from one load. If it turns out that they did not fit, it decodes the `wanted`
    /// first ones again singly.
    ///
    /// # Safety
    ///
    /// The entry of `place` must be [`TableEntry::START`] or one of this table. The call leaves it so.
    #[inline(always)]
    unsafe fn unrolled(
        &self,
        bytes: &[u8],
        place: &mut Place,
        wanted: usize,
    ) -> Option<[u64; PASS_UNROLL]> {
        let (before, mut window) = (place.entry, peek(bytes, place.position));
        let (mut tokens, mut bits) = ([0; PASS_UNROLL], 0);
        for token in &mut tokens {
            // SAFETY: the caller vouches for the first entry, and the others are from this table.
            let (decoded, rest) = unsafe {
                place.entry = self.entry(place.entry, place.prefix);
                if place.entry.is_escape() {
                    std::hint::cold_path();
                    place.entry = self.table.behind_escape(place.entry, window);
                }
                self.token(place.entry, window)
            };
            (*token, window, place.prefix) = (decoded?, rest, rest);
            bits += place.entry.bits();
        }
        // The next prefix must have fitted too.
        if bits + self.table.dimensions.prefix_bits <= PEEK_BITS {
            place.position += bits as usize;
            return Some(tokens);
        }
        let mut again = [0; PASS_UNROLL];
        (place.position, place.entry) =
            (self.table).decode_singly(bytes, place.position, before, &mut again[..wanted])?;
        place.prefix = peek(bytes, place.position);
        Some(again)
    }

    /// Decodes the lanes in groups of `UNROLL` tokens, at least 2, with one refill each. It assumes
    /// that a group fits its load and meets no literal, checks that afterwards, and decodes the
    /// group again token by token if not.
    #[inline(always)]
    fn lanes<const N: usize, const UNROLL: usize>(
        &self,
        bytes: &[u8],
        mut positions: [usize; N],
        tokens: &mut [u64],
    ) -> Option<[usize; N]> {
        let (groups, _) = tokens.as_chunks_mut::<UNROLL>();
        let miniblock_len = groups.len() / N;
        let (mut entries, whole_loads) = ([TableEntry::START; N], bytes.len().saturating_sub(7));
        for at in 0..miniblock_len {
            let before = entries;
            // The last bit of each load is set as a marker, which moves up as tokens are shifted
            // out. Its place then tells how many bits they took. If they took too many, it is gone
            // and the window is 0.
            let mut windows = [0; N];
            for (window, position) in windows.iter_mut().zip(positions) {
                // Near the end there is no whole load, and the group is decoded singly.
                if position / 8 < whole_loads {
                    // SAFETY: eight bytes follow each of the first `whole_loads`.
                    let word = unsafe { bytes.as_ptr().add(position / 8).cast::<[u8; 8]>().read() };
                    *window = (u64::from_be_bytes(word) | 1) << (position % 8);
                } else {
                    std::hint::cold_path();
                }
            }
            // The lanes take turns token by token. The processor looks only a short way ahead, and
            // would not overlap whole groups.
            for step in 0..UNROLL {
                for lane in 0..N {
                    // SAFETY: `entries` holds only `START` and entries of this table. The index is
                    // below `N * miniblock_len`, since `lane < N` and `at < miniblock_len`.
                    unsafe {
                        entries[lane] = self.entry(entries[lane], windows[lane]);
                        if F::HAS_CONTEXTS && entries[lane].is_escape() {
                            std::hint::cold_path();
                            entries[lane] = self.table.behind_escape(entries[lane], windows[lane]);
                        }
                        let (token, rest) = self.token(entries[lane], windows[lane]);
                        groups.get_unchecked_mut(lane * miniblock_len + at)[step] =
                            token.unwrap_or(0);
                        windows[lane] = if token.is_some() {
                            rest
                        } else {
                            std::hint::cold_path();
                            0
                        };
                    }
                }
            }
            for lane in 0..N {
                if windows[lane] != 0 {
                    positions[lane] =
                        positions[lane] / 8 * 8 + windows[lane].trailing_zeros() as usize;
                } else {
                    let group = &mut groups[lane * miniblock_len + at];
                    (positions[lane], entries[lane]) =
                        self.table
                            .decode_singly(bytes, positions[lane], before[lane], group)?;
                }
            }
        }
        Some(positions)
    }
}

impl Table {
    /// Hands `visit` up to `count` tokens of the miniblock at bit `position`. Unless `visit` breaks off,
    /// returns where they end. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn walk<R>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<ControlFlow<R, usize>, Fault> {
        // The fast loop needs a token and the prefix of the next in one load.
        let is_fast = self.widest + self.dimensions.prefix_bits <= PEEK_BITS && !cpu.is_reference();
        let outcome = match self.format {
            EntryFormat::Short if is_fast => {
                Lookup::<Short>::new(self).walk(bytes, position, count, visit)
            }
            EntryFormat::Exact if is_fast => {
                Lookup::<Exact>::new(self).walk(bytes, position, count, visit)
            }
            _ => self.walk_plain(bytes, position, count, visit),
        };
        outcome.ok_or(NO_SUCH_CODEWORD)
    }

    /// Whether [`Self::pass`] may be called.
    #[inline(always)]
    pub(crate) fn can_pass(&self, cpu: Cpu) -> bool {
        self.format == EntryFormat::Short && self.widest <= PEEK_BITS && !cpu.is_reference()
    }

    /// Skips `skipped` tokens of the miniblock at bit `position`, and decodes the next. It is
    /// quicker than a walk while four tokens seldom take over 45 bits. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn pass(
        &self,
        bytes: &[u8],
        position: usize,
        skipped: usize,
    ) -> Result<Passed, Fault> {
        (Lookup::<Short>::new(self).pass(bytes, position, skipped)).ok_or(NO_SUCH_CODEWORD)
    }

    #[inline(always)]
    fn walk_plain<R>(
        &self,
        bytes: &[u8],
        mut position: usize,
        count: usize,
        visit: &mut impl FnMut(u64) -> ControlFlow<R>,
    ) -> Option<ControlFlow<R, usize>> {
        let mut entry = TableEntry::START;
        for _ in 0..count {
            if let ControlFlow::Break(result) =
                visit(self.next_token(bytes, &mut position, &mut entry)?)
            {
                return Some(ControlFlow::Break(result));
            }
        }
        Some(ControlFlow::Continue(position))
    }

    /// Decodes a group that did not fit its load, and returns the position and the entry after it.
    #[cold]
    #[inline(never)]
    fn decode_singly(
        &self,
        bytes: &[u8],
        mut position: usize,
        mut entry: TableEntry,
        tokens: &mut [u64],
    ) -> Option<(usize, TableEntry)> {
        for token in tokens {
            *token = self.next_token(bytes, &mut position, &mut entry)?;
        }
        Some((position, entry))
    }

    /// Decodes the token at `position`, of any width, in the row that `entry` leads to. Updates
    /// both for the next token.
    #[inline(always)]
    fn next_token(
        &self,
        bytes: &[u8],
        position: &mut usize,
        entry: &mut TableEntry,
    ) -> Option<u64> {
        let start = *position;
        self.next_coded(bytes, position, entry).or_else(|| {
            let token;
            (token, *position) = self.header.take_literal(bytes, start)?;
            *entry = TableEntry::START;
            Some(token)
        })
    }

    /// [`Self::next_token`] for a token that is not a literal.
    #[inline(always)]
    fn next_coded(
        &self,
        bytes: &[u8],
        position: &mut usize,
        entry: &mut TableEntry,
    ) -> Option<u64> {
        let (start, window) = (*position, peek(bytes, *position));
        *entry = self.entries
            [entry.next_row(self.format) + (window >> (64 - self.dimensions.prefix_bits)) as usize];
        if entry.is_escape() {
            *entry = self.subtable_entry(*entry, window)?;
        }
        *position += entry.bits() as usize;
        // A token may take more than 64 bits. The sum below wraps at 2^64, so only the last 64
        // matter.
        let kept = entry.bits().min(64);
        let number = if kept <= PEEK_BITS {
            window >> (64 - kept)
        } else {
            field(bytes, *position - kept as usize, kept)
        };
        Some(match self.format {
            EntryFormat::Short => self
                .bases
                .get(entry.base_index(EntryFormat::Short, number))?
                .wrapping_add(number),
            EntryFormat::Exact => *self
                .bases
                .get(entry.base_index(EntryFormat::Exact, number))?,
            EntryFormat::Mixed => {
                let codeword = field(bytes, start, entry.bits() - entry.extra_bits());
                self.bases
                    .get(entry.mixed_base_index(codeword))?
                    .wrapping_add(number)
            }
        })
    }

    /// Decodes from 2 to [`LANES`] `miniblocks`, which are ranges of bits, into equal parts of
    /// `tokens`, and returns where they end. A part's length must be a multiple of [`LANE_STEP`].
    /// The ends of the ranges are used only to choose a kernel.
    #[inline]
    pub(crate) fn decode_lanes(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        miniblocks: &[Range<usize>],
        tokens: &mut [u64],
    ) -> Result<[usize; LANES], Fault> {
        match miniblocks.len() {
            2 => self.decode_so_many::<2>(cpu, bytes, miniblocks, tokens),
            3 => self.decode_so_many::<3>(cpu, bytes, miniblocks, tokens),
            _ => self.decode_so_many::<LANES>(cpu, bytes, miniblocks, tokens),
        }
    }

    fn decode_so_many<const N: usize>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        miniblocks: &[Range<usize>],
        tokens: &mut [u64],
    ) -> Result<[usize; LANES], Fault> {
        // Unrolling pays only if a group nearly always fits a load: either the widest tokens fit, or the
        // tokens of the longest miniblock take at most `usual_bits` on average.
        let longest = miniblocks[..N].iter().map(Range::len).max().unwrap_or(0);
        let fits = |unroll: u32, usual_bits: usize| {
            unroll * self.widest < PEEK_BITS || longest * N <= usual_bits * tokens.len()
        };
        let fits_three = fits(3, 15) && tokens.len().is_multiple_of(3 * N);
        let is_single = self.entries.len() == self.dimensions.row_len;
        let lanes = match (self.format, fits(4, 12), fits(2, 25)) {
            _ if self.widest > PEEK_BITS || cpu.is_reference() => Self::one_by_one,
            (EntryFormat::Short, true, _) if is_single => Self::lanes::<Single, N, 4>,
            (EntryFormat::Short, true, _) => Self::lanes::<Short, N, 4>,
            (EntryFormat::Short, ..) if fits_three && is_single => Self::lanes::<Single, N, 3>,
            (EntryFormat::Short, ..) if fits_three => Self::lanes::<Short, N, 3>,
            (EntryFormat::Short, _, true) => Self::lanes::<Short, N, 2>,
            (EntryFormat::Exact, true, _) => Self::lanes::<Exact, N, 4>,
            (EntryFormat::Exact, ..) => Self::lanes::<Exact, N, 2>,
            (EntryFormat::Mixed, _, true) => Self::lanes::<Mixed, N, 2>,
            _ => Self::one_by_one,
        };
        let starts = std::array::from_fn(|lane| miniblocks[lane].start);
        let ends = lanes(self, cpu, bytes, starts, tokens).ok_or(NO_SUCH_CODEWORD)?;
        Ok(std::array::from_fn(|lane| ends[lane.min(N - 1)]))
    }

    /// Decodes the lanes with a load for each token, which suits tokens of any width.
    fn one_by_one<const N: usize>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        mut positions: [usize; N],
        tokens: &mut [u64],
    ) -> Option<[usize; N]> {
        cpu.run(
            #[inline(always)]
            move || {
                let (miniblock_len, mut entries) = (tokens.len() / N, [TableEntry::START; N]);
                for at in 0..miniblock_len {
                    for lane in 0..N {
                        tokens[lane * miniblock_len + at] =
                            self.next_token(bytes, &mut positions[lane], &mut entries[lane])?;
                    }
                }
                Some(positions)
            },
        )
    }

    fn lanes<F: WithFormat, const N: usize, const UNROLL: usize>(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        starts: [usize; N],
        tokens: &mut [u64],
    ) -> Option<[usize; N]> {
        cpu.run(
            #[inline(always)]
            move || Lookup::<F>::new(self).lanes::<N, UNROLL>(bytes, starts, tokens),
        )
    }
}
