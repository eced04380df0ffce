//! Getting a block ready to read: its checked bytes, its fields and the decoders of its models.
//!
//! In a large entry, a block of format 2 in a mapped file is parsed anew for each read. That is
//! quicker than a miss in any cache of parsed blocks, and needs no memory.

use std::borrow::Cow;

use super::blocks::{FoundBlock, ReadMode, Reader};
use super::cache::{CacheKey, Pool};
use super::items::{CachedBlock, CachedModel, HeldItem, Item, Parts};
use crate::bits::{BitReader, Cpu, prefetch_from};
use crate::block::{
    BlockData, Decoder, Located, MAX_STREAMS, ModelData, ModelPlace, NO_SUCH_MODEL,
    PREFETCHED_HEADER_BYTES, ParsedBlock, TermTable, convert, is_format_1,
};
use crate::fault::Fault;
use crate::file::{BlockRecord, Extent, Needs, Region};
use crate::{Error, Result};

/// A model goes to the spare pool if its table would take more than one part in this many of the
/// main one.
const OVERSIZE_PART: usize = 4;
/// A cache below this size needs nearly all its room for index pages, so it uses `SMALL_OVERSIZE_PART` instead.
const SMALL_CACHE_BYTES: usize = 1 << 20;
const SMALL_OVERSIZE_PART: usize = 32;
/// How much is prefetched around the guessed places before the last payload and within it.
const PREFETCHED_DIRECTORY_BYTES: usize = 256;
const PREFETCHED_PAYLOAD_BYTES: usize = 512;

