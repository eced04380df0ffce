//! A model expanded for decoding with one look-up a token.
//!
//! The next few bits of the payload index a *row* of entries, of which there is one for each
//! context. The entry says how many bits the codeword and its extra bits take together. Those bits
//! are read as one number, and adding the symbol's *base* to it gives the token. The base is the
//! start of the symbol's range, less what the codeword adds to that number.
//!
//! Rare, long codewords are left out of the rows. Their entry is an *escape* to a subtable.

mod entry;
pub(super) mod kernel;
#[cfg(test)]
mod tests;

use std::iter::repeat_n;

use super::scratch::Scratch;
use crate::block::format::model::{ContextCode, LONG_RANGE, Model, ModelHeader, NO_SUCH_RANGE};
use crate::block::format::ranges::Symbol;
use crate::fault::Fault;
use entry::{EntryFormat, MAX_EXACT_BITS, ROW_STEP, TableEntry};

/// The share of the code space that may be left to subtables, for each KiB of rows. Leaving the
/// rarest codewords out of the rows makes the rows several times smaller. The gain grows with their
/// size, since random reads must find them in the first-level cache.
const ESCAPED_SHARE_A_KIB: f64 = 0.002;

/// The decoding table of one model.
#[derive(Debug)]
pub(crate) struct Table {
    /// For each context a row, with an entry for each prefix.
    entries: Vec<TableEntry>,
    /// For each context, its symbols' bases in the order of their codewords.
    bases: Vec<u64>,
    /// For each escape a subtable, indexed by the bits that follow the prefix. Subtable 0 serves
    /// prefixes that start no codeword, and holds only escapes.
    subtables: Vec<TableEntry>,
    dimensions: Dimensions,
    format: EntryFormat,
    /// The most bits that a token takes.
    widest: u32,
    /// Says how to read a literal, for which the rows have only escapes.
    header: ModelHeader,
}

#[derive(Clone, Copy, Debug)]
struct Dimensions {
    /// How many bits index a row. This may be less than the model's prefix width.
    prefix_bits: u32,
    /// How many bits after those index a subtable.
    subtable_bits: u32,
    row_len: usize,
    subtable_count: usize,
}

impl Dimensions {
    fn of(model: &Model) -> Self {
        let longest = model.header.prefix_bits;
        // For each context, the code space that codewords of over `bits` bits take, counted in
        // codewords of the longest length.
        let escaped = |bits: u32| {
            let of_code = move |code: &ContextCode| {
                (bits + 1..=longest)
                    .map(|length| code.lengths.count_of(length) << (longest - length))
                    .sum::<usize>()
            };
            model.codes.iter().map(of_code)
        };
        let allowed = |bits: u32| {
            let kib = (size_of::<TableEntry>() << bits) as f64 * model.codes.len() as f64 / 1024.0;
            ESCAPED_SHARE_A_KIB * kib * (model.codes.len() << longest) as f64
        };
        let least_bits = match (format_of(model), model.codes.len()) {
            (EntryFormat::Short, 1) => 1,
            (EntryFormat::Short, _) => ROW_STEP.ilog2(),
            _ => longest,
        };
        let prefix_bits = (least_bits..longest)
            .find(|&bits| escaped(bits).sum::<usize>() as f64 <= allowed(bits))
            .unwrap_or(longest);
        let subtable_bits = longest - prefix_bits;
        Self {
            prefix_bits,
            subtable_bits,
            row_len: if model.codes.len() == 1 {
                1 << prefix_bits
            } else {
                ROW_STEP.max(1 << prefix_bits)
            },
            subtable_count: 1 + escaped(prefix_bits)
                .map(|prefixes| prefixes.div_ceil(1 << subtable_bits))
                .sum::<usize>(),
        }
    }
}

fn format_of(model: &Model) -> EntryFormat {
    match &model.codes[..] {
        [code] if code.range_count == 0 && code.lengths.max_len() <= MAX_EXACT_BITS => {
            EntryFormat::Exact
        }
        [code] if code.lengths.max_len() > model.header.prefix_bits => EntryFormat::Mixed,
        _ => EntryFormat::Short,
    }
}

