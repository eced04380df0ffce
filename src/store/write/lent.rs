//! A writer for some entries of a new store, whose other entries are copied block by block.

use super::options::WriterOptions;
use super::writer::Writer;
use crate::Result;
use crate::file::{Appender, Catalog};

impl WriterOptions {
    /// Lets `write` add entries to a store that has had no commit, and gives the store back with those
    /// whole. The caller answers for their descriptions: checking them would read all of them again.
    pub(crate) fn lend_writer(
        &self,
        (appender, catalog): (Appender, Catalog),
        write: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<(Appender, Catalog)> {
        let mut writer = Writer::new(appender, catalog, self);
        writer.keeps_tallies = false;
        write(&mut writer)?;
        writer.write_batches()?;
        let (mut appender, mut catalog) = (writer.appender, writer.catalog);
        for open in writer.open {
            catalog.put(open.index.finish_without_tail(&mut appender)?)?;
        }
        Ok((appender, catalog))
    }
}
