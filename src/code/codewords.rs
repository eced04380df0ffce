//! The one definition of canonical codewords.
//!
//! With the symbols in order of length, the first codeword is all zeros. Each next one is the one
//! before plus 1, with zeros appended up to its length. So the codewords of one length are
//! consecutive numbers, and how many there are of each length fixes them all. A codeword's *index*
//! is its place in that order.

use super::length_counts::LengthCounts;

/// The codewords of one length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LengthClass {
    pub(crate) length: u32,
    pub(crate) count: u32,
    /// The first codeword, or what it would be if the class is empty.
    pub(crate) first_codeword: u64,
    /// How many codewords are shorter.
    pub(crate) first_index: u32,
}

impl LengthClass {
    /// The width of a [`limit`](Self::limit). With 63, the last limit of a complete code still fits a `u64`.
    pub(crate) const LIMIT_BITS: u32 = 63;

    /// The class of each length from 1 to `max_len`, where `count_of` a length is how many
    /// codewords have it. The counts must keep Kraft's inequality.
    #[inline]
    pub(super) fn all(max_len: u32, count_of: impl Fn(u32) -> u32) -> impl Iterator<Item = Self> {
        let mut last = Self::default();
        (1..max_len + 1).map(move |length| {
            last = Self {
                length,
                count: count_of(length),
                first_codeword: last.end() << 1,
                first_index: last.first_index + last.count,
            };
            last
        })
    }

    /// The number after the last codeword.
    #[inline]
    fn end(&self) -> u64 {
        self.first_codeword + u64::from(self.count)
    }

    /// The next [`LIMIT_BITS`](Self::LIMIT_BITS) bits of a stream are less than this exactly if
    /// they start with a codeword of this length or a shorter one.
    #[inline]
    pub(crate) fn limit(&self) -> u64 {
        self.end() << (Self::LIMIT_BITS - self.length)
    }
}

/// The codeword of each symbol, given each symbol's length, of which none is 0.
#[inline]
pub(crate) fn codewords_of(lengths: &[u8]) -> impl Iterator<Item = u64> {
    let counts = LengthCounts::new(lengths);
    let mut next = [0; super::MAX_LENGTH as usize + 1];
    for class in LengthClass::all(counts.max_len(), |length| counts.of(length)) {
        next[class.length as usize] = class.first_codeword;
    }
    lengths.iter().map(move |&length| {
        let next = &mut next[usize::from(length)];
        std::mem::replace(next, *next + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of RFC 1951, section 3.2.2.
    const LENGTHS: [u8; 8] = [3, 3, 3, 3, 3, 2, 4, 4];
    const CODEWORDS: [u64; 8] = [0b010, 0b011, 0b100, 0b101, 0b110, 0b00, 0b1110, 0b1111];

    #[test]
    fn codewords_are_those_of_deflate() {
        assert_eq!(Vec::from_iter(codewords_of(&LENGTHS)), CODEWORDS);
    }

    #[test]
    fn classes_tell_the_length_and_the_index_of_any_bits() {
        let counts = LengthCounts::new(&LENGTHS);
        let mut sorted = Vec::from_iter(LENGTHS.map(u32::from).into_iter().zip(CODEWORDS));
        sorted.sort_unstable();
        for bits in 0..16u64 {
            let expected = sorted
                .iter()
                .position(|&(length, codeword)| bits >> (4 - length) == codeword);
            let class = LengthClass::all(4, |length| counts.of(length))
                .find(|class| bits << (LengthClass::LIMIT_BITS - 4) < class.limit())
                .unwrap();
            let rank = ((bits >> (4 - class.length)) - class.first_codeword) as u32;
            assert_eq!(Some((class.first_index + rank) as usize), expected);
        }
    }
}
