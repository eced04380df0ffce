//! Setting aside the long lists that Rice codes suit, in blocks of their own.
//!
//! Rice codes decode several times as fast as a model's. They are about as small where a list's
//! values are scattered at random, and far larger where the values cluster.

use std::ops::Range;

use super::segment::{ListSegment, gaps_of};
use crate::bits::{Cpu, RiceMiniblock, width};
use crate::block::encode::batch::ListBatch;
use crate::block::encode::cost::{Cost, Entropy, sample_windows, used};
use crate::block::encode::tuning::Tuning;
use crate::block::format::ranges::Ranges;

/// The same at every preset: a shorter miniblock saves less in decoding than it costs to find.
pub(super) const MINIBLOCK_LEN: usize = 128;
/// What setting a list aside costs: its own block, and one more for the lists after it.
const ASIDE_BITS: Cost = 900.0;
const SAMPLED_GAPS: usize = 2048;

/// Divides `batch` into the segments for Rice codes, and the stretches between the segments, which
/// may be of any size.
pub(super) fn divide(batch: ListBatch, tuning: &Tuning) -> (Vec<ListSegment>, Vec<ListSegment>) {
    let whole = batch.whole();
    let Some(loss) = tuning.rice_loss else {
        return (Vec::new(), vec![whole]);
    };
    let carried = (batch.carried(&whole), 0..0);
    let lists = (batch.pieces(&whole).enumerate()).map(|(list, values)| (values, list..list + 1));
    let suits = |values: &Range<usize>| {
        let allowed = loss * values.len() as Cost - ASIDE_BITS;
        allowed > 0.0 && loss_of(&batch.keys[values.clone()]).is_some_and(|loss| loss <= allowed)
    };

    let mut aside: Vec<ListSegment> = Vec::new();
    for (values, lists) in std::iter::once(carried)
        .chain(lists)
        .filter(|(values, _)| suits(values))
    {
        match aside.last_mut() {
            Some(last) if last.values.end == values.start => {
                (last.values.end, last.lists.end) = (values.end, lists.end);
            }
            _ => aside.push(ListSegment { values, lists }),
        }
    }
    let ends =
        std::iter::once((0, 0)).chain(aside.iter().map(|part| (part.values.end, part.lists.end)));
    let starts = (aside
        .iter()
        .map(|part| (part.values.start, part.lists.start)))
    .chain([(whole.values.end, whole.lists.end)]);
    let between = ends.zip(starts).map(|(from, to)| ListSegment {
        values: from.0..to.0,
        lists: from.1..to.1,
    });
    let most = tuning.unsplit_block_values();
    let segments = aside.iter().flat_map(|part| batch.divide(part, most, most));
    (segments.collect(), between.collect())
}

/// About how many bits more `keys` take in Rice codes than with a model, going by a sample; `None`
/// if Rice codes cannot hold the sample.
fn loss_of(keys: &[u64]) -> Option<Cost> {
    /// A code that is fitted to a sample looks better than it is, by about this much a symbol.
    const SYMBOL_BITS: Cost = 1.0;
    const CONTEXTS: usize = 8;
    const RANGES: Ranges = Ranges {
        kind_bits: 0,
        precision: 1,
    };
    /// Enough for the ranges of all non-negative 32-bit numbers.
    const SYMBOLS: usize = 64;

    let (mut counts, mut numbers) = ([[0u32; SYMBOLS]; CONTEXTS], Vec::new());
    let (mut rice_bits, mut sampled) = (0, 0);
    Cpu::detect().run(
        #[inline(always)]
        || {
            for window in sample_windows(keys.len() - 1, MINIBLOCK_LEN, SAMPLED_GAPS) {
                let gaps = gaps_of(&keys[window.start..=window.end]);
                numbers.clear();
                numbers.extend(gaps.map(|gap| gap.wrapping_sub(1)));
                let (_, bits) = RiceMiniblock::fit(&numbers)?;
                rice_bits += if numbers.iter().any(|&number| number > 0) {
                    bits
                } else {
                    0
                };
                sampled += numbers.len();
                let mut context = 0;
                for &number in &numbers {
                    counts[context][RANGES.index_of(number) as usize / 2] += 1;
                    context = (width(number) as usize).div_ceil(2).min(CONTEXTS - 1);
                }
            }
            Some(())
        },
    )?;
    let bits_of = |counts: &[u32; SYMBOLS]| {
        let extra_bits = |(step, count): (u32, u32)| {
            Cost::from(count * RANGES.symbol(2 * step).extra_bits) + SYMBOL_BITS
        };
        Entropy::of(*counts).bits() + used(counts).map(extra_bits).sum::<Cost>()
    };
    let loss = rice_bits as Cost - counts.iter().map(bits_of).sum::<Cost>();
    Some(loss * keys.len() as Cost / sampled as Cost)
}
