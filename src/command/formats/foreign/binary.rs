//! Binary files that are not read, recognised so that their headers are never stored as values.
//!
//! A raw array can begin with any value, so a short magic number counts only with the fields that
//! follow it.

use super::roaring::is_roaring;
use crate::command::basics::input::u16_at;

type SignatureTest = fn(&[u8]) -> bool;

/// Each kind of file: its test, and what it is, with the way to its values where there is one.
const SIGNATURES: [(SignatureTest, &str); 16] = [
    (
        |start| start.starts_with(b"\x89HST\r\n"),
        "a store already; `merge` joins stores, and `compact` encodes one anew",
    ),
    (
        |start| start.starts_with(b"version https://git-lfs"),
        "a Git LFS pointer; fetch the real file",
    ),
    (
        |start| start.starts_with(b"\xfd7zXZ\0"),
        "compressed with xz; pipe it through `xz -dc`",
    ),
    (
        is_bzip2,
        "compressed with bzip2; pipe it through `bzip2 -dc`",
    ),
    (is_lz4, "compressed with LZ4; pipe it through `lz4 -dc`"),
    (is_tar, "a tar archive; extract it with `tar -xf`"),
    (
        is_zip,
        "a zip archive, as .npz and .xlsx are; extract or export the data first",
    ),
    (
        |start| start.starts_with(b"7z\xbc\xaf\x27\x1c"),
        "a 7z archive; extract the data first",
    ),
    (
        is_parquet,
        "a Parquet file; export the column as csv or npy",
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
    (
        |start| start.starts_with(b"MMIDIDX\0\0"),
        "the index of a Megatron data set, a format that is not read",
    ),
    (
        is_roaring,
        "a Roaring bitmap, a format that is not read; export its values as text or npy",
    ),
];

/// What a file that begins with `start` is, if it is one of these.
pub fn describe_binary(start: &[u8]) -> Option<&'static str> {
    let mut signatures = SIGNATURES.into_iter();
    signatures.find_map(|(fits, what)| fits(start).then_some(what))
}

/// The block size is followed by the magic number of a block, or of the stream's end.
fn is_bzip2(start: &[u8]) -> bool {
    matches!(start, [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
        if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90"))
}

/// The two bytes after the magic number give the version 1 and one of four block sizes.
fn is_lz4(start: &[u8]) -> bool {
    matches!(start, [0x04, 0x22, 0x4d, 0x18, flags, 0x40 | 0x50 | 0x60 | 0x70, _, ..]
        if flags & 0b1100_0010 == 0b0100_0000)
}

/// Old tar archives have no magic number, so this checks the header's checksum, a sum in octal.
fn is_tar(start: &[u8]) -> bool {
    let Some(header) = start.get(..512) else {
        return false;
    };
    let (before, field, after) = (&header[..148], &header[148..156], &header[156..]);
    let summed = before.iter().chain(&[b' '; 8]).chain(after);
    let sum: u32 = summed.map(|&byte| u32::from(byte)).sum();
    let digits = str::from_utf8(field).map(|field| field.trim_matches([' ', '\0']));
    (field.contains(&0) || header[257..].starts_with(b"ustar"))
        && digits.is_ok_and(|digits| u32::from_str_radix(digits, 8) == Ok(sum))
}

/// The first member's header gives a version, a method of compression and a name.
fn is_zip(start: &[u8]) -> bool {
    let name = u16_at(start, 26).and_then(|length| start.get(30..30 + length));
    start.starts_with(b"PK\x03\x04")
        && matches!(start.get(4), Some(10..=63))
        && matches!(u16_at(start, 8), Some(0..=20 | 93..=99))
        && name.is_some_and(|name| !name.is_empty() && !name.iter().any(u8::is_ascii_control))
}

/// The magic number is followed by a page header in Thrift, which gives a type and then a size.
fn is_parquet(start: &[u8]) -> bool {
    matches!(start.strip_prefix(b"PAR1"), Some([0x15, 0..=6, 0x15, ..]))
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
