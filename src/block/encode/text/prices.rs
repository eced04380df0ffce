//! What the tokens of text cost, going by those written so far.

use crate::bits::width;
use crate::block::format::ranges::{Ranges, kind_of, number_of};
use crate::block::format::text::kind;

/// Prices are in sixteenths of a bit.
pub(super) const BIT: u32 = 16;

/// Tokens other than terms are priced by their range.
const RANGES: Ranges = Ranges {
    kind_bits: 0,
    precision: 1,
};
const NUMBER_CLASSES: usize = 256;
/// Enough for the lengths and the distances within any passage.
const COPY_CLASSES: usize = 64;

/// The counts and the prices of the ranges of one kind of token.
struct Classes<const N: usize> {
    counts: [u32; N],
    prices: [u32; N],
}

impl<const N: usize> Classes<N> {
    /// Starts with `count` tokens of every small number, so that those look possible.
    fn new(count: u32) -> Self {
        Self {
            counts: std::array::from_fn(|class| {
                if class < COPY_CLASSES && class % 2 == 0 {
                    count
                } else {
                    0
                }
            }),
            prices: [0; N],
        }
    }

    #[inline(always)]
    fn class_of(number: u64) -> usize {
        RANGES.index_of(number) as usize % N
    }

    fn total(&self) -> u32 {
        self.counts.iter().sum()
    }

    /// Prices each class as its share of `total` tokens, and halves the counts, so that the prices
    /// follow the data.
    fn reprice(&mut self, total: u32, penalty_bits: f32) {
        for (class, (count, price)) in (0..).zip(self.counts.iter_mut().zip(&mut self.prices)) {
            let extra_bits = RANGES.symbol(class).extra_bits as f32;
            *price = price_of(bits_of(*count, total) + extra_bits + penalty_bits);
            *count = count.div_ceil(2);
        }
    }
}

fn bits_of(count: u32, total: u32) -> f32 {
    ((total + 1) as f32 / (count as f32 + 0.5)).log2()
}

fn price_of(bits: f32) -> u32 {
    (bits * BIT as f32 + 0.5) as u32
}

pub(super) struct TextPrices {
    numbers: Classes<NUMBER_CLASSES>,
    distances: Classes<COPY_CLASSES>,
    lengths: Classes<COPY_CLASSES>,
    terms: u32,
    /// What a term costs beyond its codeword in the dictionary.
    term_price: u32,
    /// What a copy must save.
    copy_bits: f32,
}

impl TextPrices {
    pub(super) fn new(copy_bits: f32) -> Self {
        let mut prices = Self {
            numbers: Classes::new(1),
            distances: Classes::new(2),
            lengths: Classes::new(0),
            terms: 256,
            term_price: 0,
            copy_bits,
        };
        for len in 0..64 {
            prices.lengths.counts[Classes::<COPY_CLASSES>::class_of(len)] +=
                64 >> width(len * len).min(6);
        }
        prices.reprice();
        prices
    }

    #[inline(always)]
    pub(super) fn count_term(&mut self) {
        self.terms += 1;
    }

    #[inline(always)]
    pub(super) fn count(&mut self, token: u64) {
        let number = number_of(token) as u64;
        match kind_of(token) {
            kind::COPY => self.lengths.counts[Classes::<COPY_CLASSES>::class_of(number)] += 1,
            _ => self.distances.counts[Classes::<COPY_CLASSES>::class_of(number)] += 1,
        }
    }

    #[inline(always)]
    pub(super) fn count_number(&mut self, number: u64) {
        self.numbers.counts[Classes::<NUMBER_CLASSES>::class_of(number)] += 1;
    }

    /// Brings the prices up to date with the counts.
    pub(super) fn reprice(&mut self) {
        // A length follows its distance, and is coded in a context of its own.
        let total = self.terms + self.numbers.total() + self.distances.total();
        self.term_price = price_of(bits_of(self.terms, total));
        self.terms = self.terms.div_ceil(2);
        self.numbers.reprice(total, 0.0);
        self.distances.reprice(total, self.copy_bits);
        self.lengths.reprice(self.lengths.total(), 0.0);
    }

    #[inline(always)]
    pub(super) fn of_term(&self, codeword_bits: u32) -> u32 {
        BIT * codeword_bits + self.term_price
    }

    #[inline(always)]
    pub(super) fn of_number(&self, number: u64) -> u32 {
        self.numbers.prices[Classes::<NUMBER_CLASSES>::class_of(number)]
    }

    #[inline(always)]
    pub(super) fn of_distance(&self, distance: usize) -> u32 {
        self.distances.prices[Classes::<COPY_CLASSES>::class_of(distance as u64 - 1)]
    }

    #[inline(always)]
    pub(super) fn of_length(&self, len: usize) -> u32 {
        self.lengths.prices[Classes::<COPY_CLASSES>::class_of(len as u64 - 1)]
    }
}