impl Table {
    pub(super) fn build(model: &Model, bytes: &[u8]) -> Result<Self, Fault> {
        let dimensions = Dimensions::of(model);
        let mut table = Self {
            entries: Vec::with_capacity(model.codes.len() * dimensions.row_len),
            bases: Vec::with_capacity(model.symbol_count() + 1),
            subtables: Vec::with_capacity(dimensions.subtable_count << dimensions.subtable_bits),
            dimensions,
            format: format_of(model),
            widest: 1,
            header: model.header,
        };
        table
            .subtables
            .resize(1 << dimensions.subtable_bits, TableEntry::escape(0));
        for code in &model.codes {
            table.add_row(code, &CanonicalSymbols::read(code, model, bytes)?)?;
        }
        if table.bases.is_empty() {
            return Err(Fault::Damaged("a model has no symbols"));
        }
        if table.format == EntryFormat::Short {
            // `is_closed` takes an escape's subtable number for an index into `bases`, like that of
            // any entry. Those numbers go up to the number of symbols, so one more base is needed.
            table.bases.push(0);
        }
        assert!(table.is_closed());
        Ok(table)
    }

    /// Whether no entry leads outside the table, which is what the kernels' safety rests on.
    fn is_closed(&self) -> bool {
        let widen = |(row, base_index): (usize, usize), entry: &TableEntry| {
            (
                row.max(entry.next_row(EntryFormat::Short)),
                base_index.max(entry.base_index(EntryFormat::Short, 0)),
            )
        };
        let all = self.entries.iter().chain(&self.subtables);
        let (last_row, last_base) = if self.format == EntryFormat::Short {
            all.fold((0, 0), widen)
        } else {
            (0, 0)
        };
        let prefix_bits = self.dimensions.prefix_bits;
        prefix_bits > 0
            && last_row + (1 << prefix_bits) <= self.entries.len()
            && last_base < self.bases.len()
    }

    /// The heap that [`Self::build`] takes for `model`.
    pub(super) fn heap_bytes_for(model: &Model) -> usize {
        let dimensions = Dimensions::of(model);
        let entries = model.codes.len() * dimensions.row_len
            + (dimensions.subtable_count << dimensions.subtable_bits);
        entries * size_of::<TableEntry>() + (model.symbol_count() + 1) * size_of::<u64>()
    }

    /// The entry behind `escape` for the codeword at the top of `window`, if there is one.
    #[cold]
    fn subtable_entry(&self, escape: TableEntry, window: u64) -> Option<TableEntry> {
        Some(self.behind_escape(escape, window)).filter(|entry| !entry.is_escape())
    }

    /// As [`Self::subtable_entry`], but gives an escape if there is no such codeword.
    #[inline(always)]
    fn behind_escape(&self, escape: TableEntry, window: u64) -> TableEntry {
        let Dimensions {
            prefix_bits,
            subtable_bits,
            ..
        } = self.dimensions;
        let index = escape.base_index(EntryFormat::Short, 0) << subtable_bits
            | (window << prefix_bits >> 1 >> (63 - subtable_bits)) as usize;
        self.subtables.get(index).copied().unwrap_or(escape)
    }

    /// Adds the row, the subtables and the bases of one context.
    fn add_row(&mut self, code: &ContextCode, symbols: &CanonicalSymbols) -> Result<(), Fault> {
        let (row, first_subtable) = (
            self.entries.len(),
            self.subtables.len() >> self.dimensions.subtable_bits,
        );
        for class in code.lengths.classes() {
            let (length, first) = (class.length, class.first_codeword);
            let indexes = class.first_index as usize..(class.first_index + class.count) as usize;
            if self.format == EntryFormat::Exact
                || length > self.dimensions.prefix_bits + self.dimensions.subtable_bits
            {
                self.add_exact(symbols.exact(indexes)?, length, first);
            } else {
                indexes.zip(first..).for_each(|(index, codeword)| {
                    self.add_one(symbols.get(index), length, codeword)
                });
            }
        }
        let subtable_count = self
            .subtables
            .len()
            .div_ceil(1 << self.dimensions.subtable_bits);
        self.subtables.resize(
            subtable_count << self.dimensions.subtable_bits,
            TableEntry::escape(0),
        );
        self.entries
            .extend((first_subtable..subtable_count).map(TableEntry::escape));
        self.entries
            .resize(row + self.dimensions.row_len, TableEntry::escape(0));
        Ok(())
    }

