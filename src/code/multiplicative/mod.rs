//! The paper's Theorem 3: a code that stores only its frequent symbols.

mod symbol_set;

use std::hint::select_unpredictable;

use self::symbol_set::SymbolSet;
use super::canonical::Canonical;
use super::length_counts::LengthCounts;
use super::lengths::least_limit;
use super::model::{self, Storable, TOO_MANY_SYMBOLS};
use super::stream::{Marked, marked_length};
use super::{
    BitCursor, Bits, CodeError, InPlaceCode, Lengths, Limiter, MAX_LENGTH, MAX_SYMBOLS, PrefixCode,
};
use crate::bits::{BitReader, BitWriter, EliasFano, Malformed, width};

/// A code within a factor `c` of the optimum, whose model grows as `n^(1/c)` for `n` symbols.
///
/// The frequent symbols have short codewords, found through a hash table at 14 bytes a symbol. After
/// those comes a range of long codewords, all of one length, with one for every symbol of the
/// alphabet in order. Nothing is stored for the rare symbols, so the code cannot tell them from those
/// with a count of zero, and encodes both. Encoding and decoding take constant time.
///
/// Where so few symbols are rare that such a range would break the bound, as in small alphabets,
/// every symbol that occurs is stored and the code is optimal.
#[derive(Clone)]
pub struct MultiplicativeCode {
    /// The frequent symbols, in the order of their codewords.
    frequent: SymbolSet,
    /// The length of each frequent symbol's codeword. One more item follows: the length of the long
    /// codewords, or 0 if there are none.
    lengths: Box<[u8]>,
    canonical: Canonical,
    alphabet_len: u32,
}

impl MultiplicativeCode {
    /// The code for `counts` whose payload is at most `factor` times that of
    /// [`Lengths::huffman`]. It takes the time of sorting the counts.
    ///
    /// # Errors
    /// [`CodeError::InvalidArgument`] unless `factor` is a finite number above 1, and
    /// [`CodeError::TooManySymbols`].
    pub fn new(counts: &[u64], factor: f64) -> Result<Self, CodeError> {
        if !(factor > 1.0 && factor.is_finite()) {
            return Err(CodeError::InvalidArgument(
                "the factor must be a finite number above 1",
            ));
        }
        let optimal = Lengths::huffman(counts)?;
        let slack = (1.0 / (factor - 1.0)).ceil() as u32;
        let limit = slack
            .saturating_add(least_limit(counts.len()) + 1)
            .min(MAX_LENGTH - 1);
        let longest_short = (f64::from(limit) / factor) as u8 + 2;
        let limited = Lengths::limited(counts, limit, Limiter::MilidiuLaber)?;

        let short: Vec<u8> = limited
            .as_slice()
            .iter()
            .map(|&length| if length <= longest_short { length } else { 0 })
            .collect();
        let budget = factor * optimal.payload_bits(counts) as f64;
        let long = long_length(&LengthCounts::new(&short), counts.len()).filter(|&long| {
            let cost = |(&count, &length): (&u64, &u8)| {
                u128::from(count) * u128::from(if length > 0 { length } else { long })
            };
            short != limited.as_slice()
                && counts.iter().zip(&short).map(cost).sum::<u128>() as f64 <= budget
        });
        let stored = if long.is_some() {
            &short
        } else {
            optimal.as_slice()
        };

        let mut frequent: Vec<u32> = (0..counts.len() as u32)
            .filter(|&symbol| stored[symbol as usize] > 0)
            .collect();
        frequent.sort_by_key(|&symbol| stored[symbol as usize]);
        Ok(Self::assemble(
            frequent,
            LengthCounts::new(stored),
            long,
            counts.len(),
        ))
    }

    fn assemble(
        frequent: Vec<u32>,
        mut counts: LengthCounts,
        long: Option<u8>,
        alphabet_len: usize,
    ) -> Self {
        if let Some(long) = long {
            counts.add(long.into(), alphabet_len as u32);
        }
        let canonical = Canonical::new(&counts, width(frequent.len() as u64).clamp(6, 12));
        let short = canonical
            .lengths()
            .take(frequent.len())
            .map(|length| length as u8);
        Self {
            lengths: short.chain([long.unwrap_or(0)]).collect(),
            frequent: SymbolSet::new(frequent),
            canonical,
            alphabet_len: alphabet_len as u32,
        }
    }

