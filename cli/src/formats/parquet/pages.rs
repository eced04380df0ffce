//! Passes the pages of a column chunk to the crate's decoders, and checks the count that each declares.
//!
//! The crate would hold a whole list in memory, and a few bytes can stand for billions of values. So it
//! gets the values as a column without lists, and the repetition levels as a column of booleans.

use std::sync::{Arc, mpsc};

use parquet::basic::{Compression, Encoding, Type as PhysicalType};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{BoolType, ByteArray};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::codec::PageSource;
use super::errors::{DAMAGED_PAGE, require};
use super::footer::{ParquetFile, first_page_offset};
use super::limits::ensure_fits;
use crate::basics::input::u32_at;

/// Says of each level whether it goes on with a list. It must not read ahead of the values.
pub type RepetitionReader = ColumnReaderImpl<BoolType>;

pub fn readers(
    file: &ParquetFile,
    chunk: &ColumnChunkMetaData,
) -> Result<(ColumnReader, RepetitionReader)> {
    let leaf = chunk.column_descr_ptr();
    let boolean = Type::primitive_type_builder("repeats", PhysicalType::BOOLEAN).build()?;
    let of_repetitions = ColumnDescriptor::new(boolean.into(), 0, 0, leaf.path().clone());
    let of_values = without_lists(&leaf);

    let mut pages = counted_pages(file, chunk)?;
    let (repetitions, received) = mpsc::channel();
    let next_values = move || {
        let mut page = pages()?;
        if let Some(page) = &mut page {
            take_repetitions(page, &leaf)?.and_then(|levels| repetitions.send(levels).ok());
            check_byte_stream_split(page, &leaf)?;
        }
        Ok(page)
    };
    let next_repetitions = move || Ok(received.try_recv().ok());
    Ok((
        get_column_reader(of_values, Box::new(Pages(next_values))),
        RepetitionReader::new(of_repetitions.into(), Box::new(Pages(next_repetitions))),
    ))
}

fn without_lists(leaf: &ColumnDescriptor) -> Arc<ColumnDescriptor> {
    let (of, path) = (leaf.self_type_ptr(), leaf.path().clone());
    Arc::new(ColumnDescriptor::new(of, leaf.max_def_level(), 0, path))
}

/// Gives the chunk's pages, decompressed, until they have held as many levels as the footer says.
fn counted_pages(
    file: &ParquetFile,
    chunk: &ColumnChunkMetaData,
) -> Result<impl FnMut() -> Result<Option<Page>> + use<>> {
    let located = (chunk.clone().into_builder())
        .set_dictionary_page_offset(None)
        .set_data_page_offset(first_page_offset(chunk))
        .set_compression(Compression::UNCOMPRESSED)
        .build()?;
    let source = Arc::new(PageSource {
        file: Arc::clone(&file.file),
        max_page_bytes: file.max_page_bytes,
        header_offset: 0.into(),
    });
    let mut pages = SerializedPageReader::new(Arc::clone(&source), &located, 0, None)?;
    let (codec, mut levels_left) = (chunk.compression(), u64::try_from(chunk.num_values())?);
    let (leaf, memory) = (chunk.column_descr_ptr(), file.max_page_bytes);
    let is_bytes = matches!(
        leaf.physical_type(),
        PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY
    );
    Ok(move || {
        while levels_left > 0 {
            let mut page = require(pages.get_next_page()?, "its pages end too soon")?;
            source.decompress(&mut page, codec)?;
            let count = u64::from(page.num_values());
            if page.is_dictionary_page() {
                let fits = count <= page.buffer().len() as u64 / least_bytes(&leaf);
                require(fits.then_some(()), "a dictionary is damaged")?;
                if is_bytes {
                    let bytes = count * size_of::<ByteArray>() as u64;
                    ensure_fits("dictionary", bytes, memory)
                        .map_err(|error| ParquetError::External(error.into()))?;
                }
                return Ok(Some(page));
            }
            // The crate's decoders of these reserve room for whatever count a page declares.
            if let Encoding::DELTA_BYTE_ARRAY | Encoding::DELTA_LENGTH_BYTE_ARRAY = page.encoding()
            {
                return require(
                    None,
                    "decimals in a delta encoding are not read; cast them to integers",
                );
            }
            let excess = "its pages hold more values than the footer says";
            levels_left = require(levels_left.checked_sub(count), excess)?;
            // The crate would take an empty data page for the end of the column.
            if count > 0 {
                return Ok(Some(page));
            }
        }
        Ok(None)
    })
}

/// The bytes that a plain value takes, or at least takes. Booleans have no dictionary and no byte streams.
fn least_bytes(leaf: &ColumnDescriptor) -> u64 {
    match leaf.physical_type() {
        PhysicalType::INT64 | PhysicalType::DOUBLE => 8,
        PhysicalType::FIXED_LEN_BYTE_ARRAY => leaf.type_length().max(1) as u64,
        _ => 4,
    }
}

/// The crate finds the byte streams by the page's length, so bytes to spare would shift the values.
fn check_byte_stream_split(page: &Page, leaf: &ColumnDescriptor) -> Result<()> {
    let level_bytes = match page {
        _ if page.encoding() != Encoding::BYTE_STREAM_SPLIT => return Ok(()),
        Page::DataPageV2 {
            def_levels_byte_len: definitions,
            rep_levels_byte_len: repetitions,
            ..
        } => u64::from(definitions + repetitions),
        _ if leaf.max_def_level() == 0 => 0,
        _ => u64::from(require(u32_at(page.buffer(), 0), DAMAGED_PAGE)?) + 4,
    };
    // Only the levels say how many values there are. Reading the values as plain bits is enough to count.
    let mut copy = Some(page.clone());
    if let Some(Page::DataPage { encoding, .. } | Page::DataPageV2 { encoding, .. }) = &mut copy {
        *encoding = Encoding::PLAIN;
    }
    let pages = Box::new(Pages(move || Ok(copy.take())));
    let mut reader = ColumnReaderImpl::<BoolType>::new(without_lists(leaf), pages);
    let mut len = level_bytes;
    while let (_, values, 1..) =
        reader.read_records(1 << 13, Some(&mut vec![]), None, &mut vec![])?
    {
        len += values as u64 * least_bytes(leaf);
    }
    require(
        (len == page.buffer().len() as u64).then_some(()),
        DAMAGED_PAGE,
    )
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
