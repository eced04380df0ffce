//! Where a file's bytes go.

use crate::file::{CHECKSUM_BYTES, Entry, IndexedBlock, Step};
use crate::store::model_map::ModelMap;
use crate::{Error, Result, Store};

/// The bytes of a store or of one entry, by what they are for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Space {
    /// The header and the list of entries, with the records of the latest short commits, the metadata, and the
    /// checkpoints from which [`recover`](crate::recover) saves a file that is cut short.
    pub framing: u64,
    /// Models that several blocks share.
    pub models: u64,
    /// Blocks, with the models of their own.
    pub blocks: u64,
    /// Layers of edits.
    pub edits: u64,
    /// Index pages, less `checksums`.
    pub index: u64,
    /// The checksums of blocks and models that index pages hold.
    pub checksums: u64,
    /// What removed entries, earlier commits and unfinished ones left. [`compact`](crate::compact)
    /// frees it.
    pub unused: u64,
}

impl Space {
    /// The sum of all parts.
    pub fn total(&self) -> u64 {
        self.framing
            + self.models
            + self.blocks
            + self.edits
            + self.index
            + self.checksums
            + self.unused
    }

    fn add(&mut self, entry: &Entry) -> Result<()> {
        let layers = entry.info().edits.layers.iter();
        self.edits += layers.map(|layer| layer.end() - layer.start).sum::<u64>();
        let mut counted = ModelMap::new();
        for step in entry.walk() {
            match step? {
                Step::Page(bytes) => self.index += u64::from(bytes),
                Step::Block(IndexedBlock { place, record }) => {
                    let is_in_page = place.number < entry.info().root_counts().blocks;
                    self.blocks += u64::from(record.extent.len);
                    self.count_checksum(is_in_page);
                    for model in record.models {
                        if counted.get(model).is_none() {
                            counted.insert(model, ());
                            self.models += u64::from(model.len);
                            self.count_checksum(is_in_page);
                        }
                    }
                }
                Step::LostPage { damage, .. } => return Err(Error::Damaged(damage)),
            }
        }
        Ok(())
    }

    /// A checksum lies in the index page that was just counted, or else in the catalog.
    fn count_checksum(&mut self, is_in_page: bool) {
        if is_in_page {
            self.index = self.index.saturating_sub(CHECKSUM_BYTES);
            self.checksums += CHECKSUM_BYTES;
        }
    }
}

impl Store {
    /// Accounts for all of [`file_bytes`](Self::file_bytes). This reads every index page and no block.
    ///
    /// # Errors
    ///
    /// [`Io`](Error::Io), and [`Damaged`](Error::Damaged) or [`Newer`](Error::Newer) for a page.
    pub fn space(&self) -> Result<Space> {
        let mut space = Space {
            framing: self.snapshot.framing_bytes(),
            ..Space::default()
        };
        for entry in self.snapshot.entries() {
            space.add(entry)?;
        }
        space.unused = self.file_bytes().saturating_sub(space.total());
        Ok(space)
    }

    /// As [`space`](Self::space), for one entry: `framing` and `unused` are 0. Also fails with
    /// [`NoSuchEntry`](Error::NoSuchEntry).
    pub fn entry_space(&self, name: &str) -> Result<Space> {
        let mut space = Space::default();
        space.add(self.snapshot.entry(name)?)?;
        Ok(space)
    }
}
