//! The token files of llm.c: a header of 256 `i32`, and then a raw array.

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType::{U16, U32};

use super::definition::{Format, FormatReader};
use crate::basics::array::ArrayReader;
use crate::basics::import::Import;
use crate::basics::input::{Input, u32_at};
use crate::basics::values::{Role, Typing};

pub static FORMAT: Format = Format {
    signature: Some(is_llmc),
    ..Format::new(
        "llmc",
        "The tokens of llm.c, behind their header (.bin)",
        FormatReader::Bytes(read),
    )
};

const HEADER_BYTES: usize = 1024;
const U16_MAGIC: u32 = 20_240_520;
const U32_MAGIC: u32 = 20_240_801;

/// Whether `start` is an llm.c header. Its magic numbers are dates, which an array could well start
/// with, so the version and the unused fields are checked too.
fn is_llmc(start: &[u8]) -> bool {
    let unused = start.get(32..HEADER_BYTES);
    matches!(u32_at(start, 0), Some(U16_MAGIC | U32_MAGIC))
        && matches!(u32_at(start, 4), Some(1..=255))
        && unused.is_some_and(|unused| unused.iter().all(|&byte| byte == 0))
}

fn read(mut input: Input, import: &Import) -> Result<()> {
    let header = input.next_bytes(HEADER_BYTES)?;
    let (integer_type, count) = match (u32_at(header, 0), u32_at(header, 8), header.len()) {
        (Some(U16_MAGIC), Some(count), HEADER_BYTES) => (U16, count),
        (Some(U32_MAGIC), Some(count), HEADER_BYTES) => (U32, count),
        _ => bail!("it does not start with the header of llm.c"),
    };
    let typing = Typing::Declared(integer_type.into());
    let mut entry = import.destination.sequence(Role::DATA, typing)?;
    let mut array = ArrayReader::new(input, integer_type);
    array.read_exactly(count.into(), |words| entry.extend(words, integer_type))?;
    ensure!(
        array.is_at_end()?,
        "more follows the {count} tokens that its llm.c header counts"
    );
    entry.finish()
}
