//! Passes the pages of a column chunk to the crate's decoders, and checks the count that each declares.
//!
//! The crate would hold a whole list in memory, and a few bytes can stand for billions of values. So it
//! gets the values as a column without lists, and the repetition levels as a column of booleans.

use std::sync::{Arc, mpsc};

use parquet::basic::{Compression, Encoding, Type as PhysicalType};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::BoolType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::errors::{DAMAGED_PAGE, require};
use super::footer::{ParquetFile, first_page_offset};
use crate::basics::input::u32_at;

/// Says of each level whether it goes on with a list. It must not read ahead of the values.
pub type RepetitionReader = ColumnReaderImpl<BoolType>;

/// No Snappy stream grows by more than this factor.
const SNAPPY_GROWTH: usize = 22;

pub fn readers(
    file: &ParquetFile,
    chunk: &ColumnChunkMetaData,
) -> Result<(ColumnReader, RepetitionReader)> {
    let (leaf, is_snappy) = (
        chunk.column_descr_ptr(),
        chunk.compression() == Compression::SNAPPY,
    );
    let located = (chunk.clone().into_builder())
        .set_dictionary_page_offset(None)
        .set_data_page_offset(first_page_offset(chunk))
        .set_compression(if is_snappy {
            Compression::UNCOMPRESSED
        } else {
            chunk.compression()
        })
        .build()?;
    let mut pages = SerializedPageReader::new(Arc::clone(&file.file), &located, 0, None)?;
    let flat = |of, level| Arc::new(ColumnDescriptor::new(of, level, 0, leaf.path().clone()));
    let boolean = Type::primitive_type_builder("repeats", PhysicalType::BOOLEAN).build()?;
    let (of_values, of_repetitions) = (
        flat(leaf.self_type_ptr(), leaf.max_def_level()),
        flat(boolean.into(), 0),
    );

    let (repetitions, received) = mpsc::channel();
    let mut levels_left = u64::try_from(chunk.num_values())?;
    let next_page = move || {
        while levels_left > 0 {
            let mut page = require(pages.get_next_page()?, "its pages end too soon")?;
            if is_snappy {
                decompress_snappy(&mut page)?;
            }
            let count = u64::from(page.num_values());
            if page.is_dictionary_page() {
                // No integer is stored in under four bytes.
                let fits = count <= page.buffer().len() as u64 / 4;
                return require(fits.then_some(Some(page)), "a dictionary is damaged");
            }
            let excess = "its pages hold more values than the footer says";
            levels_left = require(levels_left.checked_sub(count), excess)?;
            // The crate would take an empty data page for the end of the column.
            if count > 0 {
                let levels = take_repetitions(&mut page, &leaf)?;
                levels.and_then(|levels| repetitions.send(levels).ok());
                return Ok(Some(page));
            }
        }
        Ok(None)
    };
    let next_repetitions = move || Ok(received.try_recv().ok());
    Ok((
        get_column_reader(of_values, Box::new(Pages(next_page))),
        RepetitionReader::new(of_repetitions, Box::new(Pages(next_repetitions))),
    ))
}

/// The crate's codec fills a page that is too short with zeros, which would pass for values.
fn decompress_snappy(page: &mut Page) -> Result<()> {
    let (buf, level_bytes) = match page {
        Page::DataPageV2 {
            is_compressed: false,
            ..
        } => return Ok(()),
        Page::DataPageV2 {
            buf,
            def_levels_byte_len,
            rep_levels_byte_len,
            ..
        } => (
            buf,
            *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
        ),
        Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
    };
    let (levels, stored) = require(buf.split_at_checked(level_bytes), DAMAGED_PAGE)?;
    if !stored.is_empty() {
        let len = snap::raw::decompress_len(stored)?;
        require(
            (len / SNAPPY_GROWTH <= stored.len()).then_some(()),
            DAMAGED_PAGE,
        )?;
        let mut bytes = vec![0; level_bytes + len];
        bytes[..level_bytes].copy_from_slice(levels);
        snap::raw::Decoder::new().decompress(stored, &mut bytes[level_bytes..])?;
        *buf = bytes.into();
    }
    Ok(())
}

/// The repetition levels of a data page of lists, as a page of booleans. With one level of lists both
/// are stored alike: as their length in four bytes, and then as runs of single bits.
fn take_repetitions(page: &mut Page, leaf: &ColumnDescriptor) -> Result<Option<Page>> {
    let buf = match page {
        // Writers disagree on the order of the bits in the only other encoding, `BIT_PACKED`.
        Page::DataPage {
            rep_level_encoding,
            def_level_encoding,
            ..
        } if leaf.max_rep_level() > 0 && *rep_level_encoding != Encoding::RLE
            || leaf.max_def_level() > 0 && *def_level_encoding != Encoding::RLE =>
        {
            return require(
                None,
                "its levels are in an obsolete encoding; write it anew",
            );
        }
        Page::DataPage { buf, .. } if leaf.max_rep_level() > 0 => {
            let len = u32_at(buf, 0).map(|len| len as usize + 4);
            let len = require(len.filter(|&len| len <= buf.len()), DAMAGED_PAGE)?;
            // A copy lets the page be freed before its levels are read.
            buf.split_to(len).to_vec().into()
        }
        Page::DataPageV2 {
            buf,
            rep_levels_byte_len: len,
            ..
        } if leaf.max_rep_level() > 0 => [
            &len.to_le_bytes(),
            require(buf.get(..*len as usize), DAMAGED_PAGE)?,
        ]
        .concat()
        .into(),
        _ => return Ok(None),
    };
    Ok(Some(Page::DataPage {
        buf,
        num_values: page.num_values(),
        encoding: Encoding::RLE,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }))
}

/// The pages that a function gives, for a decoder that never skips any.
struct Pages<F>(F);

impl<F: FnMut() -> Result<Option<Page>> + Send> PageReader for Pages<F> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.0()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Err(ParquetError::NYI("peeking at a page".into()))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.0().map(drop)
    }
}

impl<F: FnMut() -> Result<Option<Page>>> Iterator for Pages<F> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0().transpose()
    }
}
