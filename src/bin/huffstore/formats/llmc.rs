//! The token files of llm.c: a header of 256 `i32`, and then a raw array.

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType::{U16, U32};

use super::raw::Array;
use crate::import::Import;
use crate::input::Input;
use crate::input::signature::{LLMC_HEADER_BYTES, LLMC_U16_MAGIC, LLMC_U32_MAGIC, u32_at};
use crate::values::{Role, Typing};

pub fn read(mut input: Input, import: &Import) -> Result<()> {
    let header = input.next_bytes(LLMC_HEADER_BYTES)?;
    let (integer_type, count) = match (u32_at(header, 0), u32_at(header, 8), header.len()) {
        (Some(LLMC_U16_MAGIC), Some(count), LLMC_HEADER_BYTES) => (U16, count),
        (Some(LLMC_U32_MAGIC), Some(count), LLMC_HEADER_BYTES) => (U32, count),
        _ => bail!("it does not start with the header of llm.c"),
    };
    let typing = Typing::Declared(integer_type);
    let mut entry = import.destination.sequence(Role::DATA, typing)?;
    let mut array = Array::new(input, integer_type);
    array.read_exactly(count.into(), |words| entry.extend(words, integer_type))?;
    ensure!(
        array.is_at_end()?,
        "more follows the {count} tokens that its llm.c header counts"
    );
    entry.finish()
}
