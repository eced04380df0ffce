//! The pages of a column chunk. The numbers of fields and constants are those of `parquet.thrift`.

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;

use super::codec::{UNCOMPRESSED, decompress};
use super::schema::Column;
use super::thrift::{DAMAGED, Value, keep};
use crate::basics::input::{Input, u32_at};

/// A page may always be this large, however little `--memory` is given for sorting.
const USUAL_PAGE_BYTES: usize = 128 << 20;

const DATA_PAGE: u32 = 0;
const DICTIONARY_PAGE: u32 = 2;
const DATA_PAGE_V2: u32 = 3;
const RLE: u32 = 3;

pub struct Pages<'a> {
    pub input: Input,
    pub codec: i32,
    pub column: &'a Column,
    pub memory_bytes: usize,
}

/// A page as it would be in a column without lists, and what says where its lists start.
///
/// The crate reads a list only as a whole, so the two are decoded apart to stream a long one.
pub struct SplitPage {
    pub flat: Page,
    /// The repetition levels. In a column of plain lists these are one bit each, and coded just as
    /// a page of booleans is.
    pub repetitions: Option<Page>,
}

impl Pages<'_> {
    pub fn next(&mut self) -> Result<SplitPage> {
        loop {
            ensure!(!self.input.is_at_end()?, "its pages end too soon");
            let header = PageHeader::read(Value::structure(&mut self.input))?;
            let (stored, len) = self.read_body(&header)?;
            match header.page_type {
                DICTIONARY_PAGE => return self.dictionary(&header, stored, len),
                DATA_PAGE => return self.data(&header, stored, len),
                DATA_PAGE_V2 => return self.data_v2(&header, stored, len),
                _ => {}
            }
        }
    }

    /// The page as it is stored, and its length once it is decompressed.
    fn read_body(&mut self, header: &PageHeader) -> Result<(Bytes, usize)> {
        let (stored_len, len) = (header.stored_len as usize, header.len as usize);
        let (needed, limit) = (len.max(stored_len), self.memory_bytes.max(USUAL_PAGE_BYTES));
        ensure!(
            needed <= limit,
            "a page takes {needed} bytes, and the limit is {limit}; raise it with --memory"
        );
        let mut stored = Vec::new();
        (self.input.by_ref().take(stored_len as u64)).read_to_end(&mut stored)?;
        ensure!(stored.len() == stored_len, "a page is cut off");
        ensure!(
            (header.checksum).is_none_or(|sum| sum.cast_unsigned() == crc32fast::hash(&stored)),
            "a page is damaged: its checksum is wrong"
        );
        Ok((stored.into(), len))
    }

    fn dictionary(&self, header: &PageHeader, stored: Bytes, len: usize) -> Result<SplitPage> {
        // The crate allocates this many values before it reads any. None takes under four bytes.
        ensure!(header.count as usize <= len / 4, DAMAGED);
        let flat = Page::DictionaryPage {
            buf: decompress(self.codec, stored, len, self.memory_bytes)?,
            num_values: header.count,
            encoding: encoding(header.encoding)?,
            is_sorted: false,
        };
        Ok(SplitPage {
            flat,
            repetitions: None,
        })
    }

    /// The levels are compressed with the values, and each kind has its length before it.
    fn data(&self, header: &PageHeader, stored: Bytes, len: usize) -> Result<SplitPage> {
        let (count, has_lists) = (header.count, self.column.list_depth > 0);
        ensure!(
            (self.column.value_level == 0 || header.definition_encoding == RLE)
                && (!has_lists || header.repetition_encoding == RLE),
            "its levels are in an obsolete encoding; write it anew"
        );
        let mut page = decompress(self.codec, stored, len, self.memory_bytes)?;
        let mut repetitions = None;
        if has_lists {
            let levels_len = u32_at(&page, 0).map(|len| len as usize);
            let levels_len = levels_len.filter(|&len| len <= page.len() - 4);
            let levels = page.split_to(4 + levels_len.context(DAMAGED)?);
            repetitions = Some(data_page(levels, count, Encoding::RLE));
        }
        let flat = data_page(page, count, encoding(header.encoding)?);
        Ok(SplitPage { flat, repetitions })
    }

    /// The levels are not compressed, and their lengths are in the header.
    fn data_v2(&self, header: &PageHeader, mut stored: Bytes, len: usize) -> Result<SplitPage> {
        let (count, definitions_len) = (header.count, header.definitions_len as usize);
        let repetitions_len = header.repetitions_len as usize;
        let levels_len = repetitions_len.saturating_add(definitions_len);
        ensure!(levels_len <= stored.len().min(len), DAMAGED);
        let repetitions = stored.split_to(repetitions_len);
        let definitions = stored.split_to(definitions_len);
        let codec = if header.is_compressed == Some(false) {
            UNCOMPRESSED
        } else {
            self.codec
        };
        let values = decompress(codec, stored, len - levels_len, self.memory_bytes)?;
        let flat = Page::DataPageV2 {
            buf: [definitions, values].concat().into(),
            num_values: count,
            encoding: encoding(header.encoding)?,
            num_nulls: header.null_count,
            num_rows: count,
            def_levels_byte_len: header.definitions_len,
            rep_levels_byte_len: 0,
            is_compressed: false,
            statistics: None,
        };
        let repetitions = (self.column.list_depth > 0).then(|| {
            let levels = [&header.repetitions_len.to_le_bytes(), &repetitions[..]].concat();
            data_page(levels.into(), count, Encoding::RLE)
        });
        Ok(SplitPage { flat, repetitions })
    }
}

