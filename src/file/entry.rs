//! One entry of one snapshot: reading its index pages, blocks and models.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use once_cell::race::OnceBox;

use super::edit_filter::EditFilter;
use super::edits::{Directory, EditPage, Layer};
use super::extent::Extent;
use super::fault_at;
use super::index::{Page, PlacedLink};
use super::info::EntryInfo;
use super::prefetch::Prefetcher;
use super::source::{part_of, read_vec};
use super::storage::Storage;
use super::trend::Trend;
use crate::fault::Fault;
use crate::{Error, Result};

/// Each time that a scan enters a stretch of the file of this length, it asks for a later one.
const READ_AHEAD_STEP: u64 = 1 << 20;
/// How many such stretches are on their way.
const READ_AHEAD_STEPS: u64 = 4;
/// With less than about this much of the entry left, most of a stretch would be other entries'.
const LEAST_READ_AHEAD_BYTES: u64 = READ_AHEAD_STEP / 4;
const SMALL_FILE_BYTES: usize = 2 << 20;

pub(crate) struct Entry {
    info: EntryInfo,
    pub(super) storage: Storage,
    /// What reading has found, if the catalog does not record it.
    pub(crate) found_trend: OnceBox<Trend>,
    /// That of each layer of edits, once a read has needed it.
    directories: Box<[OnceBox<Directory>]>,
    filter: OnceBox<EditFilter>,
}

/// What some bytes of an entry hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Region {
    Block,
    Model,
}

impl Entry {
    pub(super) fn new(info: EntryInfo, storage: Storage) -> Self {
        Self {
            directories: info.edits.layers.iter().map(|_| OnceBox::new()).collect(),
            filter: OnceBox::new(),
            info,
            storage,
            found_trend: OnceBox::new(),
        }
    }

    /// An entry that a writer has appended, and need not have committed.
    pub(crate) fn of_source(info: EntryInfo, source: Arc<dyn super::Source>) -> Self {
        Self::new(info, Storage::Source(source))
    }

    /// The entry with at most so many of its layers.
    pub(crate) fn with_layers(&self, count: usize) -> Self {
        let mut info = self.info.clone();
        info.edits.layers.truncate(count);
        Self::new(info, self.storage.clone())
    }

    #[inline(always)]
    pub(crate) fn directory(&self, layer: usize) -> Result<&Directory> {
        let read = || Directory::read(&self.info, &self.info.edits.layers[layer], &self.storage);
        self.directories[layer].get_or_try_init(|| read().map(Box::new))
    }

    /// A bit for each layer that may edit list `id`. Only a file in memory gets a filter, since making
    /// that reads more pages than one list needs.
    #[inline(always)]
    pub(crate) fn layers_of(&self, id: u64) -> u32 {
        let count = self.directories.len();
        let all = ((1u64 << count) - 1) as u32;
        if !matches!(self.storage, Storage::Memory(_)) {
            return all;
        }
        let filter = (self.filter).get_or_init(|| Box::new(EditFilter::new(&self.info)));
        all & filter.layers_of(id, |first_cell| {
            let directories = (0..count).map(|layer| self.directory(layer).ok());
            let chunk = filter.chunk(first_cell, directories, |page| self.page_in_memory(page));
            chunk.filter(|_| self.check_unchanged().is_ok())
        })
    }

    /// The bytes of a page of edits, if they are in memory and pass their checksum.
    #[inline(always)]
    pub(crate) fn page_in_memory(&self, page: &EditPage) -> Option<&[u8]> {
        if page.is_checked.load(Relaxed) {
            return self.in_memory(page.extent.offset, page.extent.len);
        }
        (self.checked_in_memory(page.extent)).inspect(|_| page.is_checked.store(true, Relaxed))
    }

    /// A checked copy of neighbouring `pages` of edits, which lie at `extent`.
    pub(crate) fn edit_pages(&self, extent: Extent, pages: &[EditPage]) -> Result<Box<[u8]>> {
        let bytes = read_vec(&self.storage, extent.offset, extent.len as usize)?;
        for page in pages {
            let own = part_of(
                &bytes,
                page.extent.offset - extent.offset,
                page.extent.len as usize,
            );
            if !own.is_some_and(|own| page.extent.matches(own)) {
                // The source may say that it has been replaced.
                self.source().size()?;
                return Err(page.damage(&self.info));
            }
        }
        Ok(bytes.into())
    }

    /// The error for edits at `offset` that break a rule. In a file that has changed, it says that instead.
    #[cold]
    pub(crate) fn damage_to_edits(&self, offset: u64, reason: &'static str) -> Error {
        (self.check_unchanged().err())
            .map_or_else(|| Layer::damage(&self.info, offset, reason), Error::from)
    }

