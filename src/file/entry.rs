//! One entry of one snapshot: finding its blocks and fetching their bytes.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use super::bytes::Bytes;
use super::fault_at;
use super::index::{BlockRecord, Counts, Page, Region, Tree};
use super::info::EntryInfo;
use super::source::Storage;
use crate::fault::Fault;
use crate::{Damage, Error, Result, Unit};

pub(crate) struct Entry {
    info: EntryInfo,
    storage: Storage,
    index: Option<Tree>,
}

/// What a walk over an entry's whole index meets.
pub(crate) enum Step {
    Block(BlockRecord),
    /// A page of so many bytes was read. What it lists comes next.
    Page(u32),
    /// A page is unreadable, and with it all the blocks under it.
    LostPage {
        damage: Box<Damage>,
        before: Counts,
        lost: Counts,
        /// Whether the first lost block carries on a list from the block before.
        continues: bool,
    },
}

impl Entry {
    pub(super) fn new(info: EntryInfo, storage: Storage) -> Self {
        let index = info.index_root().map(Tree::new);
        Self {
            info,
            storage,
            index,
        }
    }

    #[inline]
    pub(crate) fn info(&self) -> &EntryInfo {
        &self.info
    }

    /// The block that holds the value at `position`.
    #[inline]
    pub(crate) fn block_by_value(&self, position: u64) -> Result<&BlockRecord> {
        self.find(Unit::Position, position, self.info.value_count())
    }

    /// The block in which list `id` starts.
    #[inline]
    pub(crate) fn block_by_list(&self, id: u64) -> Result<&BlockRecord> {
        self.find(Unit::List, id, self.info.list_count())
    }

    #[inline]
    pub(crate) fn block_by_number(&self, number: u64) -> Result<&BlockRecord> {
        self.find(Unit::Block, number, self.info.block_count())
    }

    #[inline(always)]
    fn find(&self, unit: Unit, index: u64, len: u64) -> Result<&BlockRecord> {
        match &self.index {
            Some(tree) if index < len => tree.find(unit, index, &self.storage, &self.info),
            _ => Err(Error::OutOfRange { unit, index, len }),
        }
    }

    pub(crate) fn block_bytes(&self, record: &BlockRecord) -> Result<Bytes> {
        self.checked_bytes(record, &record.block, "the block fails its checksum")
    }

    /// The bytes of the shared model that the block uses, if it uses one.
    pub(crate) fn model_bytes(&self, record: &BlockRecord) -> Result<Option<Bytes>> {
        let read = |model| self.checked_bytes(record, model, "its model fails its checksum");
        record.model.as_deref().map(read).transpose()
    }

    fn checked_bytes(
        &self,
        record: &BlockRecord,
        region: &Region,
        mismatch: &'static str,
    ) -> Result<Bytes> {
        let extent = region.extent;
        let bytes = self.storage.bytes(extent.offset, extent.len as usize)?;
        if !region.checked.load(Relaxed) {
            if !extent.matches(&bytes) {
                return Err(self.fault_at(record, extent.offset, Fault::Damaged(mismatch)));
            }
            // A source may give other bytes the next time.
            let stays = matches!(self.storage, Storage::Memory(_));
            region.checked.store(stays, Relaxed);
        }
        Ok(bytes)
    }

    /// The error for a fault in a block.
    pub(crate) fn fault(&self, record: &BlockRecord, fault: Fault) -> Error {
        self.fault_at(record, record.extent().offset, fault)
    }

    /// The error for a fault in the model that a block uses.
    pub(crate) fn model_fault(&self, record: &BlockRecord, fault: Fault) -> Error {
        let model = record.model_extent().unwrap_or(record.extent());
        self.fault_at(record, model.offset, fault)
    }

    fn fault_at(&self, record: &BlockRecord, offset: u64, fault: Fault) -> Error {
        fault_at(fault, Some(self.info.name()), Some(record.number), offset)
    }

    /// Reads the whole index in order, going on past damaged pages and keeping none in memory.
    pub(crate) fn walk(&self) -> impl Iterator<Item = Result<Step>> {
        let mut pages = Vec::from_iter(self.info.index_root());
        let mut blocks = Vec::new().into_iter();
        std::iter::from_fn(move || {
            if let Some(record) = blocks.next() {
                return Some(Ok(Step::Block(record)));
            }
            let place = pages.pop()?;
            match Page::read(&place, &self.storage, &self.info) {
                Ok(Page::Leaf(records)) => blocks = records.into_iter(),
                Ok(Page::Branch(children)) => pages.extend(children.into_iter().rev()),
                Err(Error::Damaged(damage)) => {
                    return Some(Ok(Step::LostPage {
                        damage,
                        before: place.before,
                        lost: place.link.counts,
                        continues: place.link.continues,
                    }));
                }
                Err(error) => return Some(Err(error)),
            }
            Some(Ok(Step::Page(place.link.extent.len)))
        })
    }

    /// Every block in order, with an error for each damaged page. Keeps no page in memory.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Result<BlockRecord>> {
        self.walk().filter_map(|step| match step {
            Ok(Step::Block(record)) => Some(Ok(record)),
            Ok(Step::Page(_)) => None,
            Ok(Step::LostPage { damage, .. }) => Some(Err(Error::Damaged(damage))),
            Err(error) => Some(Err(error)),
        })
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.info.fmt(formatter)
    }
}
