//! How much work one case of a fuzzer may take.

use crate::testing::Random;

/// Each level is half as frequent as the one below and allows twice the work, so that all levels get
/// about the same time.
#[derive(Clone, Copy)]
pub(super) struct Effort(u32);

impl Effort {
    pub(super) const FULL: Self = Self(u32::BITS);

    /// The level comes from a checksum, which a fuzzer cannot steer. Long cases reach more code, so it
    /// would otherwise fill its corpus with them and then spend all its time on their mutants.
    pub(super) fn of(input: &[u8]) -> Self {
        Self(crc32fast::hash(input).leading_ones())
    }

    /// A level of its own for each of `N` sizes whose costs multiply. With one level for all, the few
    /// cases that are large in every way would take nearly all the time.
    pub(super) fn several<const N: usize>(input: &[u8]) -> [Self; N] {
        let mut random = Random::new(crc32fast::hash(input).into());
        [(); N].map(|()| Self((random.next() as u32).leading_ones()))
    }

    /// `least`, doubled for each level, but no more than `most`.
    pub(super) fn allows(self, least: u32, most: u32) -> u64 {
        (u64::from(least) << self.0).min(most.into())
    }

    /// True for one input in `count`, which is a power of two.
    pub(super) fn is_one_in(self, count: u32) -> bool {
        self.0 >= count.ilog2()
    }
}
