//! Checks the count that each page declares, before the crate's decoder allocates that many values.

use std::fs::File;
use std::sync::Arc;

use anyhow::{Context, ensure};
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::footer::{ParquetFile, first_page_offset};

/// The memory that a value in a list takes: as it is stored, its two levels, and as a `u64`.
const BYTES_A_LIST_VALUE: u64 = 20;

pub struct CheckedPages {
    pages: SerializedPageReader<File>,
    /// How many more values, nulls and empty lists the footer declares.
    levels_left: u64,
    /// Whether the column has repetition levels, and whether it has definition levels.
    has_levels: [bool; 2],
    row_count: u64,
    memory_bytes: u64,
}

impl CheckedPages {
    pub fn new(file: &ParquetFile, chunk: &ColumnChunkMetaData, row_count: u64) -> Result<Self> {
        let located = (chunk.clone().into_builder())
            .set_dictionary_page_offset(None)
            .set_data_page_offset(first_page_offset(chunk))
            .build()?;
        let leaf = chunk.column_descr();
        Ok(Self {
            pages: SerializedPageReader::new(Arc::clone(&file.file), &located, 0, None)?,
            levels_left: chunk.num_values().try_into()?,
            has_levels: [leaf.max_rep_level() > 0, leaf.max_def_level() > 0],
            row_count,
            memory_bytes: file.memory_bytes,
        })
    }

    fn check(&mut self, page: Option<Page>) -> anyhow::Result<Page> {
        let page = page.context("its pages end too soon")?;
        let count = u64::from(page.num_values());
        if page.is_dictionary_page() {
            // No integer is stored in under four bytes.
            let most = page.buffer().len() as u64 / 4;
            ensure!(count <= most, "a dictionary is damaged");
            return Ok(page);
        }
        ensure!(
            count <= self.levels_left,
            "its pages hold more values than the footer says"
        );
        self.levels_left -= count;
        // The page has a list of at least this many bytes, which the crate reads as a whole.
        let list_bytes = count / self.row_count.max(1) * BYTES_A_LIST_VALUE;
        ensure!(
            list_bytes <= self.memory_bytes,
            "a list is held in memory, and does not fit; pass --memory {}M",
            list_bytes.div_ceil(1 << 20)
        );
        // Writers disagree on the order of the bits in the only other encoding, `BIT_PACKED`.
        if let Page::DataPage {
            rep_level_encoding,
            def_level_encoding,
            ..
        } = page
        {
            ensure!(
                (rep_level_encoding == Encoding::RLE || !self.has_levels[0])
                    && (def_level_encoding == Encoding::RLE || !self.has_levels[1]),
                "its levels are in an obsolete encoding; write it anew"
            );
        }
        Ok(page)
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        while self.levels_left > 0 {
            let page = self.pages.get_next_page()?;
            let page = (self.check(page)).map_err(|error| ParquetError::External(error.into()))?;
            // The crate would take an empty data page for the end of the column.
            if page.is_dictionary_page() || page.num_values() > 0 {
                return Ok(Some(page));
            }
        }
        Ok(None)
    }

    /// This has a list of many pages read one page at a time. Its levels show that it goes on.
    fn at_record_boundary(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
