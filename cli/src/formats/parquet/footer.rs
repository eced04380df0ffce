//! An open file and its footer, which holds the schema and says where each row group's columns are.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use parquet::file::metadata::ParquetStatisticsPolicy::SkipAll;
use parquet::file::metadata::{
    ColumnChunkMetaData, FooterTail, ParquetMetaData, ParquetMetaDataOptions,
    ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::reader::ChunkReader;

use super::errors::{DAMAGED_FOOTER, guarded};
use super::limits::{ensure_fits, schema_bytes};
use super::schema::{Column, columns_of};
use crate::basics::import::Import;
use crate::basics::input::Input;

const MAGIC: &[u8] = b"PAR1";
/// The footer's length and the magic number end a file.
const TAIL_BYTES: usize = 8;
/// About how many times larger a footer is once it is parsed.
const FOOTER_GROWTH: u64 = 4;

pub struct ParquetFile {
    pub file: Arc<File>,
    pub columns: Vec<Column>,
    pub max_page_bytes: u64,
    metadata: ParquetMetaData,
}

impl ParquetFile {
    pub fn open(mut input: Input, import: &Import) -> Result<Self> {
        match input.peek(MAGIC.len())? {
            MAGIC => {}
            b"PARE" => bail!("it is encrypted; write it anew without encryption"),
            _ => bail!("it does not start as a Parquet file does"),
        }
        let file = input.into_file(import.temp_dir)?;
        let footer_end = file.metadata()?.len().saturating_sub(TAIL_BYTES as u64);
        let tail = file.get_bytes(footer_end, TAIL_BYTES);
        let Ok(tail) = tail.and_then(|tail| FooterTail::try_from(&tail[..])) else {
            bail!("it does not end as a Parquet file does: it is cut off, or still being written");
        };
        let footer_bytes = tail.metadata_length() as u64;
        let footer_start = footer_end
            .checked_sub(footer_bytes)
            .context(DAMAGED_FOOTER)?;
        let memory = import.options.decoder_memory();
        let metadata = read_metadata(&file, footer_start, footer_bytes, memory)?;
        ensure_row_counts_agree(&metadata)?;
        ensure_one_file(&file, pages_end(&metadata)?, footer_start)?;
        Ok(Self {
            file: Arc::new(file),
            columns: columns_of(metadata.file_metadata(), import.options)?,
            max_page_bytes: memory,
            metadata,
        })
    }

    /// Each row group, with the numbers of its rows.
    pub fn row_groups(&self) -> impl Iterator<Item = (&RowGroupMetaData, Range<u64>)> {
        self.metadata.row_groups().iter().scan(0, |next, group| {
            let first = *next;
            *next += group.num_rows() as u64;
            Some((group, first..*next))
        })
    }
}

/// Where a column chunk's pages start. Some writers give the offset 0 for a page that is not there.
pub fn first_page_offset(chunk: &ColumnChunkMetaData) -> i64 {
    let offsets = chunk.dictionary_page_offset().into_iter();
    let offsets = offsets.chain([chunk.data_page_offset()]);
    offsets.filter(|&offset| offset > 0).min().unwrap_or(0)
}

fn read_metadata(file: &File, start: u64, len: u64, memory: u64) -> Result<ParquetMetaData> {
    ensure_fits("footer", len * FOOTER_GROWTH, memory)?;
    let footer = file.get_bytes(start, len as usize)?;
    ensure_fits("schema", schema_bytes(&footer)?, memory)?;
    let options = ParquetMetaDataOptions::new()
        .with_column_stats_policy(SkipAll)
        .with_encoding_stats_policy(SkipAll)
        .with_size_stats_policy(SkipAll);
    guarded(DAMAGED_FOOTER, || {
        ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))
    })
}

fn ensure_row_counts_agree(metadata: &ParquetMetaData) -> Result<()> {
    let mut rows = 0i64;
    for group in metadata.row_groups() {
        ensure!(group.num_rows() >= 0, DAMAGED_FOOTER);
        rows = rows.checked_add(group.num_rows()).context(DAMAGED_FOOTER)?;
    }
    // Some early writers left the total at 0.
    let stated = metadata.file_metadata().num_rows();
    ensure!(
        stated == rows || stated == 0,
        "its row groups hold {rows} rows, and its footer says {stated}"
    );
    Ok(())
}

/// Where the last column chunk ends.
fn pages_end(metadata: &ParquetMetaData) -> Result<u64> {
    let mut end = 0;
    for chunk in metadata
        .row_groups()
        .iter()
        .flat_map(|group| group.columns())
    {
        if let Some(path) = chunk.file_path().filter(|path| !path.is_empty()) {
            bail!("it is a summary, whose values are in other files, such as {path:?}");
        }
        let len = u64::try_from(chunk.compressed_size()).context(DAMAGED_FOOTER)?;
        end = end.max(first_page_offset(chunk) as u64 + len);
    }
    Ok(end)
}

/// Where `cat` has joined files, the last footer may well fit the first file's pages, and the crate
/// would give those alone. The footer's offsets then fall short by the length of the earlier files.
/// So the first file ends within as many bytes as lie between `pages_end` and the footer.
fn ensure_one_file(file: &File, pages_end: u64, footer_start: u64) -> Result<()> {
    const STEP: usize = 1 << 16;
    const LEAST_FOOTER: u64 = 12;
    let seam = memchr::memmem::Finder::new(b"PAR1PAR1");
    let end = footer_start.saturating_sub(pages_end) + MAGIC.len() as u64;
    for offset in (0..end).step_by(STEP) {
        let len = (end - offset).min((STEP + 2 * TAIL_BYTES) as u64);
        let bytes = file.get_bytes(offset, len as usize)?;
        // Values may look like a seam, but a file ends in a footer, its last byte 0, and its length.
        let ends_file = |at: usize| match bytes[..at].split_last_chunk() {
            Some(([.., 0], &length)) => {
                (LEAST_FOOTER..offset + at as u64).contains(&u32::from_le_bytes(length).into())
            }
            _ => false,
        };
        ensure!(
            !seam.find_iter(&bytes).any(ends_file),
            "it is several Parquet files in a row; pass each as an input of its own"
        );
    }
    Ok(())
}
