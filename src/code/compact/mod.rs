//! The paper's Theorem 1: a canonical code held as a wavelet tree of its lengths.

mod cache;

use self::cache::{CodewordCache, SymbolCache};
use super::canonical::Canonical;
use super::length_counts::LengthCounts;
use super::model::{self, Storable};
use super::stream::{BATCH, Marked, marked_length, put_codewords};
use super::{BitCursor, Bits, CodeError, Lengths, PrefixCode};
use crate::bits::{
    BitReader, BitWriter, Cpu, IndexedWaveletTree, Malformed, Query, Sampling, width,
};

/// Below this many symbols, setting up a batch costs more than it saves.
const LEAST_BATCH: usize = 16;

/// What a [`CompactCode`] spends on speed. No option changes the codewords.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactOptions {
    sampling: Sampling,
    cached_symbols: Option<usize>,
}

impl CompactOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            sampling: Sampling::DEFAULT,
            cached_symbols: None,
        }
    }

    /// Keeps a 32-bit select sample for every `period` bits of the wavelet tree, rounded up to a
    /// power of two from 16 to 16,384. The default is 512. Longer periods slow decoding; shorter
    /// ones help only where neighbouring symbols tend to have the same length.
    #[must_use]
    pub fn select_sampling(mut self, period: u32) -> Self {
        self.sampling = Sampling::at_least(period);
        self
    }

    /// Keeps tables for this many of the most frequent symbols, at about 6 bytes each. The default
    /// is one symbol in 40, up to 16,384. With 0, every symbol goes through the wavelet tree.
    #[must_use]
    pub fn cached_symbols(mut self, count: usize) -> Self {
        self.cached_symbols = Some(count);
        self
    }
}

impl Default for CompactOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// A canonical code in little more than the entropy of its lengths: about 4 bits a symbol.
///
/// It writes the same bits as a [`TableCode`](super::TableCode) of the same lengths. A Huffman-shaped
/// wavelet tree of the lengths serves both ways: encoding is a rank and decoding is a select, each a
/// step for every level of that tree. Small tables answer for the most frequent symbols, and the
/// rest of a slice goes through the tree in batches, in at most 24 KiB of working space.
#[derive(Clone)]
pub struct CompactCode {
    /// The labels are the lengths, with 0 for symbols that have no codeword.
    tree: IndexedWaveletTree,
    canonical: Canonical,
    symbol_cache: SymbolCache,
    codeword_cache: CodewordCache,
}

impl CompactCode {
    /// Builds the code with the default options, in linear time.
    pub fn new(lengths: &Lengths) -> Self {
        Self::with_options(lengths, CompactOptions::new())
    }

    /// Builds the code in linear time.
    pub fn with_options(lengths: &Lengths, options: CompactOptions) -> Self {
        let mut writer = BitWriter::new();
        model::write_lengths(&mut writer, lengths.as_slice());
        let mut reader = BitReader::new(writer.as_bytes());
        Self::index(&mut reader, lengths.as_slice().len(), options)
            .expect("the tree was just written")
    }

    /// Parses stored lengths, and builds the rank and select directories and the caches over them.
    fn index(
        reader: &mut BitReader,
        max_symbols: usize,
        options: CompactOptions,
    ) -> Result<Self, Malformed> {
        let (counts, tree) = model::parse_lengths(reader, max_symbols)?;
        let alphabet_len = tree.len();
        let tree = IndexedWaveletTree::new(tree, reader.bytes(), options.sampling)?;
        let canonical = Canonical::new(&counts, width(alphabet_len as u64 / 16).clamp(6, 12));

        let cached = options
            .cached_symbols
            .unwrap_or((alphabet_len / 40).min(1 << 14));
        let frequent: Vec<(u32, Marked)> = (0..)
            .zip(canonical.lengths().take(cached))
            .map(|(index, length)| {
                let rank = index - canonical.first_index(length);
                let symbol = tree.select(Cpu::detect(), length as usize, rank);
                (symbol, canonical.codeword(length, index))
            })
            .collect();
        let symbols: Vec<u32> = frequent.iter().map(|&(symbol, _)| symbol).collect();
        Ok(Self {
            symbol_cache: SymbolCache::new(&symbols, alphabet_len),
            codeword_cache: CodewordCache::new(&frequent, alphabet_len),
            tree,
            canonical,
        })
    }

    /// The codeword that follows `rank` others of `length` bits.
    #[inline(always)]
    fn ranked_codeword(&self, length: usize, rank: u32) -> Marked {
        match length as u32 {
            0 => 0,
            length => self
                .canonical
                .codeword(length, self.canonical.first_index(length) + rank),
        }
    }

    #[inline(always)]
    fn codeword(&self, symbol: u32) -> Marked {
        if symbol as usize >= self.alphabet_len() {
            return 0;
        }
        match self.codeword_cache.finder()(symbol) {
            0 => {
                let (length, rank) = self.tree.rank(symbol);
                self.ranked_codeword(length, rank)
            }
            cached => cached,
        }
    }

    #[inline(always)]
    fn symbol(&self, cpu: Cpu, index: u32) -> u32 {
        if index < self.symbol_cache.len() {
            return self.symbol_cache.finder()(index);
        }
        let length = self.canonical.length_at(index);
        self.tree.select(
            cpu,
            length as usize,
            index - self.canonical.first_index(length),
        )
    }

