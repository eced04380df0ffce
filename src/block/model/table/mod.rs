//! A model expanded for decoding with one look-up a token.
//!
//! A codeword and its raw bits are taken as one number. Adding its symbol's *base*, the range's
//! start less the codeword's share of that number, gives the token.

mod entry;
mod kernel;
#[cfg(test)]
mod tests;

pub(in crate::block) use kernel::LANES;

use std::iter::repeat_n;

use super::stored::{Code, Model};
use crate::block::Fault;
use crate::block::scratch::Scratch;
use crate::block::token::Symbol;
use entry::{Entry, Form, MAX_EXACT_BITS, ROW_STEP};

/// The share of a short code's space that may lie behind escapes. Leaving the rarest codewords
/// out of the rows makes them several times smaller, so that they stay in the first-level cache.
const ESCAPED_SHARE: f64 = 0.012;

/// The decoder of one model.
#[derive(Debug)]
pub(in crate::block) struct Table {
    /// For each context a row, with an entry for each prefix.
    entries: Vec<Entry>,
    /// For each context, its symbols' bases in the order of their codewords.
    bases: Vec<u64>,
    /// For each escape a group, with an entry for each way in which its prefix goes on. The first
    /// group is for prefixes that start no codeword, and is all escapes.
    deep: Vec<Entry>,
    sizes: Sizes,
    form: Form,
    /// The most bits that a token takes.
    widest: u32,
}

#[derive(Clone, Copy, Debug)]
struct Sizes {
    /// The bits that index a row, and those after them that index a group.
    prefix_bits: u32,
    deep_bits: u32,
    row_len: usize,
    groups: usize,
}

impl Sizes {
    fn of(model: &Model) -> Self {
        let longest = model.header.prefix_bits;
        // How many prefixes of the longest width start codewords of over `bits`, in each context.
        let escaped = |bits: u32| {
            let of_code = move |code: &Code| {
                (bits + 1..=longest)
                    .map(|length| code.lengths.count_of(length) << (longest - length))
                    .sum::<usize>()
            };
            model.codes.iter().map(of_code)
        };
        let allowed = ESCAPED_SHARE * (model.codes.len() << longest) as f64;
        let least_bits = match (form_of(model), model.codes.len()) {
            (Form::Short, 1) => 1,
            (Form::Short, _) => ROW_STEP.ilog2(),
            _ => longest,
        };
        let prefix_bits = (least_bits..longest)
            .find(|&bits| escaped(bits).sum::<usize>() as f64 <= allowed)
            .unwrap_or(longest);
        let deep_bits = longest - prefix_bits;
        Self {
            prefix_bits,
            deep_bits,
            row_len: if model.codes.len() == 1 {
                1 << prefix_bits
            } else {
                ROW_STEP.max(1 << prefix_bits)
            },
            groups: 1 + escaped(prefix_bits)
                .map(|prefixes| prefixes.div_ceil(1 << deep_bits))
                .sum::<usize>(),
        }
    }
}

fn form_of(model: &Model) -> Form {
    match &model.codes[..] {
        [code] if code.range_count == 0 && code.lengths.max_len() <= MAX_EXACT_BITS => Form::Exact,
        [code] if code.lengths.max_len() > model.header.prefix_bits => Form::Mixed,
        _ => Form::Short,
    }
}

impl Table {
    pub(super) fn build(model: &Model, bytes: &[u8]) -> Result<Self, Fault> {
        let sizes = Sizes::of(model);
        let mut table = Self {
            entries: Vec::with_capacity(model.codes.len() * sizes.row_len),
            bases: Vec::with_capacity(model.symbol_count() + 1),
            deep: Vec::with_capacity(sizes.groups << sizes.deep_bits),
            sizes,
            form: form_of(model),
            widest: 1,
        };
        table.deep.resize(1 << sizes.deep_bits, Entry::escape(0));
        for code in &model.codes {
            table.add_row(code, &CanonicalSymbols::read(code, model, bytes)?)?;
        }
        if table.bases.is_empty() {
            return Err(Fault::Damaged("a model has no symbols"));
        }
        if table.form == Form::Short {
            // A group's number is read as a slot, and there may be a group for each symbol.
            table.bases.push(0);
        }
        assert!(table.is_closed());
        Ok(table)
    }

