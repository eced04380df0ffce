//! The footer, which holds the schema and says where each row group keeps each column. The numbers
//! of fields are those of `parquet.thrift`.
//!
//! It grows with the table, so it is read as a stream: once for the schema, and once for the rest.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use super::schema::{Column, read_columns};
use super::thrift::{DAMAGED, Value, keep};
use crate::basics::import::Import;
use crate::basics::input::{Input, SeekableInput};

const MAGIC: &[u8] = b"PAR1";
const ENCRYPTED: &str = "it is encrypted; write it anew without encryption";

pub struct ParquetFile {
    pub file: SeekableInput,
    pub columns: Vec<Column>,
    footer: Range<u64>,
}

/// One column's part of a row group.
pub struct ColumnChunk {
    pub bytes: Range<u64>,
    pub codec: i32,
    /// The number of values, nulls and empty lists.
    pub level_count: u64,
}

impl ParquetFile {
    pub fn open(mut input: Input, import: &Import) -> Result<Self> {
        match input.peek(MAGIC.len())? {
            MAGIC => {}
            b"PARE" => bail!(ENCRYPTED),
            _ => bail!("it does not start as a Parquet file does"),
        }
        let file = SeekableInput::new(input, import.temp_dir)?;
        let end = file.len().saturating_sub(8);
        let mut trailer = file.section(end..file.len());
        let Some((&length, MAGIC)) = trailer.next_bytes(8)?.split_first_chunk() else {
            bail!("it does not end as a Parquet file does: it is cut off, or still being written");
        };
        let start = end.checked_sub(u32::from_le_bytes(length).into());
        let footer = start.context(DAMAGED)?..end;
        let mut columns = None;
        Value::structure(&mut file.section(footer.clone()))
            .field(2, |schema| keep(&mut columns, read_columns(schema)))?;
        Ok(Self {
            columns: columns.context(DAMAGED)?,
            file,
            footer,
        })
    }

    /// Gives `take` the rows of each row group, and its chunks of the `wanted` columns.
    pub fn for_each_row_group<const N: usize>(
        &self,
        wanted: [usize; N],
        mut take: impl FnMut(Range<u64>, [&ColumnChunk; N]) -> Result<()>,
    ) -> Result<()> {
        let (mut stated_rows, mut rows) = (None, 0..0u64);
        let mut bytes_left = self.file.len().saturating_mul(N as u64);
        let mut pages_end = 0;
        let mut take_group = |group: Value| {
            let (row_count, chunks) = self.read_row_group(group, wanted, &mut pages_end)?;
            rows = rows.end..rows.end.checked_add(row_count).context(DAMAGED)?;
            // Chunks that overlap could have a small file decoded over and over.
            for ColumnChunk { bytes, .. } in &chunks {
                bytes_left = bytes_left
                    .checked_sub(bytes.end - bytes.start)
                    .context(DAMAGED)?;
            }
            take(rows.clone(), chunks.each_ref())
        };
        let mut footer = self.file.section(self.footer.clone());
        Value::structure(&mut footer).fields(|id, value| match id {
            3 => keep(&mut stated_rows, value.integer::<u64>()),
            4 => value.items(&mut take_group),
            _ => value.skip(),
        })?;
        // Some early writers left the total at 0.
        let stated_rows = stated_rows.context(DAMAGED)?;
        ensure!(
            stated_rows == rows.end || stated_rows == 0,
            "its row groups hold {} rows, and its footer says {stated_rows}",
            rows.end
        );
        self.ensure_one_file(pages_end)
    }

    /// Where `cat` has joined files, the last one's footer may well fit the first one's pages. Its
    /// offsets then fall short by the length of the files before it, so those take no more bytes than
    /// lie between the end of the pages and the footer.
    fn ensure_one_file(&self, pages_end: u64) -> Result<()> {
        const STEP: usize = 1 << 16;
        const LEAST_FOOTER: u64 = 12;
        let seam = memchr::memmem::Finder::new(b"PAR1PAR1");
        let end = self.footer.start.saturating_sub(pages_end) + MAGIC.len() as u64;
        let mut start = self.file.section(0..end);
        for offset in (0..end).step_by(STEP) {
            let bytes = start.peek(STEP + 4 * MAGIC.len())?;
            // Values may look like a seam, but a file ends in a footer, its last byte 0, and its length.
            let ends_file = |at: usize| match bytes[..at].split_last_chunk() {
                Some(([.., 0], &length)) => {
                    (LEAST_FOOTER..offset + at as u64).contains(&u32::from_le_bytes(length).into())
                }
                _ => false,
            };
            ensure!(
                !seam.find_iter(bytes).any(ends_file),
                "it is several Parquet files in a row; pass each as an input of its own"
            );
            start.next_bytes(STEP)?;
        }
        Ok(())
    }

    fn read_row_group<const N: usize>(
        &self,
        group: Value,
        wanted: [usize; N],
        pages_end: &mut u64,
    ) -> Result<(u64, [ColumnChunk; N])> {
        let (mut row_count, mut chunks, mut column) = (None, [const { None }; N], 0);
        group.fields(|id, value| match id {
            1 => value.items(|chunk| {
                let slot = wanted.iter().position(|&wanted| wanted == column);
                column += 1;
                let end = match slot {
                    Some(slot) => chunks[slot].insert(read_chunk(chunk)?).bytes.end,
                    None => read_other_chunk(chunk)?.map_or(0, |other| other.bytes.end),
                };
                *pages_end = end.max(*pages_end);
                Ok(())
            }),
            3 => keep(&mut row_count, value.integer()),
            _ => value.skip(),
        })?;
        ensure!(column == self.columns.len(), DAMAGED);
        let chunks = Vec::from_iter(chunks.into_iter().flatten()).try_into();
        row_count.zip(chunks.ok()).context(DAMAGED)
    }
}

fn read_chunk(chunk: Value) -> Result<ColumnChunk> {
    let mut read = None;
    chunk.fields(|id, value| match id {
        1 => match value.text(256)?.as_str() {
            "" => Ok(()),
            path => bail!("it is a summary, whose values are in other files, such as {path:?}"),
        },
        3 => keep(&mut read, read_chunk_metadata(value)),
        8 => bail!(ENCRYPTED),
        _ => value.skip(),
    })?;
    read.context(DAMAGED)
}

/// A column that is not read may be encrypted, and then has no metadata.
fn read_other_chunk(chunk: Value) -> Result<Option<ColumnChunk>> {
    let mut read = None;
    chunk.field(3, |value| keep(&mut read, read_chunk_metadata(value)))?;
    Ok(read)
}

fn read_chunk_metadata(metadata: Value) -> Result<ColumnChunk> {
    let (mut codec, mut level_count, mut len) = (None, None, None);
    let (mut data_at, mut dictionary_at) = (None, None);
    metadata.fields(|id, value| match id {
        4 => keep(&mut codec, value.integer()),
        5 => keep(&mut level_count, value.integer()),
        7 => keep(&mut len, value.integer::<u64>()),
        9 => keep(&mut data_at, value.integer::<u64>()),
        11 => keep(&mut dictionary_at, value.integer::<u64>()),
        _ => value.skip(),
    })?;
    // Some writers give the offset 0 for a page that is not there.
    let offsets = [data_at, dictionary_at].into_iter().flatten();
    let start = offsets.filter(|&offset| offset > 0).min().unwrap_or(0);
    Ok(ColumnChunk {
        bytes: start..start + len.context(DAMAGED)?,
        codec: codec.context(DAMAGED)?,
        level_count: level_count.context(DAMAGED)?,
    })
}
