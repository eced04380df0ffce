//! A sample of a batch's lists, on which its layouts are compared.

use std::ops::Range;

use crate::bits::width;
use crate::block::encode::batch::ListBatch;
use crate::block::encode::cost::{Cost, Entropy, sample_windows, used};
use crate::block::format::ranges::{Ranges, magnitude};
use crate::block::format::scripts::KIND_BITS;

/// With fewer lists, a batch is too short for an estimate of its layouts.
pub(super) const FEWEST_LISTS: usize = 32;

/// The sample: a few evenly spread windows of neighbouring lists.
pub(super) fn windows(batch: ListBatch) -> impl Iterator<Item = Range<usize>> {
    const WINDOW_LISTS: usize = 192;
    sample_windows(batch.starts.len(), WINDOW_LISTS, 8 * WINDOW_LISTS)
}

/// A quick estimate of the size of `tokens`: in coarse ranges, with the kind and the size of the
/// token before as the context.
pub(super) fn rough_bits(tokens: &[u64]) -> Cost {
    /// What a symbol costs in the model, plus a correction because a code that is fitted to a
    /// sample looks better than it is.
    const SYMBOL_BITS: Cost = 2.0;
    const CONTEXTS: usize = 4 << KIND_BITS;
    let ranges = Ranges {
        kind_bits: KIND_BITS,
        precision: 0,
    };
    let mut counts = vec![0u32; CONTEXTS * ranges.count()];
    let (mut context, mut bits) = (0, 0.0);
    for &token in tokens {
        let (index, (kind, number)) = (ranges.index_of(token), ranges.split(token));
        let count = &mut counts[context * ranges.count() + index as usize];
        bits += f64::from(ranges.symbol(index).extra_bits)
            + if *count == 0 { SYMBOL_BITS } else { 0.0 };
        *count += 1;
        context = (width(magnitude(number)).div_ceil(4).min(3) << KIND_BITS | kind) as usize;
    }
    let bits_of = |context| Entropy::of(used(context).map(|(_, count)| count)).bits();
    bits + counts.chunks(ranges.count()).map(bits_of).sum::<Cost>()
}
