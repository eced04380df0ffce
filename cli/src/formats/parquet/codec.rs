//! Decompresses a page, into no more than the size that it declares.

use std::io::{Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;

use crate::basics::input::{Compression, Input};

pub const UNCOMPRESSED: i32 = 0;
const SNAPPY: i32 = 1;
const GZIP: i32 = 2;
const LZO: i32 = 3;
const BROTLI: i32 = 4;
const LZ4: i32 = 5;
const ZSTD: i32 = 6;
const LZ4_RAW: i32 = 7;

/// The first byte of a stream with a window of up to 1 GiB, an extension that Parquet does not use.
const BROTLI_LARGE_WINDOW: u8 = 0x11;

pub fn decompress(codec: i32, stored: Bytes, len: usize, memory_bytes: usize) -> Result<Bytes> {
    let stream = |compression: Compression| {
        let input = Input::new(Cursor::new(stored.clone()));
        read_up_to(len, compression.decompress(input, memory_bytes, ""))
    };
    let page = match codec {
        UNCOMPRESSED => Ok(stored),
        // The values of a page of empty lists may be no bytes at all, whatever the codec.
        _ if stored.is_empty() => Ok(stored),
        SNAPPY => fill(len, |page| {
            Ok(snap::raw::Decoder::new().decompress(&stored, page)?)
        }),
        GZIP => stream(Compression::Gzip),
        BROTLI if stored[0] == BROTLI_LARGE_WINDOW => {
            bail!("a page has a Brotli window above 16 MiB")
        }
        BROTLI => read_up_to(
            len,
            brotli_decompressor::Decompressor::new(&stored[..], 1 << 16),
        ),
        // Writers disagree on whether this codec has Hadoop's framing.
        LZ4 => fill(len, |page| {
            hadoop_lz4(&stored, page).or_else(|_| lz4(&stored, page))
        }),
        ZSTD => stream(Compression::Zstd),
        LZ4_RAW => fill(len, |page| lz4(&stored, page)),
        LZO => bail!("it is compressed with LZO, which is not read; write it anew with zstd"),
        _ => bail!("its codec {codec} is not known"),
    };
    let page = page.context("a page is damaged")?;
    ensure!(
        page.len() == len,
        "a page does not hold the {len} bytes that its header says"
    );
    Ok(page)
}

/// Reads one byte more than `len` if there is one, so that a longer page is found out.
fn read_up_to(len: usize, decoder: impl Read) -> Result<Bytes> {
    let mut page = Vec::new();
    decoder.take(len as u64 + 1).read_to_end(&mut page)?;
    Ok(page.into())
}

/// Has `decode` write up to `len` bytes and say how many it wrote.
fn fill(len: usize, decode: impl FnOnce(&mut [u8]) -> Result<usize>) -> Result<Bytes> {
    let mut page = vec![0; len];
    let written = decode(&mut page)?;
    page.truncate(written);
    Ok(page.into())
}

fn lz4(block: &[u8], page: &mut [u8]) -> Result<usize> {
    Ok(lz4_flex::block::decompress_into(block, page)?)
}

/// Hadoop puts two big-endian `u32` before each block: its size when decompressed, and as stored.
fn hadoop_lz4(mut stored: &[u8], page: &mut [u8]) -> Result<usize> {
    const UNFRAMED: &str = "it does not have Hadoop's framing";
    let mut written = 0;
    while let Some((&sizes, rest)) = stored.split_first_chunk() {
        let sizes = u64::from_be_bytes(sizes);
        let (block, rest) = rest
            .split_at_checked(sizes as u32 as usize)
            .context(UNFRAMED)?;
        let len = lz4(block, &mut page[written..])?;
        ensure!(len as u64 == sizes >> 32, UNFRAMED);
        (stored, written) = (rest, written + len);
    }
    ensure!(stored.is_empty(), UNFRAMED);
    Ok(written)
}
