//! A dictionary in the form that is quickest to read: a row of equal size for each rank.

use crate::block::format::dictionary::{Dictionary, MAX_PHRASE_LEN};
use crate::fault::Fault;
use crate::integer::Keyed;

/// The length of the rows of a dictionary that has no longer phrase.
pub(super) const SHORT_ROW: usize = 4;

#[derive(Debug)]
pub(crate) struct TermTable {
    /// By rank, how many numbers the term has.
    pub(super) lens: Vec<u8>,
    pub(super) row_len: usize,
    pub(super) rows: Rows,
}

/// The numbers of all rows. They are as narrow as they can be, so that more stay in the processor's cache.
#[derive(Debug)]
pub(super) enum Rows {
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

impl TermTable {
    /// Checks all of the shared model that holds the dictionary.
    pub(crate) fn open(bytes: &[u8]) -> Result<Self, Fault> {
        let dictionary = Dictionary::parse(bytes)?;
        let lens: Vec<u8> = (dictionary.terms.iter())
            .map(|term| term.len() as u8)
            .collect();
        let is_short = lens.iter().all(|&len| usize::from(len) <= SHORT_ROW);
        let row_len = if is_short { SHORT_ROW } else { MAX_PHRASE_LEN };
        let rows = match dictionary.numbers[dictionary.numbers.len() - 1] {
            0..=0xFFFF => Rows::U16(rows_of(&dictionary, row_len)),
            0x1_0000..=0xFFFF_FFFF => Rows::U32(rows_of(&dictionary, row_len)),
            _ => Rows::U64(rows_of(&dictionary, row_len)),
        };
        Ok(Self {
            lens,
            row_len,
            rows,
        })
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.lens.len()
            + match &self.rows {
                Rows::U16(rows) => size_of_val(&**rows),
                Rows::U32(rows) => size_of_val(&**rows),
                Rows::U64(rows) => size_of_val(&**rows),
            }
    }
}

/// A row is padded with whatever follows its term. Readers overwrite the padding.
fn rows_of<N: Keyed>(dictionary: &Dictionary, row_len: usize) -> Vec<N> {
    let mut rows = Vec::with_capacity(dictionary.terms.len() * row_len);
    for term in &dictionary.terms {
        let places = &dictionary.spellings[term.start()..][..row_len];
        rows.extend(
            places
                .iter()
                .map(|&place| N::from_key(dictionary.numbers[place as usize])),
        );
    }
    rows
}
