//! "Text": a column whose tokens may stand for phrases of a dictionary, and for copies of earlier
//! numbers.

use super::header::{BlockWriter, HeaderReader};
use super::ranges::{KIND_SHIFT, kind_of, number_of, tagged};
use crate::fault::Fault;

/// The bits that tell the kinds of [`kind`] apart.
pub(crate) const KIND_BITS: u32 = 2;

/// The kinds of token. Each comment says what the token's number `n` means.
pub(crate) mod kind {
    /// The number `n` itself.
    pub(crate) const NUMBER: u32 = 0;
    /// The numbers of the dictionary's term of rank `n`.
    pub(crate) const TERM: u32 = 1;
    /// `n + 1` numbers, each equal to the one that lies the current distance before it.
    pub(crate) const COPY: u32 = 2;
    /// No numbers. It sets the distance to `n + 1`, or if `n` is negative, it adds `n * 2^60` to a
    /// [`NUMBER`] at its position.
    pub(crate) const ARGUMENT: u32 = 3;
}

/// The widths of the fields: the size of a passage, whether there are copies, and the dictionary.
const FIELDS: [u32; 3] = [3, 1, 3];
const LEAST_PASSAGE_BITS: u32 = 8;
/// The greatest distance that an argument can set.
pub(crate) const MAX_DISTANCE: u64 = 1 << 16;

/// The fields that only a text column has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Text {
    /// The positions are divided into *passages* of `2^passage_bits`. No token reaches into another passage.
    pub(crate) passage_bits: u8,
    pub(crate) has_copies: bool,
    pub(crate) has_dictionary: bool,
}

impl Text {
    #[inline(always)]
    pub(super) fn parse(header: &mut HeaderReader) -> Result<Self, Fault> {
        let [passage_bits, has_copies, dictionary] = header.bits.take_fields(FIELDS)?;
        header.models.dictionary = (dictionary as u8).checked_sub(1);
        Ok(Self {
            passage_bits: (LEAST_PASSAGE_BITS + passage_bits) as u8,
            has_copies: has_copies == 1,
            has_dictionary: dictionary > 0,
        })
    }

    pub(super) fn write(self, block: &mut BlockWriter) {
        let dictionary = match self.has_dictionary {
            true => block.add_model(DICTIONARY_ID) as u32 + 1,
            false => 0,
        };
        let passage_bits = u32::from(self.passage_bits) - LEAST_PASSAGE_BITS;
        (block.header).put_fields([passage_bits, self.has_copies.into(), dictionary], FIELDS);
    }

    #[inline(always)]
    pub(crate) fn passage_len(self) -> usize {
        1 << self.passage_bits
    }
}

/// The id by which a written block names the dictionary of its batch.
pub(crate) const DICTIONARY_ID: usize = usize::MAX;

/// A number or a copy may need an argument, and nothing needs more.
#[inline(always)]
pub(super) fn most_tokens(len: usize) -> usize {
    2 * len
}

/// Appends the tokens of one number. It needs an argument if it leaves no room for a kind.
#[inline(always)]
pub(crate) fn push_number(tokens: &mut Vec<u64>, number: u64) {
    if kind_of(number) != kind::NUMBER {
        // A reader shifts the argument left by 60, which drops all but its low 4 bits. So the others
        // can be ones, which makes it negative.
        let high = u64::from(kind_of(number)) | u64::MAX << (u64::BITS - KIND_SHIFT);
        tokens.push(tagged(kind::ARGUMENT, high as i64));
    }
    tokens.push(number_of(number) as u64);
}

/// How many numbers a valid `token` stands for. `term_len` gives that for a rank.
#[inline(always)]
pub(crate) fn len_of(token: u64, term_len: impl FnOnce(usize) -> usize) -> usize {
    match kind_of(token) {
        kind::NUMBER => 1,
        kind::TERM => term_len(number_of(token) as usize),
        kind::COPY => (number_of(token) as usize).saturating_add(1),
        _ => 0,
    }
}