    pub(crate) fn source(&self) -> &dyn super::Source {
        &self.storage
    }

    #[inline]
    pub(crate) fn info(&self) -> &EntryInfo {
        &self.info
    }

    /// These bytes of the file, unchecked, if the file is in memory. One checksum serves all later
    /// reads of them that end with [`Self::check_unchanged`]. A source may give other bytes each time.
    #[inline(always)]
    pub(crate) fn in_memory(&self, offset: u64, len: u32) -> Option<&[u8]> {
        match &self.storage {
            Storage::Memory(bytes) => part_of(bytes, offset, len as usize),
            _ => None,
        }
    }

    /// Whether the whole file is likely to stay in the processor's cache.
    #[inline(always)]
    pub(crate) fn is_small(&self) -> bool {
        matches!(&self.storage, Storage::Memory(bytes) if bytes.len() < SMALL_FILE_BYTES)
    }

    /// Reads and checks a page. If the file is in memory, a leaf stays there.
    pub(crate) fn page(&self, place: &PlacedLink) -> Result<Page> {
        match self.checked_in_memory(place.link.extent) {
            Some(bytes) if self.info.tail_at(place).is_none() => {
                let page = Page::checked(place, Some(bytes), &self.info);
                self.check_unchanged()?;
                page
            }
            _ => self.copy_of_page(place),
        }
    }

    /// As [`Self::page`], but a leaf always gets a copy of its bytes.
    pub(crate) fn copy_of_page(&self, place: &PlacedLink) -> Result<Page> {
        Page::read(place, &self.storage, &self.info)
    }

    /// The checked bytes at `extent`: those of block `number`, or of a shared model that it uses.
    /// They are borrowed if the file is in memory.
    pub(crate) fn checked_bytes(
        &self,
        number: u64,
        extent: Extent,
        region: Region,
    ) -> Result<Cow<'_, [u8]>> {
        match self.checked_in_memory(extent) {
            Some(bytes) => Ok(Cow::Borrowed(bytes)),
            None => self.checked_copy(number, extent, region).map(Cow::Owned),
        }
    }

    /// As [`Self::checked_bytes`], but they stay right whatever happens to the file.
    pub(crate) fn checked_copy(
        &self,
        number: u64,
        extent: Extent,
        region: Region,
    ) -> Result<Vec<u8>> {
        let mismatch = Fault::Damaged(match region {
            Region::Block => "the block fails its checksum",
            Region::Model => "its model fails its checksum",
        });
        let bytes = extent.read(&self.storage)?;
        bytes.ok_or_else(|| self.fault(number, extent.offset, mismatch))
    }

    /// `None` unless the bytes are in memory and pass their checksum.
    fn checked_in_memory(&self, extent: Extent) -> Option<&[u8]> {
        let bytes = self.in_memory(extent.offset, extent.len)?;
        self.storage.fetch(extent.offset..extent.end());
        extent.matches(bytes).then_some(bytes)
    }

    /// Fails if bytes that were borrowed so far may have changed while they were read.
    #[inline(always)]
    pub(crate) fn check_unchanged(&self) -> io::Result<()> {
        self.storage.check()
    }

    /// Tells the system that a scan has come to the block at `offset`, so that the disk works ahead
    /// of it. This keeps no state, and so serves scans that are split among calls or threads.
    pub(crate) fn read_ahead(&self, number: u64, offset: u64, len: u32) {
        let blocks_left = self.info.block_count().saturating_sub(number + 1);
        if blocks_left.saturating_mul(len.into()) < LEAST_READ_AHEAD_BYTES {
            return;
        }
        let [first, last] = [offset, offset + u64::from(len)].map(|at| at / READ_AHEAD_STEP);
        // A scan may have started anywhere, and then no earlier block has asked for this stretch.
        if number == 0 || first != last {
            let stretch = |step: u64| step * READ_AHEAD_STEP..(step + 1) * READ_AHEAD_STEP;
            self.storage.fetch(stretch(last));
            self.storage.fetch(stretch(last + READ_AHEAD_STEPS));
        }
    }

    /// The error for a fault in block `number` or in its model, whichever starts at `offset`. In a file
    /// that has changed, it says that instead.
    #[cold]
    pub(crate) fn fault(&self, number: u64, offset: u64, fault: Fault) -> Error {
        match self.storage.check() {
            Ok(()) => fault_at(fault, Some(self.info.name()), Some(number), offset),
            Err(changed) => changed.into(),
        }
    }

    /// What joins the reads of a slow source; `None` for any other.
    #[inline]
    pub(crate) fn prefetcher(&self) -> Option<&Arc<Prefetcher>> {
        match &self.storage {
            Storage::Slow(prefetcher) => Some(prefetcher),
            _ => None,
        }
    }
}