    #[inline(always)]
    fn codeword(&self, symbol: u32) -> Marked {
        let place = self.frequent.place_of(symbol);
        let length = self.lengths[place as usize];
        if length == 0 || symbol >= self.alphabet_len {
            return 0;
        }
        let index = place + select_unpredictable(place == self.frequent.len(), symbol, 0);
        self.canonical.codeword(length.into(), index)
    }

    #[inline(always)]
    fn symbol(&self, index: u32) -> u32 {
        let (rare, is_frequent) = index.overflowing_sub(self.frequent.len());
        select_unpredictable(is_frequent, self.frequent.at(index), rare)
    }
}

/// The least length above those of the `short` codewords at which a codeword is free for every
/// symbol. The paper always takes its length limit plus one; wherever its proof applies, the length
/// here is no greater.
fn long_length(short: &LengthCounts, alphabet_len: usize) -> Option<u8> {
    let free = short.free()?;
    (short.max_len() + 1..=MAX_LENGTH)
        .find(|length| free << (length - short.max_len()) >= alphabet_len as u64)
        .map(|length| length as u8)
}

impl PrefixCode for MultiplicativeCode {
    fn alphabet_len(&self) -> usize {
        self.alphabet_len as usize
    }

    fn length(&self, symbol: u32) -> Option<u32> {
        marked_length(self.codeword(symbol))
    }

    fn encode(&self, symbols: &[u32], bits: &mut Bits) -> Result<(), CodeError> {
        bits.append_each(
            symbols,
            self.canonical.max_len(),
            #[inline(always)]
            |symbol| self.codeword(symbol),
        )
    }

    fn decode(&self, cursor: &mut BitCursor<'_>, symbols: &mut [u32]) -> Result<(), CodeError> {
        self.canonical
            .decode(cursor, symbols, |index| self.symbol(index))
    }

    fn model_bytes(&self) -> usize {
        size_of::<Self>()
            + self.frequent.heap_bytes()
            + self.lengths.len()
            + self.canonical.heap_bytes()
    }

    fn to_bytes(&self) -> Vec<u8> {
        model::to_bytes(self)
    }
}

impl Storable for MultiplicativeCode {
    const KIND: u8 = 2;

    fn listed_symbols(&self) -> usize {
        self.frequent.len() as usize
    }

    fn write_body(&self, writer: &mut BitWriter) {
        let mut frequent: Vec<(u64, u8)> = (0..self.frequent.len())
            .map(|place| (self.frequent.at(place).into(), self.lengths[place as usize]))
            .collect();
        frequent.sort_unstable();
        let (symbols, lengths): (Vec<u64>, Vec<u8>) = frequent.into_iter().unzip();
        writer.put_number(self.alphabet_len.into());
        writer.put_flag(self.lengths[symbols.len()] > 0);
        InPlaceCode::write(writer, &lengths);
        EliasFano::write(writer, &symbols);
    }

    fn parse_body(reader: &mut BitReader, max_listed: usize) -> Result<Self, Malformed> {
        let alphabet_len = reader.take_at_most(MAX_SYMBOLS, TOO_MANY_SYMBOLS)?;
        let has_long = reader.take_flag()?;
        let code = InPlaceCode::parse(reader, max_listed)?;
        let mut symbols = Vec::new();
        EliasFano::parse(reader, code.len())?.decode_into(reader.bytes(), &mut symbols)?;
        if symbols
            .last()
            .is_some_and(|&last| last >= alphabet_len as u64)
        {
            return Err(Malformed("a frequent symbol is outside the alphabet"));
        }
        let mut frequent: Vec<u32> = symbols.into_iter().map(|symbol| symbol as u32).collect();
        code.sort_canonically(reader.bytes(), &mut frequent)?;

        let mut counts = LengthCounts::EMPTY;
        for length in 1..=code.max_len() {
            counts.add(length, code.count_of(length) as u32);
        }
        let long = has_long
            .then(|| {
                long_length(&counts, alphabet_len)
                    .ok_or(Malformed("no room is left for the long codewords"))
            })
            .transpose()?;
        Ok(Self::assemble(frequent, counts, long, alphabet_len))
    }
}
