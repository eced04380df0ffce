//! pco through its wrapped format, with every chunk's tables built ahead of the reads.

use anyhow::Result;
use pco::data_types::Number;
use pco::wrapped::{ChunkDecompressor, FileCompressor, FileDecompressor};
use pco::{ChunkConfig, DEFAULT_MAX_PAGE_N, DecompressorScratch, FULL_BATCH_N, PagingSpec};

use super::paged::{self, Pages};
use crate::{Data, Packed};

pub use pco::DEFAULT_COMPRESSION_LEVEL as DEFAULT_LEVEL;

/// Without a `page_len` each chunk is one page, as in pco's standalone format.
pub fn pack(data: &Data, level: usize, page_len: Option<usize>) -> Result<Option<Packed>> {
    paged::pack(
        data,
        |values| Pco::encode(values, level, page_len),
        |values| Pco::encode(values, level, page_len),
    )
}

struct Pco<T: Number> {
    bytes: Vec<u8>,
    page_len: usize,
    /// Each page's chunk and offset.
    pages: Vec<(usize, usize)>,
    chunks: Vec<ChunkDecompressor<T>>,
    scratch: DecompressorScratch,
}

impl<T: Number> Pco<T> {
    fn encode(values: &[T], level: usize, page_len: Option<usize>) -> Result<Self> {
        // Chunks of equal length, as pco cuts them itself.
        let chunk_len = values
            .len()
            .div_ceil(values.len().div_ceil(DEFAULT_MAX_PAGE_N));
        let page_len = page_len.unwrap_or(chunk_len);

        let compressor = FileCompressor::default();
        let mut bytes = compressor.write_header(Vec::new())?;
        let (decompressor, _) = FileDecompressor::new(&bytes[..])?;
        let (mut pages, mut chunks) = (Vec::new(), Vec::new());
        for chunk in values.chunks(chunk_len.next_multiple_of(page_len)) {
            let page_lens = chunk.chunks(page_len).map(<[T]>::len).collect();
            let config = ChunkConfig::default()
                .with_compression_level(level)
                .with_paging_spec(PagingSpec::Exact(page_lens));
            let mut encoder = compressor.chunk_compressor(chunk, &config)?;
            let chunk_start = bytes.len();
            encoder.write_meta(&mut bytes)?;
            for page in 0..chunk.len().div_ceil(page_len) {
                pages.push((chunks.len(), bytes.len()));
                encoder.write_page(page, &mut bytes)?;
            }
            chunks.push(decompressor.chunk_decompressor(&bytes[chunk_start..])?.0);
        }
        Ok(Self {
            bytes,
            page_len,
            pages,
            chunks,
            scratch: DecompressorScratch::default(),
        })
    }
}

impl<T: Number> Pages<T> for Pco<T> {
    fn page_len(&self) -> usize {
        self.page_len
    }

    fn bytes(&self) -> usize {
        self.bytes.len()
    }

    fn decode(&mut self, page: usize, needed: usize, values: &mut [T]) -> Result<()> {
        let (chunk, offset) = self.pages[page];
        // The source runs past the page's end, which spares pco a padded copy of it.
        let source = &self.bytes[offset..];
        let len = values.len();
        self.chunks[chunk]
            .page_decompressor_with_scratch(source, len, &mut self.scratch)?
            .read(&mut values[..needed.next_multiple_of(FULL_BATCH_N).min(len)])?;
        Ok(())
    }
}
