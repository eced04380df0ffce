//! What a file's first bytes say that it is.
//!
//! A raw array can begin with any value, so a short magic number counts only with the fields that
//! follow it.

use std::io;

use super::Input;

/// Enough for the longest header that is checked: that of a Roaring bitmap with every container.
const PEEK_BYTES: usize = 1 << 20;

pub const NPY_MAGIC: &[u8] = b"\x93NUMPY";

pub const LLMC_HEADER_BYTES: usize = 1024;
pub const LLMC_U16_MAGIC: u32 = 20_240_520;
pub const LLMC_U32_MAGIC: u32 = 20_240_801;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signature {
    Npy,
    Llmc,
    MatrixMarket,
    /// A kind of file that is not read: what it is and, where there is one, the way to its values.
    Foreign(&'static str),
}

use Signature::Foreign;

type Test = fn(&[u8]) -> bool;

const SIGNATURES: [(Test, Signature); 19] = [
    (|start| start.starts_with(NPY_MAGIC), Signature::Npy),
    (is_llmc, Signature::Llmc),
    (is_matrix_market, Signature::MatrixMarket),
    (
        |start| start.starts_with(b"\x89HST\r\n"),
        Foreign("a store already; `merge` joins stores, and `compact` encodes one anew"),
    ),
    (
        |start| start.starts_with(b"version https://git-lfs"),
        Foreign("a Git LFS pointer; fetch the real file"),
    ),
    (
        |start| start.starts_with(b"\xfd7zXZ\0"),
        Foreign("compressed with xz; pipe it through `xz -dc`"),
    ),
    (
        is_bzip2,
        Foreign("compressed with bzip2; pipe it through `bzip2 -dc`"),
    ),
    (
        is_lz4,
        Foreign("compressed with LZ4; pipe it through `lz4 -dc`"),
    ),
    (is_tar, Foreign("a tar archive; extract it with `tar -xf`")),
    (
        is_zip,
        Foreign("a zip archive, as .npz and .xlsx are; extract or export the data first"),
    ),
    (
        |start| start.starts_with(b"7z\xbc\xaf\x27\x1c"),
        Foreign("a 7z archive; extract the data first"),
    ),
    (
        is_parquet,
        Foreign("a Parquet file; export the column as csv or npy"),
    ),
    (
        is_arrow,
        Foreign("an Arrow file; export the column as csv or npy"),
    ),
    (
        |start| start.starts_with(b"\x89HDF\r\n\x1a\n"),
        Foreign("an HDF5 file; export the array as npy"),
    ),
    (
        |start| start.starts_with(b"SQLite format 3\0"),
        Foreign("an SQLite database; export the column as csv"),
    ),
    (
        is_safetensors,
        Foreign("a safetensors file; export the tensor as npy"),
    ),
    (
        is_pickle,
        Foreign("a Python pickle; save the array with `numpy.save`"),
    ),
    (
        |start| start.starts_with(b"MMIDIDX\0\0"),
        Foreign("the index of a Megatron data set, a format that is not read"),
    ),
    (
        is_roaring,
        Foreign("a Roaring bitmap, a format that is not read; export its values as text or npy"),
    ),
];

impl Signature {
    pub fn of(input: &mut Input) -> io::Result<Option<Self>> {
        let start = input.peek(PEEK_BYTES)?;
        let mut signatures = SIGNATURES.into_iter();
        Ok(signatures.find_map(|(fits, signature)| fits(start).then_some(signature)))
    }
}

fn u16_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

pub fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The magic numbers are dates, as an array's values may be. The unused fields tell the two apart.
fn is_llmc(start: &[u8]) -> bool {
    let unused = start.get(32..LLMC_HEADER_BYTES);
    matches!(u32_at(start, 0), Some(LLMC_U16_MAGIC | LLMC_U32_MAGIC))
        && matches!(u32_at(start, 4), Some(1..=255))
        && unused.is_some_and(|unused| unused.iter().all(|&byte| byte == 0))
}

/// SciPy takes the banner with one percent sign as well as with two.
pub fn is_matrix_market(start: &[u8]) -> bool {
    const NAME: &[u8] = b"matrixmarket";
    let ([b'%', b'%', rest @ ..] | [b'%', rest @ ..]) = start.trim_ascii_start() else {
        return false;
    };
    let name = rest.get(..NAME.len());
    name.is_some_and(|name| name.eq_ignore_ascii_case(NAME))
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

/// The oldest archives have no magic number, but each has the sum of its header's bytes in octal.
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

/// A page's header follows, in Thrift: its type and then its size.
fn is_parquet(start: &[u8]) -> bool {
    matches!(start.strip_prefix(b"PAR1"), Some([0x15, 0..=6, 0x15, ..]))
}

/// A stream has no magic number. It starts with -1, a length and the flatbuffer of a schema, whose
/// first bytes are the same from every writer that is built on Arrow's C++ library.
fn is_arrow(start: &[u8]) -> bool {
    const SCHEMA: &[u8] = b"\x10\0\0\0\0\0\x0a\0";
    start.starts_with(b"ARROW1\0\0")
        || start.starts_with(&[0xff; 4])
            && start.get(8..16) == Some(SCHEMA)
            && start.get(18..24) == Some(b"\x06\0\x05\0\x08\0")
}

/// The length of a JSON object, and that object.
fn is_safetensors(start: &[u8]) -> bool {
    const KEY: &[u8] = b"\"data_offsets\"";
    matches!(start, [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..])
        && memchr::memmem::find(start, KEY).is_some()
}

/// Protocols 4 and 5 open a frame, and an array's pickle names its module at once.
fn is_pickle(start: &[u8]) -> bool {
    matches!(start, [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, 0x8c, _, name @ ..]
        if name.starts_with(b"numpy") || name.starts_with(b"pandas"))
}

/// The portable serialization of a bitmap of 32 bits, or of 64, whose first part is one of 32.
fn is_roaring(start: &[u8]) -> bool {
    let has_part_count = matches!(u32_at(start, 0), Some(1..)) && u32_at(start, 4) == Some(0);
    let first_part = start.get(12..).filter(|_| has_part_count);
    check_roaring(start)
        .or_else(|| check_roaring(first_part?))
        .is_some()
}

/// `Some` if the keys increase, and the sizes of the containers agree with their offsets or, in a
/// bitmap too small to have those, with the length of the file.
fn check_roaring(bytes: &[u8]) -> Option<()> {
    const MAX_ARRAY_VALUES: usize = 4096;
    const BITSET_BYTES: usize = 8192;
    let (count, run_flags, keys_at) = match (u16_at(bytes, 0)?, u16_at(bytes, 2)?) {
        (12_346, 0) => (
            u32_at(bytes, 4).filter(|&n| n <= 1 << 16)? as usize,
            &[][..],
            8,
        ),
        (12_347, last) => (last + 1, bytes.get(4..5 + last / 8)?, 5 + last / 8),
        _ => return None,
    };
    let has_offsets = run_flags.is_empty() || count >= 4;
    let offsets_at = keys_at + 4 * count;
    let mut end = offsets_at + if has_offsets { 4 * count } else { 0 };
    let mut last_key = None;
    for index in 0..count {
        let key = u16_at(bytes, keys_at + 4 * index)?;
        let is_misplaced = has_offsets && u32_at(bytes, offsets_at + 4 * index)? as usize != end;
        if is_misplaced || last_key.replace(key) >= Some(key) {
            return None;
        }
        if has_offsets && end >= bytes.len() {
            return Some(());
        }
        let is_runs = run_flags
            .get(index / 8)
            .is_some_and(|flags| flags >> (index % 8) & 1 == 1);
        end += match u16_at(bytes, keys_at + 4 * index + 2)? + 1 {
            _ if is_runs => 2 + 4 * u16_at(bytes, end).unwrap_or(0),
            values @ ..=MAX_ARRAY_VALUES => 2 * values,
            _ => BITSET_BYTES,
        };
    }
    (has_offsets && count > 0 || end == bytes.len()).then_some(())
}
