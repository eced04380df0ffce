//! Megatron's indexed data set: a `.bin` file of tokens, and an `.idx` file that cuts them into
//! sequences and groups those into documents.

mod documents;
mod header;
mod read;
mod write;

use super::definition::{Flag, Format, FormatReader};

pub use self::write::ensure_no_index_beside;

pub static FORMAT: Format = Format {
    extensions: &[header::INDEX_EXTENSION],
    signature: Some(header::starts_as_index),
    claims: read::claims_tokens,
    // The index has a header, but the tokens have none.
    is_headerless: true,
    flags: &[Flag::OutputType],
    writer: Some(write::write),
    ..Format::new(
        "megatron",
        "A Megatron data set (.idx and .bin; name either)",
        FormatReader::Bytes(read::read),
    )
};
