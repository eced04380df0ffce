//! Codeword lengths from symbol counts.

mod huffman;
mod package_merge;
mod ranking;

use ranking::Ranking;

/// How many leaves a code tree has at each depth, up to its height. With the symbols in order of
/// their counts, this is all there is to know of a code.
type Profile = Vec<usize>;

/// The lengths of an optimal code with no codeword over `max_len` bits, which must leave room for
/// every symbol. A sole symbol gets one bit, and a symbol with a count of zero gets length 0.
pub(crate) fn limited(counts: &[u64], max_len: u32) -> Vec<u8> {
    let ranking = Ranking::new(counts);
    let mut profile = huffman::profile(ranking.weights().to_vec());
    if profile.len() - 1 > max_len as usize {
        profile = package_merge::profile(ranking.weights(), max_len);
    }
    ranking.lengths(&profile)
}