    /// Finds the codewords of `symbols`, which are all in the alphabet. `queries` is working space,
    /// twice as long as `symbols`.
    #[inline(always)]
    fn encode_batch(&self, symbols: &[u32], codewords: &mut [Marked], queries: &mut [Query]) {
        let cpu = Cpu::detect();
        let (queries, spare) = queries.split_at_mut(symbols.len());
        let cached = self.codeword_cache.finder();
        let mut misses = 0;
        for (tag, (&symbol, slot)) in symbols.iter().zip(&mut *codewords).enumerate() {
            let codeword = cached(symbol);
            *slot = codeword;
            queries[misses] = Query {
                number: symbol,
                tag: tag as u16,
                label: 0,
            };
            misses += usize::from(codeword == 0);
        }
        self.tree.rank_all(
            cpu,
            &mut queries[..misses],
            spare,
            #[inline(always)]
            |length, answers| {
                let (first, step) = (self.ranked_codeword(length, 0), u64::from(length > 0));
                for answer in answers {
                    codewords[usize::from(answer.tag)] = first + u64::from(answer.number) * step;
                }
            },
        );
    }

    /// Decodes `symbols` from `position` on, and returns what [`Canonical::read_each`] does.
    /// `queries` is working space, twice as long as `symbols`.
    #[inline(always)]
    fn decode_batch(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        position: usize,
        symbols: &mut [u32],
        queries: &mut [Query],
    ) -> Result<usize, usize> {
        let (queries, answers) = queries.split_at_mut(symbols.len());
        let cached = self.symbol_cache.len();
        let (end, misses) = cpu.run(
            #[inline(always)]
            || {
                let mut misses = 0;
                let end =
                    self.canonical
                        .read_each(bytes, position, symbols, |tag, length, index| {
                            let query = &mut queries[misses];
                            (query.tag, query.label) = (tag as u16, length as u16);
                            misses += usize::from(index >= cached);
                        });
                end.map(|end| (end, misses))
            },
        )?;
        let (queries, answers) = (&mut queries[..misses], &mut answers[..misses]);
        for query in &mut *queries {
            let first = self.canonical.first_index(query.label.into());
            query.number = symbols[usize::from(query.tag)] - first;
        }
        let cached = self.symbol_cache.finder();
        symbols.iter_mut().for_each(|index| *index = cached(*index));
        self.tree.select_all(cpu, queries, answers);
        for answer in answers {
            symbols[usize::from(answer.tag)] = answer.number;
        }
        Ok(end)
    }
}

impl PrefixCode for CompactCode {
    #[inline]
    fn alphabet_len(&self) -> usize {
        self.tree.shape().len()
    }

    fn length(&self, symbol: u32) -> Option<u32> {
        marked_length(self.codeword(symbol))
    }

    fn encode(&self, symbols: &[u32], bits: &mut Bits) -> Result<(), CodeError> {
        let max_len = self.canonical.max_len();
        if symbols.len() < LEAST_BATCH {
            return bits.append_each(
                symbols,
                max_len,
                #[inline(always)]
                |symbol| self.codeword(symbol),
            );
        }
        let mut codewords = vec![0; symbols.len().min(BATCH)];
        let mut queries = vec![Query::default(); 2 * codewords.len()];
        bits.append_batches(
            symbols,
            |symbol| self.length(symbol).is_some(),
            #[inline(always)]
            |batch, writer| {
                if batch.iter().copied().fold(0, u32::max) as usize >= self.alphabet_len() {
                    return false;
                }
                let codewords = &mut codewords[..batch.len()];
                self.encode_batch(batch, codewords, &mut queries);
                put_codewords(writer, codewords, max_len, |codeword| codeword)
            },
        )
    }

    fn decode(&self, cursor: &mut BitCursor<'_>, symbols: &mut [u32]) -> Result<(), CodeError> {
        let (cpu, bytes, mut position) = (Cpu::detect(), cursor.bytes, cursor.position);
        if symbols.len() < LEAST_BATCH {
            return self.canonical.decode(
                cursor,
                symbols,
                #[inline(always)]
                |index| self.symbol(cpu, index),
            );
        }
        let stop = cpu.run(
            #[inline(always)]
            move || {
                let mut queries = vec![Query::default(); 2 * symbols.len().min(BATCH)];
                for batch in symbols.chunks_mut(BATCH) {
                    position = self.decode_batch(cpu, bytes, position, batch, &mut queries)?;
                }
                Ok(position)
            },
        );
        self.canonical.finish(cursor, stop)
    }

    fn model_bytes(&self) -> usize {
        size_of::<Self>()
            + self.tree.heap_bytes()
            + self.canonical.heap_bytes()
            + self.symbol_cache.heap_bytes()
            + self.codeword_cache.heap_bytes()
    }

    fn to_bytes(&self) -> Vec<u8> {
        model::to_bytes(self)
    }
}

impl Storable for CompactCode {
    const KIND: u8 = 1;

    fn listed_symbols(&self) -> usize {
        self.alphabet_len()
    }

    fn write_body(&self, writer: &mut BitWriter) {
        writer.put_number(self.tree.sampling().period().into());
        writer.put_number(self.symbol_cache.len().into());
        let mut counts = LengthCounts::EMPTY;
        for length in 0..=self.canonical.max_len() {
            counts.add(length, self.tree.shape().count_of(length as usize) as u32);
        }
        model::write_counts(writer, &counts);
        self.tree.write(writer);
    }

    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed> {
        let options = CompactOptions::new()
            .select_sampling(reader.take_number()?.try_into().unwrap_or(u32::MAX))
            .cached_symbols(reader.take_number()?.try_into().unwrap_or(usize::MAX));
        Self::index(reader, max_listed, options)
    }
}
