//! Binary files that are not read, recognised so that their headers are never stored as values.
//!
//! A raw array can begin with any value, so a short magic number counts only with the fields that
//! follow it.

use std::io::{self, Read};

use flate2::bufread::ZlibDecoder;

use crate::basics::input::archive::{is_tar, is_zip};
use crate::basics::input::u32_at;

type SignatureTest = fn(&[u8]) -> bool;

/// Each kind of file: its test, and what it is, with the way to its values where there is one.
const SIGNATURES: &[(SignatureTest, &str)] = &[
    (
        |start| start.starts_with(b"\x89HST\r\n"),
        "a store already; `merge` joins stores, and `compact` encodes one anew",
    ),
    (
        |start| start.starts_with(b"version https://git-lfs"),
        "a Git LFS pointer; fetch the real file",
    ),
    (is_lz4, LZ4),
    (is_lzma, LZMA),
    (is_zlib, ZLIB),
    (|start| start.starts_with(b"LZIP\x01"), LZIP),
    (|start| start.starts_with(b"\x89LZO\0\r\n"), LZOP),
    (|start| start.starts_with(b"\xff\x06\0\0sNaPpY"), SNAPPY),
    (|start| start.starts_with(b"\x82SNAPPY\0"), SNAPPY),
    // The third byte says that codes have up to 16 bits, as they do unless `compress` is given `-b`.
    (|start| start.starts_with(b"\x1f\x9d\x90"), COMPRESS),
    (
        |start| start.starts_with(b"Rar!\x1a\x07"),
        "a RAR archive; extract the data first",
    ),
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
    (is_pickle, PICKLE),
    (
        |start| start.starts_with(b"MATLAB ") && start.get(10..19) == Some(b" MAT-file"),
        "a MATLAB file; export the array as npy",
    ),
    (
        |start| start.starts_with(b"SIMPLE  ="),
        "a FITS file; export the array as npy",
    ),
    (
        |start| matches!(start, [b'G', b'G', b'U', b'F', 1..=3, 0, 0, 0, ..]),
        "a GGUF file; export the tensor as npy",
    ),
    (
        |start| start.starts_with(b"RIFF") && start.get(8..12) == Some(b"WAVE"),
        "a WAV file; export the samples as npy",
    ),
    (
        |start| start.starts_with(b"\x89PNG\r\n\x1a\n"),
        "a PNG picture; export the pixels as npy",
    ),
];

/// The extensions of files that are no bare arrays. Many have no magic number, or too short a one.
const EXTENSIONS: &[(&[&str], &str)] = &[
    (
        &["br"],
        "compressed with Brotli; pipe it through `brotli -dc`",
    ),
    (&["lz"], LZIP),
    (&["lz4"], LZ4),
    (&["lzma"], LZMA),
    (&["lzo"], LZOP),
    (&["snappy", "sz"], SNAPPY),
    (&["z"], COMPRESS),
    (&["deflate", "zlib", "zz"], ZLIB),
    (&["joblib", "pickle", "pkl", "pt", "pth"], PICKLE),
    (
        &["avro", "feather", "orc"],
        "a table; export it as csv or parquet",
    ),
    (
        &["mat", "nc", "tif", "tiff"],
        "an array behind a header; export it as npy",
    ),
    (
        &["bvecs", "fvecs", "ivecs", "fbin", "ibin", "i8bin", "u8bin"],
        "vectors with their sizes; export them as npy",
    ),
];

const COMPRESS: &str = "compressed with `compress`; pipe it through `gzip -dc`";
const LZ4: &str = "compressed with LZ4; pipe it through `lz4 -dc`";
const LZIP: &str = "compressed with lzip; pipe it through `lzip -dc`";
const LZMA: &str = "compressed with LZMA; pipe it through `xz -dc`";
const LZOP: &str = "compressed with lzop; pipe it through `lzop -dc`";
const PICKLE: &str = "a Python pickle; save the array with `numpy.save`";
const SNAPPY: &str = "compressed with Snappy; decompress it first";
const ZLIB: &str = "compressed with zlib; pipe it through `pigz -dzc`";

/// What a file that begins with `start` is, if it is one of these.
pub fn describe_binary(start: &[u8]) -> Option<&'static str> {
    let mut signatures = SIGNATURES.iter();
    signatures.find_map(|&(fits, what)| fits(start).then_some(what))
}

/// What a file with this lower-case extension is, if that says it is no bare array.
pub fn describe_extension(extension: &str) -> Option<&'static str> {
    let mut kinds = EXTENSIONS.iter();
    kinds.find_map(|&(extensions, what)| extensions.contains(&extension).then_some(what))
}

/// LZMA has no magic number. `xz` and Python write a byte of settings, the window's size, -1 for the
/// length, and a stream that starts with 0.
fn is_lzma(start: &[u8]) -> bool {
    let is_window = |size: u32| size >= 1 << 12 && matches!(size >> size.trailing_zeros(), 1 | 3);
    matches!(start, [0..225, _, _, _, _, rest @ ..] if rest.starts_with(b"\xff\xff\xff\xff\xff\xff\xff\xff\0"))
        && u32_at(start, 1).is_some_and(is_window)
}

/// zlib's header is only two bytes. An array that has those does not go on as a sound stream, up to
/// a checksum or for long.
fn is_zlib(start: &[u8]) -> bool {
    let inflate = || io::copy(&mut ZlibDecoder::new(start).take(1 << 16), &mut io::sink());
    matches!(start, [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..]) && inflate().is_ok()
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

/// From protocol 4 on, a pickle starts with the size of a frame. Then comes a list, a dictionary, or
/// the name of an array's or a table's module, as it does at once in the protocols before.
fn is_pickle(start: &[u8]) -> bool {
    let is_module = |name: &[u8]| name.starts_with(b"numpy") || name.starts_with(b"pandas");
    match start {
        [0x80, 4 | 5, 0x95, _, _, _, _, 0, 0, 0, 0, frame @ ..] => match frame {
            [0x8c, _, name @ ..] => is_module(name),
            _ => matches!(frame, [b']' | b'}', 0x94, ..]),
        },
        [0x80, 2 | 3, b'c', name @ ..] => is_module(name),
        _ => false,
    }
}
