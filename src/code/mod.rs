//! Prefix codes over large alphabets, usable without a store.
//!
//! These are the codes of Gagie, Navarro, Nekrich and Ordóñez, *Efficient and Compact
//! Representations of Prefix Codes*. Symbols are the numbers from 0, and a code is made from how
//! often each occurs. All of them implement [`PrefixCode`].
//!
//! | Code | Payload | Model | Speed |
//! |---|---|---|---|
//! | [`TableCode`] | that of its [`Lengths`] | 64 bits a symbol | the fastest |
//! | [`CompactCode`] | the same bits | about 4 bits a symbol | a few times slower |
//! | [`MultiplicativeCode`] | within a factor of the optimum | only the frequent symbols | near a table's |
//! | [`AlphabeticCode`] | the least that keeps the symbols' order | about 2.5 bits a symbol | a step for each bit |
//!
//! ```
//! use huffstore::code::{self, BitCursor, Bits, CompactCode, Lengths, PrefixCode};
//!
//! let text = [2, 0, 2, 3, 2, 2, 0];
//! let counts = [2, 0, 4, 1];
//! let encoder = CompactCode::new(&Lengths::huffman(&counts)?);
//! let mut bits = Bits::new();
//! encoder.encode(&text, &mut bits)?;
//! assert_eq!(bits.len(), 10);
//!
//! // Keep the model, the payload and the number of symbols.
//! let (model, payload) = (encoder.to_bytes(), bits.into_bytes());
//! let mut decoded = [0; 7];
//! code::from_bytes(&model)?.decode(&mut BitCursor::new(&payload), &mut decoded)?;
//! assert_eq!(decoded, text);
//! # Ok::<(), code::CodeError>(())
//! ```

mod alphabetic;
mod canonical;
mod codewords;
mod compact;
mod error;
mod in_place;
mod length_counts;
pub(crate) mod lengths;
mod load;
mod model;
mod multiplicative;
mod stream;
mod table;

pub use alphabetic::AlphabeticCode;
pub(crate) use codewords::{LengthClass, codewords_of};
pub use compact::{CompactCode, CompactOptions};
pub use error::CodeError;
pub(crate) use in_place::InPlaceCode;
pub use lengths::{Lengths, Limiter};
pub use load::from_bytes;
pub use multiplicative::MultiplicativeCode;
pub use stream::{BitCursor, Bits};
pub use table::{TableCode, TableDecoder};

/// The longest codeword of a canonical code, in bits.
pub const MAX_LENGTH: u32 = 56;

/// The most symbols that an alphabet may have, those that never occur included.
pub const MAX_SYMBOLS: usize = i32::MAX as usize;

/// A prefix code, whatever represents it. Only this crate implements the trait.
///
/// A stream of codewords holds neither their number nor a checksum. Decoding finds a stream that
/// ends too soon or holds no codeword, but most changed bits just decode to other symbols.
pub trait PrefixCode: std::fmt::Debug + Send + Sync + sealed::Sealed {
    /// The symbols are the numbers below this, though not all need have a codeword.
    fn alphabet_len(&self) -> usize;

    /// The number of bits in the codeword of `symbol`, if it has one.
    fn length(&self, symbol: u32) -> Option<u32>;

    /// Appends the codewords of `symbols`. Long slices are the fastest.
    ///
    /// # Errors
    /// [`CodeError::NoCodeword`] names the first symbol that has none; `bits` is then unchanged.
    fn encode(&self, symbols: &[u32], bits: &mut Bits) -> Result<(), CodeError>;

    /// Fills `symbols` from the codewords at `cursor`, and moves it past them. Long slices are the
    /// fastest.
    ///
    /// # Errors
    /// [`CodeError::CutOff`] or [`CodeError::InvalidCodeword`]. The cursor has then not moved, and
    /// what `symbols` holds means nothing.
    fn decode(&self, cursor: &mut BitCursor<'_>, symbols: &mut [u32]) -> Result<(), CodeError>;

    /// Appends the codeword of one symbol.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode).
    fn encode_one(&self, symbol: u32, bits: &mut Bits) -> Result<(), CodeError> {
        self.encode(&[symbol], bits)
    }

    /// Decodes one symbol.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    fn decode_one(&self, cursor: &mut BitCursor<'_>) -> Result<u32, CodeError> {
        let mut symbol = [0];
        self.decode(cursor, &mut symbol)?;
        Ok(symbol[0])
    }

    /// All the memory that the model holds: the value itself, its tables and its caches.
    fn model_bytes(&self) -> usize;

    /// The model in a portable, checksummed form that [`from_bytes`] reads. It leaves out all that
    /// can be rebuilt, so it takes a few bits a symbol.
    fn to_bytes(&self) -> Vec<u8>;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! seal_and_show {
    ($($code:ident),*) => {$(
        impl sealed::Sealed for $code {}

        /// Shows only sizes, since the tables can have millions of entries.
        impl std::fmt::Debug for $code {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter
                    .debug_struct(stringify!($code))
                    .field("alphabet_len", &self.alphabet_len())
                    .field("model_bytes", &self.model_bytes())
                    .finish_non_exhaustive()
            }
        }
    )*};
}

seal_and_show!(AlphabeticCode, CompactCode, MultiplicativeCode, TableCode);
