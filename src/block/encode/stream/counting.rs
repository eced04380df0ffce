//! The loops that find the range of every token, and count small numbers.

use crate::block::format::ranges::{Ranges, tagged};

/// Adds to `counts` how often each of `items` occurs.
#[inline(always)]
pub(super) fn count_into(counts: &mut [u32], items: &[u32]) {
    // Several items are loaded before any count is stored, so that no load of an item has to wait
    // to learn where a store goes.
    let (eights, rest) = items.as_chunks::<8>();
    for &eight in eights {
        for item in eight {
            counts[item as usize] += 1;
        }
    }
    rest.iter().for_each(|&item| counts[item as usize] += 1);
}

/// Appends [`Ranges::index_of`] each of `tokens` to `indices`.
#[inline(always)]
pub(super) fn append_indices(ranges: Ranges, tokens: &[u64], indices: &mut Vec<u32>) {
    let start = indices.len();
    indices.resize(start + tokens.len(), 0);
    let indices = &mut indices[start..];
    if !narrow_indices(ranges, tokens, indices) {
        for (index, &token) in indices.iter_mut().zip(tokens) {
            *index = ranges.index_of(token);
        }
    }
}

/// Fills `indices` with 32-bit arithmetic. Returns false, with wrong indices, if a token's number
/// does not fit 32 bits. AVX2 cannot count leading zeros, but it can convert to floats, whose
/// exponent and top digits number the ranges in the same way.
#[inline(always)]
fn narrow_indices(ranges: Ranges, tokens: &[u64], indices: &mut [u32]) -> bool {
    const KIND_SHIFT: u32 = tagged(1, 0).ilog2() - 32;
    const DIGITS: u32 = f32::MANTISSA_DIGITS;
    let Ranges {
        kind_bits,
        precision,
    } = ranges;
    let leading = |magnitude: i32| (magnitude as f32).to_bits() >> (DIGITS - 1 - precision);
    let first_normal = 1 << precision;
    let bias = leading(first_normal) - first_normal as u32;
    let mut all_kinds = 0;
    for (index, &token) in indices.iter_mut().zip(tokens) {
        let (number, high) = (token as i32, (token >> 32) as i32);
        let kind = high.wrapping_sub(number >> 31) as u32;
        all_kinds |= kind;
        let magnitude = number ^ number >> 31;
        let step = if magnitude < first_normal {
            magnitude as u32
        } else {
            // Clear the highest bit that the float cannot hold, so that the conversion rounds down.
            leading(magnitude & !(magnitude >> DIGITS)) - bias
        };
        *index = (step << kind_bits | kind >> KIND_SHIFT) << 1 | number as u32 >> 31;
    }
    all_kinds & !(((1 << kind_bits) - 1) << KIND_SHIFT) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_are_those_of_the_format() {
        let near = |bits: u32| (-130..130).map(move |by| (1i64 << bits) + by);
        let edges = (0..59).flat_map(|bits| near(bits).chain(near(bits).map(|edge| edge / 4 * 3)));
        let numbers: Vec<i64> = edges.flat_map(|number| [number, !number]).collect();
        for (kind_bits, precision) in [(0, 0), (0, 7), (1, 6), (3, 4)] {
            let ranges = Ranges {
                kind_bits,
                precision,
            };
            for kind in 0..1 << kind_bits {
                for token in numbers.iter().map(|&number| tagged(kind, number)) {
                    let mut indices = Vec::new();
                    append_indices(ranges, &[token], &mut indices);
                    assert_eq!(indices, [ranges.index_of(token)]);
                }
            }
        }
    }
}
