//! The header of an index, and the arrays that follow it without padding: an `i32` length and an
//! `i64` byte offset for each sequence, the `i64` document starts, and perhaps an `i8` mode for each
//! sequence.

use std::ops::Range;

use anyhow::{Context, Result, anyhow, bail, ensure};
use huffstore::IntegerType::{self, I8, I16, I32, I64, U8, U16};

use crate::basics::input::u64_at;

pub const INDEX_EXTENSION: &str = "idx";
pub const TOKENS_EXTENSION: &str = "bin";
/// The entry that holds the mode of each sequence.
pub const MODES: &str = "modes";

pub const MAGIC: &[u8] = b"MMIDIDX\0\0";
/// That of the index which fairseq and Megatron had before.
const OLD_MAGIC: &[u8] = b"TNTIDX\0\0";
pub const HEADER_BYTES: usize = 34;
const VERSION: u64 = 1;
const TYPE_CODES: [(u8, IntegerType); 6] =
    [(1, U8), (2, I8), (3, I16), (4, I32), (5, I64), (8, U16)];

/// fairseq has the same magic number and version, but no documents, nor their count.
const FAIRSEQ_HEADER_BYTES: u128 = 26;

pub fn starts_as_index(start: &[u8]) -> bool {
    start.starts_with(MAGIC) || start.starts_with(OLD_MAGIC)
}

/// The error for an index that is not read, with the way to its tokens.
fn only_tokens(what: &str, token_type: Result<IntegerType>) -> anyhow::Error {
    let of = token_type.map_or("and their type".to_owned(), |of| of.to_string());
    anyhow!(
        "it is {what}; to store the tokens alone, pass the .bin file with --format raw --type {of}"
    )
}

pub struct IndexHeader {
    pub token_type: IntegerType,
    pub sequence_count: u64,
    /// One more than there are documents, since the end of the last counts as a start.
    pub start_count: u64,
    pub has_modes: bool,
}

impl IndexHeader {
    /// Parses the `start` of an index, whose counts must account for all of its `file_bytes`.
    pub fn parse(start: &[u8], file_bytes: u64) -> Result<Self> {
        if let Some(&code) = start.get(16).filter(|_| start.starts_with(OLD_MAGIC)) {
            return Err(only_tokens("an index of the older layout", type_of(code)));
        }
        ensure!(
            start.starts_with(MAGIC),
            "it does not start as the index of a Megatron data set does"
        );
        let field = |at| u64_at(start, at).context("its header is cut off");
        let (version, sequence_count, start_count) = (field(9)?, field(18)?, field(26)?);
        ensure!(
            version == VERSION,
            "version {version} of Megatron's index is not known"
        );
        let (sequences, found) = (u128::from(sequence_count), u128::from(file_bytes));
        if found == FAIRSEQ_HEADER_BYTES + 12 * sequences {
            return Err(only_tokens(
                "fairseq's index, not Megatron's",
                type_of(start[17]),
            ));
        }
        let needed = HEADER_BYTES as u128 + 12 * sequences + 8 * u128::from(start_count);
        ensure!(
            found == needed || found == needed + sequences,
            "its header counts {sequence_count} sequences and {start_count} document starts, \
             which take {needed} bytes without modes, and it has {file_bytes}"
        );
        Ok(Self {
            token_type: type_of(start[17])?,
            sequence_count,
            start_count,
            has_modes: found > needed,
        })
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let code = code_of(self.token_type).context("Megatron has no such type")?;
        let [version, sequences, starts] =
            [VERSION, self.sequence_count, self.start_count].map(u64::to_le_bytes);
        Ok([MAGIC, &version, &[code], &sequences, &starts].concat())
    }

    /// Where the lengths, the offsets, the document starts and the modes lie in the file.
    pub fn arrays(&self) -> [Range<u64>; 4] {
        let sequences = self.sequence_count;
        let mut end = HEADER_BYTES as u64;
        [
            4 * sequences,
            8 * sequences,
            8 * self.start_count,
            sequences,
        ]
        .map(|bytes| {
            end += bytes;
            end - bytes..end
        })
    }
}

pub fn code_of(token_type: IntegerType) -> Option<u8> {
    let mut codes = TYPE_CODES.into_iter();
    codes.find_map(|(code, of)| (of == token_type).then_some(code))
}

fn type_of(code: u8) -> Result<IntegerType> {
    match TYPE_CODES.into_iter().find(|&(known, _)| known == code) {
        Some((_, token_type)) => Ok(token_type),
        None if matches!(code, 6 | 7) => {
            bail!("its tokens are floats (type {code}), and a store holds only integers")
        }
        None => bail!("the type {code} of its tokens is not known"),
    }
}
