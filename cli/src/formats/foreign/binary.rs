//! Binary files that are not read, recognised so that their headers are never stored as values.
//!
//! A raw array can begin with any value, so a short magic number counts only with the fields that
//! follow it.

use crate::basics::input::archive::{is_tar, is_zip};

type SignatureTest = fn(&[u8]) -> bool;

/// Each kind of file: its test, and what it is, with the way to its values where there is one.
const SIGNATURES: [(SignatureTest, &str); 11] = [
    (
        |start| start.starts_with(b"\x89HST\r\n"),
        "a store already; `merge` joins stores, and `compact` encodes one anew",
    ),
    (
        |start| start.starts_with(b"version https://git-lfs"),
        "a Git LFS pointer; fetch the real file",
    ),
    (is_lz4, "compressed with LZ4; pipe it through `lz4 -dc`"),
    (is_tar, "a tar archive within an archive; extract it first"),
    (is_zip, "a zip archive within an archive; extract it first"),
    (
        |start| start.starts_with(b"7z\xbc\xaf\x27\x1c"),
        "a 7z archive; extract the data first",
    ),
    (is_arrow, "an Arrow file; export the column as csv or npy"),
    (
        |start| start.starts_with(b"\x89HDF\r\n\x1a\n"),
        "an HDF5 file; export the array as npy",
    ),
    (
        |start| start.starts_with(b"SQLite format 3\0"),
        "an SQLite database; export the column as csv",
    ),
    (
        is_safetensors,
        "a safetensors file; export the tensor as npy",
    ),
    (
        is_pickle,
        "a Python pickle; save the array with `numpy.save`",
    ),
];

/// What a file that begins with `start` is, if it is one of these.
pub fn describe_binary(start: &[u8]) -> Option<&'static str> {
    let mut signatures = SIGNATURES.into_iter();
    signatures.find_map(|(fits, what)| fits(start).then_some(what))
}

/// The two bytes after the magic number give the version 1 and one of four block sizes.
fn is_lz4(start: &[u8]) -> bool {
    matches!(start, [0x04, 0x22, 0x4d, 0x18, flags, 0x40 | 0x50 | 0x60 | 0x70, _, ..]
        if flags & 0b1100_0010 == 0b0100_0000)
}

/// An Arrow file has a magic number, and an Arrow stream has none. A stream starts with -1, a
/// length and a schema, whose first bytes are the same from every writer built on Arrow's C++
/// library.
fn is_arrow(start: &[u8]) -> bool {
    const SCHEMA: &[u8] = b"\x10\0\0\0\0\0\x0a\0";
    start.starts_with(b"ARROW1\0\0")
        || start.starts_with(&[0xff; 4])
            && start.get(8..16) == Some(SCHEMA)
            && start.get(18..24) == Some(b"\x06\0\x05\0\x08\0")
}

/// A safetensors file starts with the length of a JSON object, and then that object.
fn is_safetensors(start: &[u8]) -> bool {
    const KEY: &[u8] = b"\"data_offsets\"";
    matches!(start, [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..])
        && memchr::memmem::find(start, KEY).is_some()
}

/// Pickle protocols 4 and 5 start with a frame, in which an array or a table first names its
/// module.
fn is_pickle(start: &[u8]) -> bool {
    matches!(start, [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, 0x8c, _, name @ ..]
        if name.starts_with(b"numpy") || name.starts_with(b"pandas"))
}
