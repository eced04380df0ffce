//! Codeword lengths from symbol counts.

mod balance;
pub(super) mod hu_tucker;
mod huffman;
mod increase;
mod milidiu_laber;
mod package_merge;
mod ranking;

use self::ranking::Ranking;
use super::length_counts::LengthCounts;
use super::{CodeError, MAX_LENGTH};
use crate::bits::width;

/// How many leaves a code tree has at each depth, up to its height. The counts fix the code's
/// lengths, since more frequent symbols get the shallower leaves.
type LeafCounts = Vec<usize>;

/// A way to keep codewords within a length limit. Each gives Huffman's code if that already fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limiter {
    /// Larmore and Hirschberg's algorithm: optimal, in time `n (limit - lg n + 1)`.
    #[default]
    PackageMerge,
    /// Gathers the deepest leaves in one balanced subtree, in linear time. For a limit above
    /// `⌈lg n⌉`, this costs at most `1 / φ^(limit - ⌈lg(n + ⌈lg n⌉ - limit)⌉ - 1)` bits a value.
    MilidiuLaber,
    /// Raises all counts below a floor to it, and searches for the least floor at which Huffman's
    /// code fits. Often optimal.
    Increase,
    /// The paper's Increase-A: adds one amount to all counts, and searches for the least.
    IncreaseAll,
    /// Balances the one subtree of the canonical tree that must change, in linear time.
    Balance,
}

/// The length of each symbol's codeword, which is all that defines a canonical code.
///
/// A symbol with a count of zero gets length 0 and no codeword. A sole symbol gets one bit. No length
/// is over [`MAX_LENGTH`]. The constructors take the time of sorting the counts, and about 30 bytes a
/// symbol (50 if the limit binds).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lengths(Vec<u8>);

impl Lengths {
    /// The lengths of an optimal code. Counts that sum to over 10^11 can make Huffman's tree deeper
    /// than [`MAX_LENGTH`]; the code is then the best that is not.
    ///
    /// # Errors
    /// [`CodeError::TooManySymbols`].
    pub fn huffman(counts: &[u64]) -> Result<Self, CodeError> {
        Self::limited(counts, MAX_LENGTH, Limiter::PackageMerge)
    }

    /// The lengths of a code with no codeword longer than `limit` bits.
    ///
    /// # Errors
    /// [`CodeError::LimitTooShort`] if `limit` is below `⌈lg n⌉` for the `n` symbols that occur, or
    /// is 0 while any does; and [`CodeError::TooManySymbols`].
    pub fn limited(counts: &[u64], limit: u32, limiter: Limiter) -> Result<Self, CodeError> {
        CodeError::check_alphabet(counts.len())?;
        match least_limit(occurring(counts)) {
            least if limit < least => Err(CodeError::LimitTooShort { limit, least }),
            _ => Ok(Self(limited_by(counts, limit.min(MAX_LENGTH), limiter))),
        }
    }

    /// The paper's Theorem 2: a code at most `epsilon` bits a value longer than the optimum, with
    /// few distinct lengths and so a smaller [`CompactCode`](super::CompactCode). It is the best
    /// within the limit `⌈lg n⌉ + ⌈log_φ(1 / epsilon)⌉ + 1`.
    ///
    /// # Errors
    /// [`CodeError::InvalidArgument`] unless `epsilon` is a finite number above 0, and
    /// [`CodeError::TooManySymbols`].
    pub fn additive(counts: &[u64], epsilon: f64) -> Result<Self, CodeError> {
        if !(epsilon > 0.0 && epsilon.is_finite()) {
            return Err(CodeError::InvalidArgument(
                "epsilon must be a finite number above 0",
            ));
        }
        let slack = (-epsilon.log(std::f64::consts::GOLDEN_RATIO)).ceil() as u32;
        let limit = least_limit(occurring(counts)) + slack + 1;
        Self::limited(counts, limit, Limiter::PackageMerge)
    }

    /// Lengths from elsewhere, such as another format's header. They need not use every codeword.
    ///
    /// # Errors
    /// [`CodeError::InvalidArgument`] if one is over [`MAX_LENGTH`] or they break Kraft's
    /// inequality, and [`CodeError::TooManySymbols`].
    pub fn from_vec(lengths: Vec<u8>) -> Result<Self, CodeError> {
        CodeError::check_alphabet(lengths.len())?;
        if lengths.iter().any(|&length| u32::from(length) > MAX_LENGTH) {
            return Err(CodeError::InvalidArgument("a length is over 56 bits"));
        }
        match LengthCounts::new(&lengths).free() {
            Some(_) => Ok(Self(lengths)),
            None => Err(CodeError::InvalidArgument(
                "no prefix code has so many short codewords",
            )),
        }
    }

    /// Each symbol's length.
    pub fn as_slice(&self) -> &[u8] {
        &self.0
    }

    /// The longest length, or 0 without codewords. It takes a pass over the lengths.
    pub fn max_length(&self) -> u32 {
        self.0.iter().copied().max().unwrap_or(0).into()
    }

    /// The sum of each symbol's count times its length: the bits of a text with these `counts`.
    /// Symbols without a codeword add nothing.
    pub fn payload_bits(&self, counts: &[u64]) -> u128 {
        let bits = |(&count, &length): (&u64, &u8)| u128::from(count) * u128::from(length);
        counts.iter().zip(&self.0).map(bits).sum()
    }
}

/// The lengths of an optimal code with no codeword over `max_len` bits, which must leave room for
/// every symbol. A sole symbol gets one bit, and a symbol with a count of zero gets length 0.
pub(crate) fn limited(counts: &[u64], max_len: u32) -> Vec<u8> {
    limited_by(counts, max_len, Limiter::PackageMerge)
}

fn limited_by(counts: &[u64], limit: u32, limiter: Limiter) -> Vec<u8> {
    let ranking = Ranking::new(counts);
    let weights = ranking.weights();
    let optimal = huffman::profile(weights.to_vec());
    let limit = limit as usize;
    ranking.lengths(&match limiter {
        _ if height(&optimal) <= limit => optimal,
        Limiter::PackageMerge => package_merge::profile(weights, limit),
        Limiter::MilidiuLaber => milidiu_laber::profile(weights, optimal, limit),
        Limiter::Increase => increase::profile(weights, limit, u64::max),
        Limiter::IncreaseAll => increase::profile(weights, limit, u64::saturating_add),
        Limiter::Balance => balance::profile(optimal, limit),
    })
}

/// The shortest length limit that leaves a codeword for each of `symbols`.
pub(super) fn least_limit(symbols: usize) -> u32 {
    match symbols {
        0 | 1 => symbols as u32,
        _ => width(symbols as u64 - 1),
    }
}

fn occurring(counts: &[u64]) -> usize {
    counts.iter().filter(|&&count| count > 0).count()
}

fn height(profile: &LeafCounts) -> usize {
    profile.len() - 1
}