fn data_page(buf: Bytes, count: u32, encoding: Encoding) -> Page {
    Page::DataPage {
        buf,
        num_values: count,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }
}

fn encoding(code: u32) -> Result<Encoding> {
    Ok(match code {
        0 => Encoding::PLAIN,
        2 => Encoding::PLAIN_DICTIONARY,
        5 => Encoding::DELTA_BINARY_PACKED,
        8 => Encoding::RLE_DICTIONARY,
        9 => Encoding::BYTE_STREAM_SPLIT,
        _ => bail!("the encoding {code} is not known for integers"),
    })
}

/// The fields of all kinds of page. One that is missing is 0, which later checks refuse if it matters.
#[derive(Default)]
struct PageHeader {
    page_type: u32,
    len: u32,
    stored_len: u32,
    checksum: Option<i32>,
    /// The number of values in a dictionary, or of values, nulls and empty lists in a data page.
    count: u32,
    null_count: u32,
    encoding: u32,
    definition_encoding: u32,
    repetition_encoding: u32,
    definitions_len: u32,
    repetitions_len: u32,
    is_compressed: Option<bool>,
}

impl PageHeader {
    fn read(header: Value) -> Result<Self> {
        let mut read = Self::default();
        let set = |field: &mut u32, value: Value| value.integer().map(|value| *field = value);
        header.fields(|id, value| match id {
            1 => set(&mut read.page_type, value),
            2 => set(&mut read.len, value),
            3 => set(&mut read.stored_len, value),
            4 => keep(&mut read.checksum, value.integer()),
            // The headers of a data page, a dictionary and a data page of version 2.
            5 | 7 | 8 => value.fields(|inner_id, value| match (id, inner_id) {
                (_, 1) => set(&mut read.count, value),
                (5 | 7, 2) | (8, 4) => set(&mut read.encoding, value),
                (5, 3) => set(&mut read.definition_encoding, value),
                (5, 4) => set(&mut read.repetition_encoding, value),
                (8, 2) => set(&mut read.null_count, value),
                (8, 5) => set(&mut read.definitions_len, value),
                (8, 6) => set(&mut read.repetitions_len, value),
                (8, 7) => keep(&mut read.is_compressed, value.boolean()),
                _ => value.skip(),
            }),
            _ => value.skip(),
        })?;
        Ok(read)
    }
}
