//! Has the `parquet` crate decode the pages that it is handed, and keeps its panics from the user.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use anyhow::{Context, Result, ensure};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::schema::types::{ColumnDescriptor, Type};

use crate::basics::panics::catch_quietly;

const DAMAGED: &str = "a page is damaged";

/// Decodes a column without lists.
pub struct Decoder<T: DataType> {
    pages: Sender<Page>,
    reader: ColumnReaderImpl<T>,
    values: Vec<T::T>,
}

impl<T: DataType> Decoder<T> {
    pub fn new(value_level: i16) -> Result<Self> {
        let leaf = Type::primitive_type_builder("", T::get_physical_type()).build()?;
        let column = ColumnDescriptor::new(Arc::new(leaf), value_level, 0, "".into());
        let (pages, receiver) = channel();
        Ok(Self {
            pages,
            reader: ColumnReaderImpl::new(Arc::new(column), Box::new(HandedPages(receiver))),
            values: Vec::new(),
        })
    }

    pub fn add_page(&self, page: Page) {
        // This cannot fail, since `reader` holds the other end.
        let _ = self.pages.send(page);
    }

    /// Decodes the next `count` definition levels into `levels`, if the column has any, and returns
    /// the values among them. The pages that were added must hold that many.
    pub fn read(&mut self, count: usize, levels: &mut Vec<i16>) -> Result<&[T::T]> {
        levels.clear();
        self.values.clear();
        let read = || (self.reader).read_records(count, Some(levels), None, &mut self.values);
        let (found, _, _) = catch_quietly(read).context(DAMAGED)?.context(DAMAGED)?;
        ensure!(found == count, DAMAGED);
        Ok(&self.values)
    }
}

struct HandedPages(Receiver<Page>);

impl Iterator for HandedPages {
    type Item = ParquetResult<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.try_recv().ok().map(Ok)
    }
}

/// The crate looks ahead or skips only in a column of lists, or when it is told to skip rows.
impl PageReader for HandedPages {
    fn get_next_page(&mut self) -> ParquetResult<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> ParquetResult<Option<PageMetadata>> {
        Err(ParquetError::NYI("looking ahead".to_owned()))
    }

    fn skip_next_page(&mut self) -> ParquetResult<()> {
        Err(ParquetError::NYI("skipping a page".to_owned()))
    }
}
