//! The packed token files of LitGPT, Lit-LLaMA and TinyLlama: a header, and then a raw array.

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType::{I8, I16, I32, I64, U8, U16};
use huffstore::ValueType::{F32, F64, Integer};

use super::definition::{Format, FormatReader};
use crate::basics::array::ArrayReader;
use crate::basics::import::Import;
use crate::basics::input::{Input, u64_at};
use crate::basics::values::{Role, Typing};

pub static FORMAT: Format = Format {
    signature: Some(|start| start.starts_with(MAGIC)),
    ..Format::new(
        "litgpt",
        "The packed tokens of LitGPT, behind their header (.bin)",
        FormatReader::Bytes(read),
    )
};

const MAGIC: &[u8] = b"LITPKDS";
/// After the magic number come a `u64` version, a byte for the type, and a `u64` count.
const HEADER_BYTES: usize = 24;

fn read(mut input: Input, import: &Import) -> Result<()> {
    let header = input.next_bytes(HEADER_BYTES)?;
    let (true, Some(1), Some(count)) = (
        header.starts_with(MAGIC),
        u64_at(header, 7),
        u64_at(header, 16),
    ) else {
        bail!("it does not start with version 1 of LitGPT's header");
    };
    let value_type = match header[15] {
        1 => Integer(U8),
        2 => Integer(I8),
        3 => Integer(I16),
        4 => Integer(I32),
        5 => Integer(I64),
        6 => F32,
        7 => F64,
        8 => Integer(U16),
        code => bail!("the type {code} of its tokens is not known"),
    };
    let typing = Typing::Declared(value_type);
    let mut entry = import.destination.sequence(Role::DATA, typing)?;
    let mut array = ArrayReader::new(input, value_type);
    array.read_exactly(count, |words| entry.extend(words, value_type))?;
    ensure!(
        array.is_at_end()?,
        "more follows the {count} tokens that its LitGPT header counts"
    );
    entry.finish()
}
