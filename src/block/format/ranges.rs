//! "Ranges": how one symbol stands for many tokens, and how a token carries a kind.
//!
//! A token is a two's-complement number. Where a stream holds several sorts of token, a multiple
//! of 2^60 is added as the *kind*. Either way a range of tokens is a start plus extra bits, so one
//! addition decodes signs and kinds alike.

use crate::bits::width;

pub(crate) const KIND_SHIFT: u32 = 60;
/// A number that carries a kind lies in `-TAGGED_LIMIT..TAGGED_LIMIT`.
pub(crate) const TAGGED_LIMIT: i64 = 1 << (KIND_SHIFT - 1);

/// The token that holds `number` and is of `kind`.
#[inline(always)]
pub(crate) const fn tagged(kind: u32, number: i64) -> u64 {
    ((kind as u64) << KIND_SHIFT).wrapping_add(number as u64)
}

#[inline(always)]
pub(crate) const fn kind_of(token: u64) -> u32 {
    (token.wrapping_add(TAGGED_LIMIT as u64) >> KIND_SHIFT) as u32
}

#[inline(always)]
pub(crate) const fn number_of(token: u64) -> i64 {
    (token << (64 - KIND_SHIFT)) as i64 >> (64 - KIND_SHIFT)
}

/// A number's size without its sign: 0 for both 0 and -1, 1 for both 1 and -2, and so on.
#[inline(always)]
pub(crate) const fn magnitude(number: i64) -> u64 {
    (number ^ (number >> 63)) as u64
}

/// What one codeword stands for: the `2^extra_bits` tokens from `start` on. The extra bits that follow
/// the codeword say which of them is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Symbol {
    pub(crate) start: u64,
    pub(crate) extra_bits: u32,
}

impl Symbol {
    pub(crate) fn exact(token: u64) -> Self {
        Self {
            start: token,
            extra_bits: 0,
        }
    }
}

/// A numbered partition of all tokens into ranges that widen with their magnitude, as the steps
/// between floating-point numbers do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ranges {
    /// The stream has up to `2^kind_bits` kinds; with 0, tokens use all 64 bits.
    pub(crate) kind_bits: u32,
    /// Each doubling of the magnitude is cut into `2^precision` ranges.
    pub(crate) precision: u32,
}

impl Ranges {
    pub(crate) fn with_precision(self, precision: u32) -> Self {
        Self { precision, ..self }
    }

    /// How many ranges there are. Their indices start at 0.
    pub(crate) fn count(self) -> usize {
        let magnitude_bits = if self.kind_bits == 0 {
            63
        } else {
            KIND_SHIFT - 1
        };
        ((magnitude_bits - self.precision + 1) as usize) << (self.precision + self.kind_bits + 1)
    }

    /// A token's kind and number.
    #[inline(always)]
    pub(crate) fn split(self, token: u64) -> (u32, i64) {
        if self.kind_bits == 0 {
            (0, token as i64)
        } else {
            (kind_of(token), number_of(token))
        }
    }

    /// The index of the range that holds `token`.
    #[inline(always)]
    pub(crate) fn index_of(self, token: u64) -> u32 {
        let (kind, number) = self.split(token);
        let magnitude = magnitude(number);
        let extra_bits = width(magnitude >> (self.precision + 1));
        let step = (extra_bits << self.precision) + (magnitude >> extra_bits) as u32;
        (step << self.kind_bits | kind) << 1 | u32::from(number < 0)
    }

    /// The range of an index below [`Self::count`].
    pub(crate) fn symbol(self, index: u32) -> Symbol {
        let kind = index >> 1 & ((1 << self.kind_bits) - 1);
        let step = index >> (self.kind_bits + 1);
        let extra_bits = (step >> self.precision).saturating_sub(1);
        let least = i64::from(step - (extra_bits << self.precision)) << extra_bits;
        let number = if index & 1 == 0 {
            least
        } else {
            !(least | ((1 << extra_bits) - 1))
        };
        Symbol {
            start: tagged(kind, number),
            extra_bits,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_partition_the_tokens() {
        for kind_bits in 0..=3 {
            for precision in 0..=7 {
                let ranges = Ranges {
                    kind_bits,
                    precision,
                };
                let mut covered = 0u128;
                for index in 0..ranges.count() as u32 {
                    let Symbol { start, extra_bits } = ranges.symbol(index);
                    assert_eq!(ranges.index_of(start), index);
                    assert_eq!(
                        ranges.index_of(start.wrapping_add((1 << extra_bits) - 1)),
                        index
                    );
                    covered += 1 << extra_bits;
                }
                assert_eq!(
                    covered,
                    1 << if kind_bits == 0 {
                        64
                    } else {
                        KIND_SHIFT + kind_bits
                    }
                );
            }
        }
    }
}
