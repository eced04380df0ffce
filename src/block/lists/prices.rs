//! What the tokens of scripts cost, going by those written so far.

use std::ops::ControlFlow;

use super::script::{Draft, KIND_BITS, op};
use crate::bits::width;
use crate::block::token::{kind_of, magnitude, number_of, tagged};

/// Prices are in sixteenths of a bit.
pub(super) const BIT: u32 = 16;
const CLASSES: usize = 64 << KIND_BITS;

/// A token's kind and the width of its number.
#[inline(always)]
fn class_of(kind: u32, number: i64) -> usize {
    (width(magnitude(number)) << KIND_BITS | kind) as usize % CLASSES
}

pub(super) struct Prices {
    counts: [u32; CLASSES],
    prices: [u32; CLASSES],
    /// Added to the price of the tokens that are slow to run.
    edit_bits: f32,
}

impl Prices {
    pub(super) fn new(edit_bits: f32) -> Self {
        let mut prices = Self {
            counts: [0; CLASSES],
            prices: [0; CLASSES],
            edit_bits,
        };
        prices.learn(&[]);
        prices
    }

    pub(super) fn learn(&mut self, tokens: &[u64]) {
        // Each class starts as if it had been seen a little, the narrow ones most.
        const PRIOR: f32 = 16.0;
        tokens
            .iter()
            .for_each(|&token| self.counts[class_of(kind_of(token), number_of(token))] += 1);
        let total = self.counts.iter().sum::<u32>() as f32 + PRIOR * 32.0;
        for (class, (price, &count)) in (0u32..).zip(self.prices.iter_mut().zip(&self.counts)) {
            let number_bits = (class >> KIND_BITS) as f32;
            let extra_bits = match class % (1 << KIND_BITS) {
                op::NEAR => 1.0,
                op::COPY | op::SKIP | op::REST | op::RUN => self.edit_bits,
                _ => 0.0,
            };
            let class_bits = (total / (count as f32 + PRIOR / (1.0 + number_bits))).log2();
            *price = ((class_bits + (number_bits - 1.0).max(0.0) + extra_bits) * BIT as f32) as u32;
        }
    }

    #[inline(always)]
    fn of(&self, kind: u32, number: i64) -> u32 {
        self.prices[class_of(kind, number)]
    }
}

/// A script that is abandoned once its price reaches a ceiling.
pub(super) struct PricedDraft<'a> {
    pub(super) prices: &'a Prices,
    pub(super) tokens: &'a mut Vec<u64>,
    pub(super) price: u32,
    pub(super) ceiling: u32,
}

impl PricedDraft<'_> {
    #[inline(always)]
    fn push(&mut self, token: u64, price: u32) -> ControlFlow<()> {
        self.tokens.push(token);
        self.price += price;
        if self.price < self.ceiling {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

impl Draft for PricedDraft<'_> {
    #[inline(always)]
    fn add(&mut self, kind: u32, number: i64) -> ControlFlow<()> {
        self.push(tagged(kind, number), self.prices.of(kind, number))
    }

    #[inline(always)]
    fn add_either(&mut self, gap: i64, near: i64) -> ControlFlow<()> {
        let (as_gap, as_near) = (self.prices.of(op::GAP, gap), self.prices.of(op::NEAR, near));
        let token = std::hint::select_unpredictable(
            as_near < as_gap,
            tagged(op::NEAR, near),
            tagged(op::GAP, gap),
        );
        self.push(token, as_gap.min(as_near))
    }
}
