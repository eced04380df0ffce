//! Finding equal keys by sorting their fingerprints.

use crate::Result;
use crate::error::check_limit;

/// How many fingerprints are held at a time: 128 MiB.
pub(super) const MAX_KEPT: usize = 1 << 23;
const ID_BITS: u32 = 40;

/// A hash of some numbers. Its top 88 bits count, so a billion different keys pass as different in all
/// but one of 500 million stores. Equal keys never pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Fingerprint(u128);

impl Default for Fingerprint {
    fn default() -> Self {
        Self(Self::FACTOR)
    }
}

impl Fingerprint {
    /// The odd number nearest to 2^128 divided by the golden ratio.
    const FACTOR: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;

    #[inline]
    pub(super) fn add(&mut self, numbers: &[u64]) {
        for &number in numbers {
            self.0 = (self.0.rotate_left(64) ^ u128::from(number)).wrapping_mul(Self::FACTOR);
        }
    }

    /// Which of `count` equal shares of all fingerprints it lies in.
    #[inline]
    pub(super) fn share(self, count: u64) -> u64 {
        (((self.0 >> 64) * u128::from(count)) >> 64) as u64
    }
}

/// Fingerprints, each with the id of its key in the low bits.
#[derive(Clone, Default)]
pub(super) struct KeptKeys(Vec<u128>);

impl KeptKeys {
    /// Refuses more keys than have an id here.
    pub(super) fn check_count(count: u64) -> Result<()> {
        check_limit(count, 1 << ID_BITS, "keys that are not in ascending order")
    }

    /// Returns whether there was room.
    #[inline]
    pub(super) fn push(&mut self, print: Fingerprint, id: u64) -> bool {
        let has_room = self.0.len() < MAX_KEPT;
        if has_room {
            self.0.push(print.0 >> ID_BITS << ID_BITS | u128::from(id));
        }
        has_room
    }

    /// Sorts them, and returns the first id whose key an earlier one has, with that one.
    pub(super) fn first_repeat(&mut self) -> Option<(u64, u64)> {
        self.0.sort_unstable();
        let pairs = self.0.iter().zip(self.0.iter().skip(1));
        let equal = pairs.filter(|&(a, b)| a >> ID_BITS == b >> ID_BITS);
        equal.map(|(&a, &b)| (id_in(b), id_in(a))).min()
    }

    /// The first id with this fingerprint. They must have been sorted.
    #[inline]
    pub(super) fn find(&self, print: Fingerprint) -> Option<u64> {
        let wanted = print.0 >> ID_BITS;
        let found = self
            .0
            .get(self.0.partition_point(|kept| kept >> ID_BITS < wanted))?;
        (found >> ID_BITS == wanted).then(|| id_in(*found))
    }
}

fn id_in(kept: u128) -> u64 {
    kept as u64 & ((1 << ID_BITS) - 1)
}
