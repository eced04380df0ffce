//! The classical representation: a table from symbols to codewords and one back.

use super::canonical::Canonical;
use super::length_counts::LengthCounts;
use super::model::{self, Storable};
use super::stream::{Marked, marked_length};
use super::{BitCursor, Bits, CodeError, Lengths, PrefixCode};
use crate::bits::{BitReader, BitWriter, Cpu, Malformed, peek};

/// How many bits of the stream index a decoder's extra table: the paper's best `b`.
const PREFIX_BITS: u32 = 14;

/// How a [`TableCode`] finds the end of a codeword.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TableDecoder {
    /// Tries each length from the shortest (the paper's TABLE).
    Sequential,
    /// Looks up the first length to try by the next 14 bits (TABLE<sub>S</sub>), in up to 16 KiB.
    /// The fastest for large alphabets.
    #[default]
    StartTable,
    /// Looks up as many as three whole symbols by the next 14 bits, and falls back on the start
    /// table (TABLE<sub>E</sub>), in up to 272 KiB. The fastest where codewords are short.
    SymbolTable,
}

/// A canonical code held as plain arrays: the fastest representation and the largest.
///
/// It takes 64 bits a symbol, or 96 if a codeword is longer than 31 bits. Encoding is one look-up.
#[derive(Clone)]
pub struct TableCode {
    codewords: Codewords,
    /// The symbols that have codewords, in the order of their codewords.
    symbols: Box<[u32]>,
    canonical: Canonical,
    /// For each value of the stream's next [`PREFIX_BITS`] bits; empty unless the decoder is the
    /// symbol table.
    groups: Box<[SymbolGroup]>,
    decoder: TableDecoder,
}

/// The [`Marked`] codeword of each symbol.
#[derive(Clone)]
enum Codewords {
    Narrow(Box<[u32]>),
    Wide(Box<[u64]>),
}

/// The symbols whose codewords lie wholly within a prefix of the stream.
#[derive(Clone, Copy, Default)]
struct SymbolGroup {
    symbols: [u32; SymbolGroup::MOST],
    count: u8,
    bits: u8,
}

impl SymbolGroup {
    const MOST: usize = 3;
}

impl TableCode {
    /// Builds the tables in linear time.
    pub fn new(lengths: &Lengths, decoder: TableDecoder) -> Self {
        let lengths = lengths.as_slice();
        let counts = LengthCounts::new(lengths);
        let mut next = Vec::new();
        let mut total = 0;
        for &count in counts.starting_at(0) {
            next.push(total);
            total += count as usize;
        }
        let mut by_length = vec![0; total];
        for (symbol, &length) in (0..).zip(lengths) {
            by_length[next[usize::from(length)]] = symbol;
            next[usize::from(length)] += 1;
        }
        Self::from_order(&counts, by_length, decoder)
    }

    /// `by_length` is the whole alphabet, sorted stably by length.
    fn from_order(counts: &LengthCounts, mut by_length: Vec<u32>, decoder: TableDecoder) -> Self {
        let start_bits = match decoder {
            TableDecoder::Sequential => 1,
            TableDecoder::StartTable | TableDecoder::SymbolTable => PREFIX_BITS,
        };
        let canonical = Canonical::new(counts, start_bits);
        let mut wide = vec![0; by_length.len()];
        by_length.drain(..counts.of(0) as usize);
        for ((index, &symbol), length) in (0..).zip(&by_length).zip(canonical.lengths()) {
            wide[symbol as usize] = canonical.codeword(length, index);
        }
        let codewords = match counts.max_len() {
            ..u32::BITS => {
                Codewords::Narrow(wide.iter().map(|&codeword| codeword as u32).collect())
            }
            _ => Codewords::Wide(wide.into()),
        };
        let mut code = Self {
            codewords,
            symbols: by_length.into(),
            canonical,
            groups: Box::default(),
            decoder,
        };
        if decoder == TableDecoder::SymbolTable {
            code.groups = (0..1 << PREFIX_BITS)
                .map(|prefix| code.group(prefix))
                .collect();
        }
        code
    }

    fn group(&self, prefix: u64) -> SymbolGroup {
        let mut group = SymbolGroup::default();
        while usize::from(group.count) < SymbolGroup::MOST
            && let Some((length, index)) = self
                .canonical
                .read(prefix << (64 - PREFIX_BITS) << group.bits)
            && u32::from(group.bits) + length <= PREFIX_BITS
        {
            group.symbols[usize::from(group.count)] = self.symbols[index as usize];
            group.count += 1;
            group.bits += length as u8;
        }
        group
    }

