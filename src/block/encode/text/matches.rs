//! Finding what each place of a passage could copy.

use crate::bits::GOLDEN_RATIO;

/// This many numbers are compared at once, so a passage must be followed by as many more.
pub(super) const COMPARED_AT_ONCE: usize = 4;
/// A match is followed this far, unless it only extends the match of the next place. That keeps the
/// search linear.
const MOST_FOLLOWED: usize = 256;

/// Finds where the next `gram_len` numbers last occurred in the passage.
pub(super) struct MatchFinder {
    gram_len: usize,
    /// For each hash of `gram_len` numbers, where they last occurred. Places left from other passages
    /// simply fail to match.
    last_places: Vec<u16>,
    /// For each place, how far back its candidate lies, or 0.
    distances: Vec<u16>,
    /// The match that was found last.
    next: Match,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Match {
    pub(super) distance: usize,
    pub(super) len: usize,
}

/// Replaces `hashes` with the rolling hash of each prefix of `numbers`. The hash of any stretch follows
/// from two of them.
#[inline(always)]
pub(super) fn hash_starts(numbers: &[u64], hashes: &mut Vec<u64>) {
    let mut hash = 0u64;
    hashes.clear();
    hashes.push(hash);
    hashes.extend(numbers.iter().map(|&number| {
        hash = hash
            .wrapping_add(number ^ number >> 32)
            .wrapping_mul(GOLDEN_RATIO);
        hash
    }));
}

impl MatchFinder {
    pub(super) fn new(gram_len: usize, passage_len: usize) -> Self {
        Self {
            gram_len,
            last_places: vec![0; 4 * passage_len],
            distances: vec![0; passage_len],
            next: Match::default(),
        }
    }

    /// Finds a candidate for each place of the passage that has these [`hash_starts`].
    #[inline(always)]
    pub(super) fn start_passage(&mut self, hashes: &[u64]) {
        let factor = GOLDEN_RATIO.wrapping_pow(self.gram_len as u32);
        let shift = u64::BITS - self.last_places.len().ilog2();
        let grams = hashes
            .iter()
            .zip(hashes.get(self.gram_len..).unwrap_or_default());
        self.distances.fill(0);
        for ((before, after), (place, distance)) in grams.zip((0u16..).zip(&mut self.distances)) {
            let hash = after.wrapping_sub(before.wrapping_mul(factor));
            let last = std::mem::replace(&mut self.last_places[(hash >> shift) as usize], place);
            *distance = place.saturating_sub(last);
        }
        self.next = Match::default();
    }

    /// The match at place `at` of a passage of `passage_len` numbers, which may be empty. Ask for the places
    /// from the last to the first.
    #[inline(always)]
    pub(super) fn match_at(&mut self, numbers: &[u64], passage_len: usize, at: usize) -> Match {
        let distance = usize::from(self.distances[at]);
        let (here, there) = (
            &numbers[at..at + COMPARED_AT_ONCE],
            &numbers[at - distance..][..COMPARED_AT_ONCE],
        );
        let equal = (0..COMPARED_AT_ONCE).fold(0u32, |bits, at| {
            bits | u32::from(here[at] == there[at]) << at
        });
        let mut len =
            std::hint::select_unpredictable(distance == 0, 0, equal).trailing_ones() as usize;
        if len == COMPARED_AT_ONCE {
            len = if self.next.distance == distance {
                self.next.len + 1
            } else {
                let pairs = numbers[at..passage_len]
                    .iter()
                    .zip(&numbers[at - distance..]);
                pairs
                    .take(MOST_FOLLOWED)
                    .take_while(|(a, b)| a == b)
                    .count()
            };
        }
        self.next = Match {
            distance,
            len: len.min(passage_len - at),
        };
        self.next
    }
}
