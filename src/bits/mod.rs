//! Bit streams and the succinct structures that are queried in them.
//!
//! Every stream is read from the most significant bit of each byte, so that canonical codewords
//! compare as numbers. The structures keep only offsets and are handed their bytes at each query;
//! no content of those bytes can make a query panic.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod bitmap;
mod cpu;
mod elias_fano;
mod indexed;
mod line;
mod prefix_sums;
mod ranker;
mod reader;
mod rice;
mod search;
mod thresholds;
mod unpack;
mod wavelet;
mod writer;

pub(crate) use bitmap::select_in_word;
pub(crate) use cpu::{Cpu, prefetch, prefetch_from};
pub(crate) use elias_fano::EliasFano;
pub(crate) use indexed::{IndexedBits, Sampling};
pub(crate) use line::Line;
pub(crate) use prefix_sums::prefix_sums;
pub(crate) use ranker::Ranker;
pub(crate) use reader::{BitReader, Malformed, PEEK_BITS, field, peek};
pub(crate) use rice::{MAX_LOW_BITS, MAX_RICE_LEN, RiceMiniblock};
pub(crate) use search::last_where;
pub(crate) use thresholds::Thresholds;
pub(crate) use unpack::unpack;
pub(crate) use wavelet::{IndexedWaveletTree, Query, WaveletTree};
pub(crate) use writer::BitWriter;

/// 2^64 over the golden ratio. The top bits of its product with a number are a hash of the number
/// (Fibonacci hashing).
pub(crate) const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;

/// The number of bits that `value` needs: 0 for 0.
#[inline(always)]
pub(crate) const fn width(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Zigzag coding: turns the two's-complement numbers 0, -1, 1, -2 and so on into 0, 1, 2, 3 and so on.
#[inline(always)]
pub(crate) const fn zigzag(number: u64) -> u64 {
    number << 1 ^ (number as i64 >> 63) as u64
}

/// The inverse of [`zigzag`].
#[inline(always)]
pub(crate) const fn unzigzag(coded: u64) -> u64 {
    coded >> 1 ^ (coded & 1).wrapping_neg()
}
