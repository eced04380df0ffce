//! A model expanded for decoding with one look-up a token.
//!
//! A codeword and its raw bits are taken as one number. Adding its symbol's *base*, the range's
//! start less the codeword's share of that number, gives the token.

mod kernel;

pub(in crate::block) use kernel::LANES;

use super::stored::{Code, Model};
use crate::block::Fault;
use crate::block::scratch::Scratch;
use crate::block::token::Symbol;

/// What the prefix at the head of the stream says, in 32 bits. The low 7 are the number of bits
/// that the token takes. The rest has one of two forms:
///
/// | Table | From bit 7 | Then |
/// |---|---|---|
/// | short | 9 bits: where the next context's row starts, in 128s | 16 bits: the symbol's slot |
/// | long | 7 bits: 64 less the codeword's length | 18 bits: the slot less the codeword |
///
/// A prefix that starts no codeword takes no bits and keeps its row. A decoder that meets one
/// stays on it, so only its last entry needs to be tested.
#[derive(Clone, Copy, Debug)]
struct Entry(u32);

impl Entry {
    /// The state at the start of a run.
    const START: Self = Self(1);
    const BITS: u32 = 0x7F;
    const ROW: u32 = 0xFF80;
    const LONG_SLOTS: u32 = (1 << 18) - 1;

    fn short(bits: u32, next_row: usize, slot: usize) -> Self {
        Self(bits | next_row as u32 | (slot as u32) << 16)
    }

    fn long(bits: u32, length: u32, slot_less_codeword: u32) -> Self {
        Self(bits | (64 - length) << 7 | slot_less_codeword << 14)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0 & Self::BITS
    }

    /// [`Self::bits`] with other fields above it, which a wrapping shift ignores.
    #[inline(always)]
    fn shift(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn is_used(self) -> bool {
        self.bits() > 0
    }

    #[inline(always)]
    fn next_row<const LONG: bool>(self) -> usize {
        if LONG {
            0
        } else {
            (self.0 & Self::ROW) as usize
        }
    }

    /// The place in `bases` of the symbol at the top of `window`.
    #[inline(always)]
    fn slot<const LONG: bool>(self, window: u64) -> usize {
        if LONG {
            ((self.0 >> 14).wrapping_add(window.wrapping_shr(self.0 >> 7) as u32)
                & Self::LONG_SLOTS) as usize
        } else {
            (self.0 >> 16) as usize
        }
    }
}

/// The decoder of one model.
#[derive(Debug)]
pub(in crate::block) struct Table {
    /// For each context a row, with an entry for each prefix.
    entries: Vec<Entry>,
    /// For each context, its symbols' bases in the order of their codewords.
    bases: Vec<u64>,
    prefix_bits: u32,
    /// Whether any codeword is longer than the prefix.
    is_long: bool,
    /// The most bits that a token takes.
    widest: u32,
}

fn row_len(model: &Model) -> usize {
    1 << model.header.prefix_bits.max(Entry::ROW.trailing_zeros())
}

impl Table {
    pub(super) fn build(model: &Model, bytes: &[u8]) -> Result<Self, Fault> {
        let prefix_bits = model.header.prefix_bits;
        let mut table = Self {
            entries: Vec::with_capacity(model.codes.len() * row_len(model)),
            bases: Vec::with_capacity(model.symbol_count()),
            prefix_bits,
            is_long: model
                .codes
                .iter()
                .any(|code| code.lengths.max_len() > prefix_bits),
            widest: 1,
        };
        for code in &model.codes {
            let row = table.entries.len();
            table.add(code, model, bytes)?;
            let unused = if table.is_long {
                Entry::long(0, 1, 0)
            } else {
                Entry::short(0, row, 0)
            };
            table.entries.resize(row + row_len(model), unused);
        }
        if table.is_closed() {
            Ok(table)
        } else {
            Err(Fault::Damaged("a model has no symbols"))
        }
    }

    /// Whether no entry leads outside the table, which is what the kernels' safety rests on.
    fn is_closed(&self) -> bool {
        let widen = |(row, slot): (usize, usize), entry: &Entry| {
            (
                row.max(entry.next_row::<false>()),
                slot.max(entry.slot::<false>(0)),
            )
        };
        let (last_row, last_slot) = if self.is_long {
            (0, 0)
        } else {
            self.entries.iter().fold((0, 0), widen)
        };
        self.prefix_bits > 0
            && last_row + (1 << self.prefix_bits) <= self.entries.len()
            && last_slot < self.bases.len()
    }

