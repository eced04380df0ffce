//! Reads and decompresses the pages of a column chunk, within a limit of memory.
//!
//! The crate's codecs would allocate any size that a page declares, decompress gzip and Brotli to any
//! size at all, and fill a short Snappy page with zeros. So we tell the crate that nothing is compressed.

use std::fs::File;
use std::io::{self, BufReader};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::page::Page;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::errors::{DAMAGED_PAGE, require};

const LZ4_FRAME_MAGIC: &[u8] = b"\x04\x22\x4d\x18";

/// The file as the crate reads one column from it. The crate keeps the pages' headers to itself, and
/// this notes where the last one was.
pub struct PageSource {
    pub file: Arc<File>,
    pub max_page_bytes: u64,
    pub header_offset: AtomicU64,
}

impl Length for PageSource {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for PageSource {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        self.header_offset.store(start, Relaxed);
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes> {
        self.file.get_bytes(start, self.within_limit(len)?)
    }
}

impl PageSource {
    fn within_limit(&self, len: usize) -> Result<usize> {
        if len as u64 > self.max_page_bytes {
            let needed = len.div_ceil(1 << 20);
            let cause = format!("a page does not fit in memory; pass --memory {needed}M");
            return Err(ParquetError::External(cause.into()));
        }
        Ok(len)
    }

    /// Decompresses the page that was read last.
    pub fn decompress(&self, page: &mut Page, codec: Compression) -> Result<()> {
        let (buf, level_bytes) = match page {
            _ if codec == Compression::UNCOMPRESSED => return Ok(()),
            Page::DataPageV2 { is_compressed, .. } if !*is_compressed => return Ok(()),
            Page::DataPageV2 {
                buf,
                def_levels_byte_len: definitions,
                rep_levels_byte_len: repetitions,
                ..
            } => (buf, *definitions as usize + *repetitions as usize),
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
        };
        // A header starts with two numbers in Thrift: the page's type, and its size in zigzag form.
        let len = match &self.file.get_bytes(self.header_offset.load(Relaxed), 8)?[..] {
            [0x15, _, 0x15, size @ ..] => prost::decode_length_delimiter(size).ok(),
            _ => None,
        };
        let mut bytes = vec![0; self.within_limit(require(len, DAMAGED_PAGE)? / 2)?];
        let (levels, stored) = require(buf.split_at_checked(level_bytes), DAMAGED_PAGE)?;
        let (start, values) = require(bytes.split_at_mut_checked(level_bytes), DAMAGED_PAGE)?;
        start.copy_from_slice(levels);
        // The values of a page of empty lists may be no bytes at all, whatever the codec.
        let is_whole = values.is_empty() || decode(codec, stored, values)? == Some(values.len());
        *buf = require(is_whole.then_some(bytes), DAMAGED_PAGE)?.into();
        Ok(())
    }
}

/// Says how many bytes it wrote to `page`, or `None` if `stored` is damaged or holds more than fit.
fn decode(codec: Compression, stored: &[u8], mut page: &mut [u8]) -> Result<Option<usize>> {
    let mut copy = |from: &mut dyn io::Read| io::copy(from, &mut page).ok().map(|len| len as usize);
    Ok(match codec {
        Compression::SNAPPY => snap::raw::Decoder::new().decompress(stored, page).ok(),
        Compression::GZIP(_) => copy(&mut flate2::bufread::MultiGzDecoder::new(stored)),
        // This byte asks for a window of up to 1 GiB, an extension that Parquet does not use.
        Compression::BROTLI(_) if stored.starts_with(&[0x11]) => None,
        Compression::BROTLI(_) => {
            copy(&mut brotli_decompressor::Decompressor::new(stored, 1 << 16))
        }
        Compression::ZSTD(_) => zstd::bulk::decompress_to_buffer(stored, page).ok(),
        // Writers disagree on whether this codec has LZ4's own frames, Hadoop's, or none.
        Compression::LZ4 if stored.starts_with(LZ4_FRAME_MAGIC) => {
            copy(&mut lz4_flex::frame::FrameDecoder::new(stored))
        }
        Compression::LZ4 => hadoop_lz4(stored, page).or_else(|| lz4(stored, page)),
        Compression::LZ4_RAW => lz4(stored, page),
        _ => return require(None, "LZO is not read; write it anew with zstd"),
    })
}

fn lz4(block: &[u8], page: &mut [u8]) -> Option<usize> {
    lz4_flex::block::decompress_into(block, page).ok()
}

/// Hadoop puts two big-endian `u32` before each block: its size when decompressed, and as stored.
fn hadoop_lz4(mut stored: &[u8], page: &mut [u8]) -> Option<usize> {
    let mut written = 0;
    while !stored.is_empty() {
        let sizes = u64::from_be_bytes(stored.split_off(..8)?.try_into().ok()?);
        let block = stored.split_off(..sizes as u32 as usize)?;
        written += lz4(block, &mut page[written..]).filter(|&len| len as u64 == sizes >> 32)?;
    }
    Some(written)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn lz4_is_read_in_each_framing() {
        let page = b"one page of a column. ".repeat(9);
        let bare = lz4_flex::block::compress(&page);
        let sizes = [page.len(), bare.len()].map(|len| (len as u32).to_be_bytes());
        let mut framed = lz4_flex::frame::FrameEncoder::new(Vec::new());
        framed.write_all(&page).unwrap();
        for stored in [
            framed.finish().unwrap(),
            [sizes.as_flattened(), &bare].concat(),
            bare,
        ] {
            let mut found = vec![0; page.len()];
            assert_eq!(
                decode(Compression::LZ4, &stored, &mut found).unwrap(),
                Some(page.len())
            );
            assert_eq!(found, page);
        }
    }
}
