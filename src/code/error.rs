//! The error type of codes.

use super::MAX_SYMBOLS;
use crate::bits::Malformed;

/// Why a code could not be made, used or loaded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CodeError {
    /// The symbol is outside the alphabet, or had a count of zero.
    #[error("symbol {symbol} has no codeword")]
    #[non_exhaustive]
    NoCodeword {
        /// The symbol that was to be encoded.
        symbol: u32,
    },

    /// The stream ends before the last codeword that was asked for does.
    #[error("the stream is cut off")]
    CutOff,

    /// The stream holds bits that start no codeword.
    #[error("no codeword starts at bit {position}")]
    #[non_exhaustive]
    InvalidCodeword {
        /// Where the codeword should start.
        position: u64,
    },

    /// There are more symbols than codewords within the length limit.
    #[error("a limit of {limit} bits is too short: these symbols need {least}")]
    #[non_exhaustive]
    LimitTooShort {
        /// The limit that was asked for.
        limit: u32,
        /// The shortest that would do.
        least: u32,
    },

    /// The alphabet is larger than [`MAX_SYMBOLS`].
    #[error("an alphabet may have at most {MAX_SYMBOLS} symbols")]
    TooManySymbols,

    /// An argument makes no sense, for the reason given.
    #[error("{0}")]
    InvalidArgument(&'static str),

    /// The bytes are not an intact model, for the reason given.
    #[error("damaged model: {0}")]
    DamagedModel(&'static str),

    /// The model has a version or a kind that this release does not know.
    #[error("the model was written by a newer huffstore")]
    NewerModel,
}

impl CodeError {
    pub(super) fn damaged(Malformed(reason): Malformed) -> Self {
        Self::DamagedModel(reason)
    }

    pub(super) fn check_alphabet(len: usize) -> Result<(), Self> {
        match len {
            ..=MAX_SYMBOLS => Ok(()),
            _ => Err(Self::TooManySymbols),
        }
    }
}
