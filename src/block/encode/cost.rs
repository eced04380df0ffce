//! Estimates of coded size, on which every choice of the encoders rests.

use once_cell::race::OnceBox;

use crate::block::format::stream::{CoderParts, StreamParts};

/// An estimated size, in bits.
pub(super) type Cost = f64;

/// What a block's header and its record in the index cost.
pub(super) const BLOCK_BITS: Cost = 180.0;
/// What a miniblock's offset costs in the directory.
pub(super) const MINIBLOCK_BITS: Cost = 8.0;
/// What one range adds to a stored code: its index and its codeword's length.
pub(super) const RANGE_MODEL_BITS: Cost = 5.5;
/// What a stored code costs apart from its symbols.
pub(super) const CODE_HEADER_BITS: Cost = 110.0;

/// About what a block with this stream adds to the file.
pub(super) fn size_in_file(stream: &StreamParts) -> Cost {
    let offsets = match stream.coder {
        CoderParts::Packed(_) => 0,
        _ => stream.miniblocks.len(),
    };
    stream.body_bits() as Cost + offsets as Cost * MINIBLOCK_BITS + BLOCK_BITS
}

/// What `count` exact symbols add to a stored code, if the greatest is `extent` above the least.
pub(super) fn exact_model_bits(count: usize, extent: u64) -> Cost {
    const LENGTH_BITS: Cost = 2.0;
    let count = count as f64;
    let spare = (extent as f64 + 1.0 - count).max(0.0);
    count * (LENGTH_BITS + 1.0 + (1.0 + 2.0 * spare / count.max(1.0)).log2())
}

/// [`weighted_log`] is looked up for counts below this.
const TABULATED: usize = 1024;

fn weighted_logs() -> &'static [f32; TABULATED] {
    // Set without a lock, so that a fork cannot catch it half done.
    static TABLE: OnceBox<[f32; TABULATED]> = OnceBox::new();
    TABLE.get_or_init(|| {
        Box::new(std::array::from_fn(|count| {
            weighted_log(count as u64) as f32
        }))
    })
}

/// `count * log2(count)`, from which entropies are summed.
fn weighted_log(count: u64) -> f64 {
    count as f64 * (count.max(1) as f64).log2()
}

/// Estimates the size of a prefix code's output from its symbols' counts.
#[derive(Clone, Copy)]
pub(super) struct Entropy {
    weighted_logs: &'static [f32; TABULATED],
    total: u64,
    largest: u32,
    sum: f64,
}

impl Entropy {
    pub(super) fn new() -> Self {
        Self {
            weighted_logs: weighted_logs(),
            total: 0,
            largest: 0,
            sum: 0.0,
        }
    }

    pub(super) fn of(counts: impl IntoIterator<Item = u32>) -> Self {
        let mut entropy = Self::new();
        counts.into_iter().for_each(|count| entropy.add(count));
        entropy
    }

    #[inline(always)]
    pub(super) fn add(&mut self, count: u32) {
        self.total += u64::from(count);
        self.largest = self.largest.max(count);
        self.sum += self.weighted_log(count);
    }

    /// The size with a prefix code. That is the entropy, except that a symbol with over half of all
    /// occurrences still takes a whole bit for each.
    pub(super) fn bits(&self) -> Cost {
        let largest = u64::from(self.largest);
        if 2 * largest > self.total {
            self.total as f64 + weighted_log(self.total - largest)
                - (self.sum - weighted_log(largest))
        } else {
            self.ideal_bits()
        }
    }

    /// The entropy of all occurrences together, which no prefix code may be able to reach.
    pub(super) fn ideal_bits(&self) -> Cost {
        weighted_log(self.total) - self.sum
    }

    /// A function from a symbol's count to the bits that one occurrence of it adds to
    /// [`Self::bits`].
    pub(super) fn bits_each(self) -> impl Fn(u32) -> Cost {
        let rest = self.total - u64::from(self.largest);
        let is_dominated = rest < self.largest.into();
        let whole = if is_dominated {
            1.0 + (rest as f64).log2()
        } else {
            (self.total as f64).log2()
        };
        move |count| {
            if is_dominated && count == self.largest {
                1.0
            } else {
                whole - self.weighted_log(count) / f64::from(count)
            }
        }
    }

    /// [`weighted_log`], from a table if the count is small.
    #[inline(always)]
    pub(super) fn weighted_log(&self, count: u32) -> f64 {
        match self.weighted_logs.get(count as usize) {
            Some(&known) => known.into(),
            None => weighted_log(count.into()),
        }
    }
}

/// The bits that it takes to say which `part` out of `total` items have some property.
pub(super) fn choice_bits(part: usize, total: usize) -> Cost {
    let (part, total) = (part.min(total) as u64, total as u64);
    weighted_log(total) - weighted_log(part) - weighted_log(total - part)
}

/// A sample of about `wanted` out of `len` items, as evenly spread windows of `window` items. Each
/// window starts at a multiple of `window`.
pub(super) fn sample_windows(
    len: usize,
    window: usize,
    wanted: usize,
) -> impl Iterator<Item = std::ops::Range<usize>> + Clone {
    let available = len.div_ceil(window);
    let taken = wanted.div_ceil(window).min(available);
    (0..taken).map(move |index| {
        let start = (2 * index + 1) * available / (2 * taken) * window;
        start..len.min(start + window)
    })
}

/// The index and the value of each count that is not 0. A short batch leaves most counts at 0, so
/// zeros are skipped many at a time.
pub(super) fn used(counts: &[u32]) -> impl Iterator<Item = (u32, u32)> {
    const AT_ONCE: usize = 64;
    let chunks = (0..).step_by(AT_ONCE).zip(counts.chunks(AT_ONCE));
    chunks
        .filter(|(_, counts)| counts.iter().fold(0, |any, count| any | count) != 0)
        .flat_map(|(first, counts)| (first..).zip(counts.iter().copied()))
        .filter(|&(_, count)| count > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimates_match_huffman_codes_of_dyadic_and_dominated_counts() {
        assert_eq!(
            Entropy::of([4096, 2048, 1024, 1024]).bits(),
            4096.0 + 2.0 * 2048.0 + 3.0 * 2048.0
        );
        assert!((Entropy::of([5000, 2, 2]).bits() - 5008.0).abs() < 1e-6);
        assert_eq!(Entropy::of([]).bits(), 0.0);
    }

    #[test]
    fn a_sample_as_large_as_the_data_is_all_of_it() {
        let all: Vec<usize> = sample_windows(1000, 64, 1000).flatten().collect();
        assert_eq!(all, (0..1000).collect::<Vec<_>>());
        assert_eq!(
            sample_windows(1000, 10, 20).collect::<Vec<_>>(),
            [250..260, 750..760]
        );
    }
}
