//! The blocks of one entry: fetched, checked, parsed and cached.

use std::fmt;
use std::sync::Arc;

use super::cache::{BlockCache, CacheKey, Item, ItemId};
use super::open_block::OpenBlock;
use crate::block::{ParsedBlock, SharedModel};
use crate::fault::Fault;
use crate::file::{BlockRecord, Entry};
use crate::{EntryInfo, Error, Result};

/// Whether a block is likely to be read again soon.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reuse {
    Likely,
    /// It is read whole, and should not push others out of the cache.
    Unlikely,
}

#[derive(Clone)]
pub(super) struct Blocks(Arc<Shared>);

struct Shared {
    entry: Arc<Entry>,
    cache: Arc<BlockCache>,
}

impl Blocks {
    pub(super) fn new(entry: Arc<Entry>, cache: Arc<BlockCache>) -> Self {
        Self(Arc::new(Shared { entry, cache }))
    }

    #[inline]
    pub(super) fn entry(&self) -> &Entry {
        &self.0.entry
    }

    #[inline]
    pub(super) fn info(&self) -> &EntryInfo {
        self.entry().info()
    }

    #[inline]
    fn key(&self, id: ItemId) -> CacheKey {
        CacheKey {
            entry: Arc::as_ptr(&self.0.entry).addr(),
            id,
        }
    }

    #[inline]
    pub(super) fn open(&self, record: &BlockRecord, reuse: Reuse) -> Result<Arc<OpenBlock>> {
        match self.0.cache.get(&self.key(ItemId::Block {
            number: record.number,
        })) {
            Some(Item::Block(open)) => Ok(open),
            _ => self.load(record, reuse),
        }
    }

    /// Opens a block and reads from it, naming the block in any error.
    #[inline]
    pub(super) fn read<R>(
        &self,
        record: &BlockRecord,
        reuse: Reuse,
        read: impl FnOnce(&ParsedBlock, &[u8]) -> Result<R, Fault>,
    ) -> Result<R> {
        let open = self.open(record, reuse)?;
        read(&open.block, &open.bytes).map_err(|fault| self.fault(record, fault))
    }

    #[cold]
    pub(super) fn fault(&self, record: &BlockRecord, fault: Fault) -> Error {
        self.entry().fault(record, fault)
    }

    fn load(&self, record: &BlockRecord, reuse: Reuse) -> Result<Arc<OpenBlock>> {
        let (model, is_model_counted) = self.model(record)?;
        let bytes = self.entry().block_bytes(record)?;
        let is_lists = self.info().is_lists();
        let block = ParsedBlock::parse(&bytes, record.shape, is_lists, model.as_deref())
            .map_err(|fault| self.fault(record, fault))?;
        let open = Arc::new(OpenBlock {
            block,
            bytes,
            _model: model,
        });
        if reuse == Reuse::Likely && is_model_counted {
            let heap_bytes =
                size_of::<OpenBlock>() + open.block.heap_bytes() + open.bytes.heap_bytes();
            self.0.cache.insert(
                self.key(ItemId::Block {
                    number: record.number,
                }),
                Item::Block(open.clone()),
                heap_bytes,
            );
        }
        Ok(open)
    }

    /// The block's shared model, and whether the cache's limit covers it.
    fn model(&self, record: &BlockRecord) -> Result<(Option<Arc<SharedModel>>, bool)> {
        let Some(extent) = record.model_extent() else {
            return Ok((None, true));
        };
        let key = self.key(ItemId::Model {
            offset: extent.offset,
            len: extent.len,
        });
        if let Some(Item::Model(model)) = self.0.cache.get(&key) {
            return Ok((Some(model), true));
        }
        let Some(bytes) = self.entry().model_bytes(record)? else {
            return Ok((None, true));
        };
        let copied_bytes = bytes.heap_bytes();
        let model = Arc::new(
            SharedModel::parse(bytes).map_err(|fault| self.entry().model_fault(record, fault))?,
        );
        let is_cached = self.0.cache.insert(
            key,
            Item::Model(model.clone()),
            model.heap_bytes() + copied_bytes,
        );
        Ok((Some(model), is_cached))
    }
}

impl fmt::Debug for Blocks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.info().fmt(formatter)
    }
}
