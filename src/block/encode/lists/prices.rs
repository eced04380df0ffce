//! What the tokens of scripts cost, going by those written so far.

use crate::bits::width;
use crate::block::format::ranges::{kind_of, magnitude, number_of};
use crate::block::format::scripts::{KIND_BITS, op};

/// Prices are in sixteenths of a bit.
pub(super) const BIT: u32 = 16;
const CLASSES: usize = 64 << KIND_BITS;

/// Tokens are priced by *class*: their kind and the width of their number.
#[inline(always)]
fn class_of(kind: u32, number: i64) -> usize {
    (width(magnitude(number)) << KIND_BITS | kind) as usize % CLASSES
}

pub(super) struct ScriptPrices {
    counts: [u32; CLASSES],
    prices: [u32; CLASSES],
    /// Added to the price of the tokens that are slow to run.
    edit_bits: f32,
}

impl ScriptPrices {
    pub(super) fn new(edit_bits: f32) -> Self {
        let mut prices = Self {
            counts: [0; CLASSES],
            prices: [0; CLASSES],
            edit_bits,
        };
        prices.learn(&[]);
        prices
    }

    /// Counts `tokens`, and brings all prices up to date.
    pub(super) fn learn(&mut self, tokens: &[u64]) {
        // Each class starts with a small count, larger for narrow numbers, so that one that was
        // never seen has a finite price.
        const PRIOR: f32 = 16.0;
        tokens
            .iter()
            .for_each(|&token| self.counts[class_of(kind_of(token), number_of(token))] += 1);
        let total = self.counts.iter().sum::<u32>() as f32 + PRIOR * 32.0;
        for (class, (price, &count)) in (0u32..).zip(self.prices.iter_mut().zip(&self.counts)) {
            let number_bits = (class >> KIND_BITS) as f32;
            let penalty_bits = match class % (1 << KIND_BITS) {
                op::NEAR => 1.0,
                op::COPY | op::SKIP | op::REST | op::INTERVAL => self.edit_bits,
                _ => 0.0,
            };
            let class_bits = (total / (count as f32 + PRIOR / (1.0 + number_bits))).log2();
            *price =
                ((class_bits + (number_bits - 1.0).max(0.0) + penalty_bits) * BIT as f32) as u32;
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, kind: u32, number: i64) -> u32 {
        self.prices[class_of(kind, number)]
    }
}