    /// The heap that [`Self::build`] takes for `model`.
    pub(super) fn heap_bytes_for(model: &Model) -> usize {
        model.codes.len() * row_len(model) * size_of::<Entry>()
            + model.symbol_count() * size_of::<u64>()
    }

    fn add(&mut self, code: &Code, model: &Model, bytes: &[u8]) -> Result<(), Fault> {
        let symbols = CanonicalSymbols::read(code, model, bytes)?;
        let (mut rank, mut codeword) = (0, 0u64);
        for length in 1..=code.lengths.max_len() {
            let count = code.lengths.count_of(length);
            let slot_less_codeword = (self.bases.len() as u32).wrapping_sub(codeword as u32);
            if length <= self.prefix_bits {
                for offset in 0..count {
                    let (Symbol { start, raw_bits }, next) = symbols.get(rank + offset);
                    let bits = length + raw_bits;
                    let entry = if self.is_long {
                        Entry::long(bits, length, slot_less_codeword)
                    } else {
                        Entry::short(bits, usize::from(next) * row_len(model), self.bases.len())
                    };
                    self.entries
                        .extend(std::iter::repeat_n(entry, 1 << (self.prefix_bits - length)));
                    self.bases
                        .push(start.wrapping_sub((codeword + offset as u64) << raw_bits));
                    self.widest = self.widest.max(bits);
                }
            } else {
                let prefixes = count.div_ceil(1 << (length - self.prefix_bits));
                self.entries.extend(std::iter::repeat_n(
                    Entry::long(length, length, slot_less_codeword),
                    prefixes,
                ));
                let tokens = symbols.exact(rank..rank + count)?;
                self.bases.extend(
                    tokens
                        .iter()
                        .zip(codeword..)
                        .map(|(token, codeword)| token.wrapping_sub(codeword)),
                );
                self.widest = self.widest.max(length);
            }
            rank += count;
            codeword = (codeword + count as u64) << 1;
        }
        Ok(())
    }
}

/// A code's symbols in the order of their codewords.
struct CanonicalSymbols {
    starts: Scratch,
    /// Each symbol's raw bits and next context; empty if all are 0, as in the largest codes.
    details: Vec<(u8, u8)>,
}

impl CanonicalSymbols {
    fn read(code: &Code, model: &Model, bytes: &[u8]) -> Result<Self, Fault> {
        let mut starts = Scratch::take();
        code.exact.decode_into(bytes, &mut starts)?;
        starts
            .iter_mut()
            .for_each(|token| *token = token.wrapping_add(code.least));
        if code.range_count == 0 && code.next.is_empty() {
            code.lengths.sort_canonically(bytes, &mut starts)?;
            return Ok(Self {
                starts,
                details: Vec::new(),
            });
        }

        let ranges = model.header.ranges;
        let mut indices = Scratch::take();
        code.ranges.decode_into(bytes, &mut indices)?;
        if indices.iter().any(|&index| index >= ranges.count() as u64) {
            return Err(Fault::Damaged("a code names a range that does not exist"));
        }
        let symbols: Vec<Symbol> = (indices.iter().map(|&index| ranges.symbol(index as u32)))
            .chain(starts.iter().copied().map(Symbol::exact))
            .collect();

        starts.clear();
        starts.extend(0..symbols.len() as u64);
        code.lengths.sort_canonically(bytes, &mut starts)?;
        let mut details = Vec::with_capacity(symbols.len());
        for item in starts.iter_mut() {
            let symbol = symbols[*item as usize];
            details.push((
                symbol.raw_bits as u8,
                code.next.get(*item as usize).copied().unwrap_or(0),
            ));
            *item = symbol.start;
        }
        Ok(Self { starts, details })
    }

    /// A symbol and the context that follows it.
    fn get(&self, rank: usize) -> (Symbol, u8) {
        let (raw_bits, next) = self.details.get(rank).copied().unwrap_or_default();
        (
            Symbol {
                start: self.starts[rank],
                raw_bits: raw_bits.into(),
            },
            next,
        )
    }

    fn exact(&self, ranks: std::ops::Range<usize>) -> Result<&[u64], Fault> {
        let details = self.details.get(ranks.clone()).unwrap_or_default();
        if details.iter().any(|&(raw_bits, _)| raw_bits > 0) {
            return Err(Fault::Damaged(
                "a codeword longer than the prefix has raw bits",
            ));
        }
        Ok(&self.starts[ranks])
    }
}