impl Reader<'_> {
    /// Opens a block and reads from it, naming the block in any error.
    #[inline(always)]
    pub(super) fn read<R>(
        &self,
        found: &FoundBlock,
        read: impl FnOnce(&ParsedBlock, &BlockData) -> Result<R, Fault>,
    ) -> Result<R> {
        let mut parsed = None;
        let (block, data) = match found.open.filter(|_| self.access() == ReadMode::Random) {
            Some(open) => (&open.parsed, self.data(&open.parts, open.parsed.body_start)),
            None => self.open(found, &mut parsed)?,
        };
        self.settled(found, read(block, &data))
    }

    /// Reads from a piece that was `located` in the block. The block is not parsed again.
    #[inline(always)]
    pub(super) fn read_located<R>(
        &self,
        found: &FoundBlock,
        located: &mut Located,
        read: impl FnOnce(&mut Located, &BlockData) -> Result<R, Fault>,
    ) -> Result<R> {
        let data = match found.open {
            Some(open) => self.data(&open.parts, located.body_start),
            None => self.open_located(found, located)?,
        };
        self.settled(found, read(located, &data))
    }

    /// Returns the `outcome` of a read, or an error if the file changed while it was read.
    #[inline(always)]
    fn settled<R>(&self, found: &FoundBlock, outcome: Result<R, Fault>) -> Result<R> {
        self.entry.check_unchanged()?;
        outcome.map_err(|fault| self.fault(found, fault))
    }

    /// Prefetches the parts of a block that a read of item `at` out of `len` will probably need.
    /// Otherwise each step of the read would wait for memory in turn.
    #[inline(always)]
    pub(super) fn prefetch(&self, found: &FoundBlock, at: u32, len: u32) {
        if self.entry.is_small() {
            return;
        }
        let (offset, size) = found.leaf.location(found.item);
        let Some(bytes) = self.entry.in_memory(offset, size) else {
            return;
        };
        let (payload, share) = (
            found.leaf.payload_offset(found.item) as usize,
            at as f32 / len as f32,
        );
        let guess =
            |start: usize, end: usize| start + (end.saturating_sub(start) as f32 * share) as usize;
        let in_payload = guess(payload, bytes.len()).saturating_sub(PREFETCHED_PAYLOAD_BYTES / 2);
        prefetch_from::<PREFETCHED_HEADER_BYTES>(bytes, 0);
        prefetch_from::<PREFETCHED_PAYLOAD_BYTES>(bytes, in_payload);
        if payload > PREFETCHED_HEADER_BYTES {
            let in_directory = guess(0, payload).saturating_sub(PREFETCHED_DIRECTORY_BYTES / 2);
            prefetch_from::<PREFETCHED_DIRECTORY_BYTES>(bytes, in_directory);
        }
    }

    /// What reading the block would fetch from a source, going by what the cache has.
    pub(super) fn needs(&self, found: &FoundBlock) -> Needs {
        let BlockRecord {
            extent,
            shape,
            mut models,
            ..
        } = found.leaf.record(found.item);
        let is_cached = |key| self.pin.get(&key).is_some();
        models.retain(|&model| {
            let in_pool = |pool| is_cached(CacheKey::of_shared_model(model, 0, pool));
            !(in_pool(Pool::Main)
                || in_pool(self.pool())
                || is_cached(CacheKey::of_dictionary(model)))
        });
        let block = CacheKey::of_block(extent, shape, self.entry.info().is_lists());
        Needs {
            number: found.place.number,
            models,
            block: (!is_cached(block)).then_some(extent),
        }
    }

    #[cold]
    pub(super) fn fault(&self, found: &FoundBlock, fault: Fault) -> Error {
        let (offset, _) = found.leaf.location(found.item);
        self.entry.fault(found.place.number, offset, fault)
    }

    /// The block's bytes, and those that hold its directories.
    #[inline(always)]
    fn bytes_at<'a>(
        &'a self,
        (offset, len): (u64, u32),
        cached: Option<&'a CachedBlock>,
    ) -> (&'a [u8], &'a [u8]) {
        let in_memory = self.entry.in_memory(offset, len).unwrap_or_default();
        let Some(cached) = cached else {
            return (in_memory, in_memory);
        };
        let bytes = cached.copy.as_deref().unwrap_or(in_memory);
        (
            bytes,
            cached
                .converted
                .as_ref()
                .map_or(bytes, |block| &block.directories),
        )
    }

    #[inline(always)]
    fn data<'a>(&'a self, parts: &'a Parts<HeldItem>, body_start: usize) -> BlockData<'a> {
        self.data_of(
            parts.location,
            parts.block.as_ref(),
            parts.models.iter().map(Option::as_ref),
            parts.dictionary.as_ref(),
            body_start,
        )
    }

    #[inline(always)]
    fn data_of<'a>(
        &'a self,
        location: (u64, u32),
        block: Option<&'a HeldItem>,
        models: impl IntoIterator<Item = Option<&'a HeldItem>>,
        dictionary: Option<&'a HeldItem>,
        body_start: usize,
    ) -> BlockData<'a> {
        let (bytes, header) = self.bytes_at(location, block.map(as_block));
        let mut data = BlockData::new(header, bytes.get(body_start..).unwrap_or_default());
        data.dictionary = dictionary.map(as_terms);
        for (slot, held) in data.models.iter_mut().zip(models) {
            let Some(model) = held.map(as_model) else {
                continue;
            };
            let bytes = match (&model.copy, model.extent) {
                (Some(copy), _) => copy,
                (None, Some(at)) => self.entry.in_memory(at.offset, at.len).unwrap_or_default(),
                (None, None) => data.body,
            };
            let decoder = &model.decoder;
            *slot = Some(ModelData { decoder, bytes });
        }
        data
    }

    /// Opens a block that is not open in the cache. `parsed` is room for its fields.
    #[inline(never)]
    fn open<'a>(
        &'a self,
        found: &FoundBlock,
        parsed: &'a mut Option<ParsedBlock>,
    ) -> Result<(&'a ParsedBlock, BlockData<'a>)> {
        Cpu::detect().run(
            #[inline(always)]
            move || {
                let mut parts = self.fetch(found)?;
                let cached = parts.block.map(as_block);
                let (bytes, _) = self.bytes_at(parts.location, cached);
                let (info, shape) = (self.entry.info(), found.place.shape);
                let block = match cached.and_then(|cached| cached.converted.as_ref()) {
                    Some(converted) => Ok(&converted.parsed),
                    None if info.value_type().is_float() => {
                        ParsedBlock::parse(bytes, shape, info.is_lists(), true)
                            .map(|block| &*parsed.insert(block))
                    }
                    None => ParsedBlock::parse_into(
                        parsed,
                        BitReader::new(bytes),
                        shape,
                        info.is_lists(),
                    ),
                };
                let block = block.map_err(|fault| self.fault(found, fault))?;
                for (slot, place) in block.models.iter() {
                    parts.models[slot] = Some(self.model(found, place, block.body_start, bytes)?);
                }
                if let Some(index) = block.models.dictionary {
                    parts.dictionary = Some(self.dictionary(found, index)?);
                }
                if self.has_few_blocks() && self.access() == ReadMode::Random {
                    self.keep_open(found, &parts, block);
                }
                Ok((
                    block,
                    self.data_of(
                        parts.location,
                        parts.block,
                        parts.models,
                        parts.dictionary,
                        block.body_start,
                    ),
                ))
            },
        )
    }

    #[inline(never)]
    fn keep_open(&self, found: &FoundBlock, parts: &Parts<&HeldItem>, parsed: &ParsedBlock) {
        let is_in_main_pool = |held: &&HeldItem| held.pool() == Some(Pool::Main);
        if self.pin.has_room_to_spare()
            && parts
                .models
                .iter()
                .chain([&parts.block, &parts.dictionary])
                .flatten()
                .all(is_in_main_pool)
        {
            let open = Item::open_block(found.page.before, found.place, parts, *parsed);
            self.pin.hold(
                found.leaf_key.of_open_block(found.item),
                Some(Pool::Main),
                open,
            );
        }
    }

    #[inline(never)]
    fn open_located(&self, found: &FoundBlock, located: &Located) -> Result<BlockData<'_>> {
        let mut parts = self.fetch(found)?;
        if let Some((slot, place)) = located.model {
            let (bytes, _) = self.bytes_at(parts.location, parts.block.map(as_block));
            parts.models[slot] = Some(self.model(found, place, located.body_start, bytes)?);
        }
        let dictionary = located
            .dictionary
            .map(|index| self.dictionary(found, index));
        Ok(self.data_of(
            parts.location,
            parts.block,
            parts.models,
            dictionary.transpose()?,
            located.body_start,
        ))
    }

    /// The block's checked bytes, without any models yet.
    #[inline(always)]
    fn fetch(&self, found: &FoundBlock) -> Result<Parts<&HeldItem>> {
        let (offset, len) = found.leaf.location(found.item);
        if self.access() == ReadMode::Scan {
            self.entry.read_ahead(found.place.number, offset, len);
        }
        let checked = (self.entry.in_memory(offset, len))
            .filter(|_| found.page.checked_blocks.get(found.item));
        Ok(Parts {
            location: (offset, len),
            block: match checked {
                Some(bytes) if !is_format_1(bytes) => None,
                _ => self.fetch_slowly(found, checked)?,
            },
            models: [None; MAX_STREAMS],
            dictionary: None,
        })
    }

    /// For a block that is read for the first time, is not in memory, or is of format 1.
    #[inline(never)]
    fn fetch_slowly(
        &self,
        found: &FoundBlock,
        checked: Option<&[u8]>,
    ) -> Result<Option<&HeldItem>> {
        let (extent, shape) = (found.leaf.extent(found.item), found.place.shape);
        let is_lists = self.entry.info().is_lists();
        let key = CacheKey::of_block(extent, shape, is_lists);
        if let Some(held) = self.pin.get(&key) {
            return Ok(Some(held));
        }
        let bytes = match checked {
            Some(bytes) => Cow::Borrowed(bytes),
            None => (self.entry).checked_bytes(found.place.number, extent, Region::Block)?,
        };
        found.page.checked_blocks.set(found.item);
        let converted = is_format_1(&bytes).then(|| convert(&bytes, shape, is_lists));
        let converted = converted
            .transpose()
            .map_err(|fault| self.fault(found, fault))?;
        Ok(match (copy_of(bytes), converted) {
            (None, None) => None,
            (copy, converted) => Some(self.hold_for_block(key, Item::block(copy, converted))),
        })
    }

    /// Holds an item that serves only one block. A scan never returns to a block, so its items are not cached.
    fn hold_for_block(&self, key: CacheKey, item: Item) -> &HeldItem {
        let pool = (self.access() == ReadMode::Random).then_some(Pool::Main);
        self.pin.hold(key, pool, item)
    }

    /// The model at `place`, of the block that has these `bytes`.
    #[inline(always)]
    fn model(
        &self,
        found: &FoundBlock,
        place: ModelPlace,
        body_start: usize,
        bytes: &[u8],
    ) -> Result<&HeldItem> {
        let (index, number) = match place {
            ModelPlace::Shared { index, number } => (index, number),
            ModelPlace::Own { start, .. } => {
                let key = CacheKey::of_own_model(found.leaf.extent(found.item), body_start, start);
                let body = bytes.get(body_start..).unwrap_or_default();
                return self
                    .cached_model(&key)
                    .map_or_else(|| self.open_own_model(found, key, place, body), Ok);
            }
        };
        let Some(in_leaf) = found.leaf.model_number(found.item, index.into()) else {
            return Err(self.fault(found, Fault::Damaged(NO_SUCH_MODEL)));
        };
        let key = CacheKey::of_shared_model(found.leaf.model(in_leaf), number, Pool::Main);
        match self.cached_model(&key) {
            Some(held) => Ok(held),
            None => self.open_shared_model(found, in_leaf, place, number),
        }
    }

    /// The model in the main pool. A scan takes it only if it has a table: building one would charge
    /// the main pool.
    #[inline(always)]
    fn cached_model(&self, key: &CacheKey) -> Option<&HeldItem> {
        let held = self.pin.get(key)?;
        (self.access() == ReadMode::Random || as_model(held).decoder.has_table()).then_some(held)
    }

    #[inline(never)]
    fn open_own_model(
        &self,
        found: &FoundBlock,
        key: CacheKey,
        place: ModelPlace,
        body: &[u8],
    ) -> Result<&HeldItem> {
        let decoder = Decoder::open(body, place).map_err(|fault| self.fault(found, fault))?;
        Ok(self.hold_for_block(key, Item::model(decoder, None, None)))
    }

    /// `in_leaf` is the shared model's number in the leaf, and `number` the model's place within the
    /// shared model.
    #[inline(never)]
    fn open_shared_model(
        &self,
        found: &FoundBlock,
        in_leaf: usize,
        place: ModelPlace,
        number: u8,
    ) -> Result<&HeldItem> {
        let extent = found.leaf.model(in_leaf);
        let key_in = |pool| CacheKey::of_shared_model(extent, number, pool);
        if let Some(held) = self.pin.get(&key_in(Pool::Spare))
            && (self.access() == ReadMode::Scan
                || self.is_oversize(as_model(held).decoder.table_bytes))
        {
            return Ok(held);
        }
        let bytes = self.model_bytes(found, in_leaf, extent)?;
        let decoder = Decoder::open(&bytes, place)
            .map_err(|fault| self.entry.fault(found.place.number, extent.offset, fault))?;
        let pool = if self.is_oversize(decoder.table_bytes) {
            Pool::Spare
        } else {
            self.pool()
        };
        let item = Item::model(decoder, Some(extent), copy_of(bytes));
        Ok(self.pin.hold(key_in(pool), Some(pool), item))
    }

    /// A dictionary serves so many blocks that scans and random reads share it, whichever opened it.
    #[inline(never)]
    fn dictionary(&self, found: &FoundBlock, index: u8) -> Result<&HeldItem> {
        let Some(in_leaf) = found.leaf.model_number(found.item, index.into()) else {
            return Err(self.fault(found, Fault::Damaged(NO_SUCH_MODEL)));
        };
        let extent = found.leaf.model(in_leaf);
        let key = CacheKey::of_dictionary(extent);
        if let Some(held) = self.pin.get(&key) {
            return Ok(held);
        }
        let terms = TermTable::open(&self.model_bytes(found, in_leaf, extent)?)
            .map_err(|fault| self.entry.fault(found.place.number, extent.offset, fault))?;
        // A scan must not push anything out of the main pool.
        let is_welcome = self.access() == ReadMode::Random || self.pin.has_room_to_spare();
        let pool = match is_welcome && !self.is_oversize(terms.heap_bytes()) {
            true => Pool::Main,
            false => Pool::Spare,
        };
        Ok(self.pin.hold(key, Some(pool), Item::dictionary(terms)))
    }

    fn is_oversize(&self, bytes: usize) -> bool {
        match self.cache_limit() {
            limit @ ..SMALL_CACHE_BYTES => bytes > limit / SMALL_OVERSIZE_PART,
            limit => bytes > limit / OVERSIZE_PART,
        }
    }

    fn model_bytes(
        &self,
        found: &FoundBlock,
        in_leaf: usize,
        extent: Extent,
    ) -> Result<Cow<'_, [u8]>> {
        let checked = &found.page.checked_models;
        if let Some(bytes) = self.entry.in_memory(extent.offset, extent.len)
            && checked.get(in_leaf)
        {
            return Ok(Cow::Borrowed(bytes));
        }
        let bytes = self
            .entry
            .checked_bytes(found.place.number, extent, Region::Model)?;
        checked.set(in_leaf);
        Ok(bytes)
    }
}

/// An owned copy of the bytes, or `None` if they are read in place.
fn copy_of(bytes: Cow<[u8]>) -> Option<Box<[u8]>> {
    match bytes {
        Cow::Borrowed(_) => None,
        Cow::Owned(bytes) => Some(bytes.into()),
    }
}

#[inline(always)]
fn as_model(held: &HeldItem) -> &CachedModel {
    match &held.value {
        Item::Model(model) => model,
        _ => unreachable!("a key tells the kind of its item"),
    }
}

#[inline(always)]
fn as_terms(held: &HeldItem) -> &TermTable {
    match &held.value {
        Item::Dictionary(dictionary) => &dictionary.terms,
        _ => unreachable!("a key tells the kind of its item"),
    }
}

#[inline(always)]
fn as_block(held: &HeldItem) -> &CachedBlock {
    match &held.value {
        Item::Block(block) => block,
        _ => unreachable!("a key tells the kind of its item"),
    }
}