    /// Decodes by groups while `symbols` has room for a whole one, and shortens `symbols` to the
    /// part that is still to be filled.
    #[inline(always)]
    fn decode_groups(
        &self,
        bytes: &[u8],
        mut position: usize,
        symbols: &mut &mut [u32],
    ) -> Result<usize, usize> {
        let mut rest = peek(bytes, position);
        while let Some(next) = symbols.first_chunk_mut() {
            let window = peek(bytes, position);
            let group = &self.groups[(rest >> (64 - PREFIX_BITS)) as usize];
            *next = group.symbols;
            if group.count > 0 {
                *symbols = &mut std::mem::take(symbols)[group.count.into()..];
                position += usize::from(group.bits);
                rest = window << group.bits;
            } else {
                let (length, index) = self.canonical.read(window).ok_or(position)?;
                next[0] = self.symbols[index as usize];
                *symbols = &mut std::mem::take(symbols)[1..];
                position += length as usize;
                rest = peek(bytes, position);
            }
        }
        Ok(position)
    }
}

#[inline(always)]
fn look_up<T: Copy + Into<Marked>>(codewords: &[T], symbol: u32) -> Marked {
    codewords
        .get(symbol as usize)
        .map_or(0, |&codeword| codeword.into())
}

impl PrefixCode for TableCode {
    fn alphabet_len(&self) -> usize {
        match &self.codewords {
            Codewords::Narrow(codewords) => codewords.len(),
            Codewords::Wide(codewords) => codewords.len(),
        }
    }

    fn length(&self, symbol: u32) -> Option<u32> {
        marked_length(match &self.codewords {
            Codewords::Narrow(codewords) => look_up(codewords, symbol),
            Codewords::Wide(codewords) => look_up(codewords, symbol),
        })
    }

    fn encode(&self, symbols: &[u32], bits: &mut Bits) -> Result<(), CodeError> {
        let max_len = self.canonical.max_len();
        match &self.codewords {
            Codewords::Narrow(table) => {
                bits.append_each(symbols, max_len, |symbol| look_up(table, symbol))
            }
            Codewords::Wide(table) => {
                bits.append_each(symbols, max_len, |symbol| look_up(table, symbol))
            }
        }
    }

    fn decode(&self, cursor: &mut BitCursor<'_>, mut symbols: &mut [u32]) -> Result<(), CodeError> {
        let mut ahead = cursor.clone();
        if !self.groups.is_empty() {
            let stop = Cpu::detect().run(
                #[inline(always)]
                || self.decode_groups(cursor.bytes, cursor.position, &mut symbols),
            );
            self.canonical.finish(&mut ahead, stop)?;
        }
        let table = &*self.symbols;
        self.canonical
            .decode(&mut ahead, symbols, move |index| table[index as usize])?;
        *cursor = ahead;
        Ok(())
    }

    fn model_bytes(&self) -> usize {
        let codewords = match &self.codewords {
            Codewords::Narrow(codewords) => size_of_val(&**codewords),
            Codewords::Wide(codewords) => size_of_val(&**codewords),
        };
        size_of::<Self>()
            + codewords
            + size_of_val(&*self.symbols)
            + self.canonical.heap_bytes()
            + size_of_val(&*self.groups)
    }

    fn to_bytes(&self) -> Vec<u8> {
        model::to_bytes(self)
    }
}

impl Storable for TableCode {
    const KIND: u8 = 0;

    fn listed_symbols(&self) -> usize {
        self.alphabet_len()
    }

    fn write_body(&self, writer: &mut BitWriter) {
        writer.put_number(match self.decoder {
            TableDecoder::Sequential => 0,
            TableDecoder::StartTable => 1,
            TableDecoder::SymbolTable => 2,
        });
        let lengths: Vec<u8> = (0..self.alphabet_len() as u32)
            .map(|symbol| self.length(symbol).unwrap_or(0) as u8)
            .collect();
        model::write_lengths(writer, &lengths);
    }

    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed> {
        // Every decoder reads the same streams, so one from a later release is no reason to fail.
        let decoder = match reader.take_number()? {
            0 => TableDecoder::Sequential,
            2 => TableDecoder::SymbolTable,
            _ => TableDecoder::StartTable,
        };
        let (counts, tree) = model::parse_lengths(reader, max_listed)?;
        let mut symbols = Vec::from_iter(0..tree.len() as u32);
        tree.sort(reader.bytes(), &mut symbols)?;
        Ok(Self::from_order(&counts, symbols, decoder))
    }
}