    /// Adds exact tokens whose codewords have one length and count up from `first`. They all get
    /// the same entry, since the codeword itself picks the base.
    fn add_exact(&mut self, tokens: &[u64], length: u32, first: u64) {
        let entry = TableEntry::long(
            self.format,
            length,
            0,
            (self.bases.len() as u32).wrapping_sub(first as u32),
        );
        self.entries.extend(repeat_n(
            entry,
            (tokens.len() << self.dimensions.prefix_bits).div_ceil(1 << length),
        ));
        match self.format {
            EntryFormat::Exact => self.bases.extend_from_slice(tokens),
            _ => self.bases.extend(
                tokens
                    .iter()
                    .zip(first..)
                    .map(|(token, codeword)| token.wrapping_sub(codeword)),
            ),
        }
        self.widest = self.widest.max(length);
    }

    /// Adds one symbol, after which the context is `next`.
    #[inline]
    fn add_one(
        &mut self,
        (Symbol { start, extra_bits }, next): (Symbol, u8),
        length: u32,
        codeword: u64,
    ) {
        let Dimensions {
            prefix_bits,
            subtable_bits,
            row_len,
            ..
        } = self.dimensions;
        let base_index = self.bases.len();
        let entry = match self.format {
            EntryFormat::Short => {
                TableEntry::short(length + extra_bits, usize::from(next) * row_len, base_index)
            }
            format => TableEntry::long(
                format,
                length,
                extra_bits,
                (base_index as u32).wrapping_sub(codeword as u32),
            ),
        };
        match prefix_bits.checked_sub(length) {
            Some(spare_bits) => self.entries.extend(repeat_n(entry, 1 << spare_bits)),
            None => self
                .subtables
                .extend(repeat_n(entry, 1 << (prefix_bits + subtable_bits - length))),
        }
        self.bases.push(start.wrapping_sub(codeword << extra_bits));
        self.widest = self.widest.max(length + extra_bits);
    }
}

/// A code's symbols in the order of their codewords.
struct CanonicalSymbols {
    starts: Scratch,
    /// Each symbol's extra bits and next context; empty if all are 0, as in the largest codes.
    details: Vec<SymbolDetails>,
}

#[derive(Clone, Copy, Default)]
struct SymbolDetails {
    extra_bits: u8,
    next_context: u8,
}

impl CanonicalSymbols {
    fn read(code: &ContextCode, model: &Model, bytes: &[u8]) -> Result<Self, Fault> {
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
            return Err(NO_SUCH_RANGE);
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
            details.push(SymbolDetails {
                extra_bits: symbol.extra_bits as u8,
                next_context: code.next.get(*item as usize).copied().unwrap_or(0),
            });
            *item = symbol.start;
        }
        Ok(Self { starts, details })
    }

    /// A symbol and the context that follows it.
    fn get(&self, index: usize) -> (Symbol, u8) {
        let SymbolDetails {
            extra_bits,
            next_context,
        } = self.details.get(index).copied().unwrap_or_default();
        (
            Symbol {
                start: self.starts[index],
                extra_bits: extra_bits.into(),
            },
            next_context,
        )
    }

    /// The tokens of symbols that must have no extra bits.
    fn exact(&self, indexes: std::ops::Range<usize>) -> Result<&[u64], Fault> {
        let details = self.details.get(indexes.clone()).unwrap_or_default();
        if details.iter().any(|symbol| symbol.extra_bits > 0) {
            return Err(LONG_RANGE);
        }
        Ok(&self.starts[indexes])
    }
}
