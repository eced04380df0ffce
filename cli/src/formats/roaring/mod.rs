//! The portable serialization of a Roaring bitmap, of 32 or 64 bits: one increasing list.

mod header;
mod read;
mod signature;
mod write;

use super::definition::{Flag, Format, FormatReader};

pub static FORMAT: Format = Format {
    extensions: &["roaring"],
    signature: Some(signature::is_roaring),
    has_weak_signature: true,
    flags: &[Flag::Array, Flag::List, Flag::OutputType],
    writer: Some(write::write),
    ..Format::new(
        "roaring",
        "A Roaring bitmap of 32 or 64 bits, in the portable layout (.roaring)",
        FormatReader::Bytes(read::read),
    )
};