    /// Whether no entry leads outside the table, which is what the kernels' safety rests on.
    fn is_closed(&self) -> bool {
        let widen = |(row, slot): (usize, usize), entry: &Entry| {
            (
                row.max(entry.next_row(Form::Short)),
                slot.max(entry.slot(Form::Short, 0)),
            )
        };
        let all = self.entries.iter().chain(&self.deep);
        let (last_row, last_slot) = if self.form == Form::Short {
            all.fold((0, 0), widen)
        } else {
            (0, 0)
        };
        let prefix_bits = self.sizes.prefix_bits;
        prefix_bits > 0
            && last_row + (1 << prefix_bits) <= self.entries.len()
            && last_slot < self.bases.len()
    }

    /// The heap that [`Self::build`] takes for `model`.
    pub(super) fn heap_bytes_for(model: &Model) -> usize {
        let sizes = Sizes::of(model);
        let entries = model.codes.len() * sizes.row_len + (sizes.groups << sizes.deep_bits);
        entries * size_of::<Entry>() + (model.symbol_count() + 1) * size_of::<u64>()
    }

    /// The entry behind `escape` for the codeword at the top of `window`, if there is one.
    #[cold]
    fn deep_entry(&self, escape: Entry, window: u64) -> Option<Entry> {
        let Sizes {
            prefix_bits,
            deep_bits,
            ..
        } = self.sizes;
        let index = escape.slot(Form::Short, 0) << deep_bits
            | (window << prefix_bits >> 1 >> (63 - deep_bits)) as usize;
        self.deep
            .get(index)
            .copied()
            .filter(|entry| !entry.is_escape())
    }

    fn add_row(&mut self, code: &Code, symbols: &CanonicalSymbols) -> Result<(), Fault> {
        let (row, first_group) = (self.entries.len(), self.deep.len() >> self.sizes.deep_bits);
        let (mut rank, mut first) = (0, 0u64);
        for length in 1..=code.lengths.max_len() {
            let ranks = rank..rank + code.lengths.count_of(length);
            if self.form == Form::Exact || length > self.sizes.prefix_bits + self.sizes.deep_bits {
                self.add_alike(symbols.exact(ranks.clone())?, length, first);
            } else {
                ranks
                    .clone()
                    .zip(first..)
                    .for_each(|(rank, codeword)| self.add_one(symbols.get(rank), length, codeword));
            }
            (rank, first) = (ranks.end, (first + ranks.len() as u64) << 1);
        }
        let groups = self.deep.len().div_ceil(1 << self.sizes.deep_bits);
        self.deep
            .resize(groups << self.sizes.deep_bits, Entry::escape(0));
        self.entries
            .extend((first_group..groups).map(Entry::escape));
        self.entries
            .resize(row + self.sizes.row_len, Entry::escape(0));
        Ok(())
    }

    /// Adds exact tokens whose codewords have one length and count up from `first`. One entry serves all.
    fn add_alike(&mut self, tokens: &[u64], length: u32, first: u64) {
        let entry = Entry::long(
            self.form,
            length,
            0,
            (self.bases.len() as u32).wrapping_sub(first as u32),
        );
        self.entries.extend(repeat_n(
            entry,
            (tokens.len() << self.sizes.prefix_bits).div_ceil(1 << length),
        ));
        match self.form {
            Form::Exact => self.bases.extend_from_slice(tokens),
            _ => self.bases.extend(
                tokens
                    .iter()
                    .zip(first..)
                    .map(|(token, codeword)| token.wrapping_sub(codeword)),
            ),
        }
        self.widest = self.widest.max(length);
    }

    #[inline]
    fn add_one(
        &mut self,
        (Symbol { start, raw_bits }, next): (Symbol, u8),
        length: u32,
        codeword: u64,
    ) {
        let Sizes {
            prefix_bits,
            deep_bits,
            row_len,
            ..
        } = self.sizes;
        let slot = self.bases.len();
        let entry = match self.form {
            Form::Short => Entry::short(length + raw_bits, usize::from(next) * row_len, slot),
            form => Entry::long(
                form,
                length,
                raw_bits,
                (slot as u32).wrapping_sub(codeword as u32),
            ),
        };
        match prefix_bits.checked_sub(length) {
            Some(spare_bits) => self.entries.extend(repeat_n(entry, 1 << spare_bits)),
            None => self
                .deep
                .extend(repeat_n(entry, 1 << (prefix_bits + deep_bits - length))),
        }
        self.bases.push(start.wrapping_sub(codeword << raw_bits));
        self.widest = self.widest.max(length + raw_bits);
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
