//! Finding the edits of one list in an entry's layers, and applying them to its values.

use std::ops::Range;

use super::blocks::Blocks;
use super::cache::{CacheKey, Pool};
use super::check_vec_len;
use super::items::{HeldItem, Item};
use crate::bits::Cpu;
use crate::file::{Directory, Edit, EditPage, Extent, Layer};
use crate::{Error, Result, Value};

/// A slow source is asked for this many neighbouring pages at once.
const PAGES_A_REQUEST: usize = 64;

/// The edits of one list in one layer, by their numbers in it.
#[derive(Clone)]
pub(super) struct Patch {
    pub(super) layer: usize,
    pub(super) removals: Range<u64>,
    pub(super) insertions: Range<u64>,
}

impl Patch {
    /// The length of the list above the layer, if it has `len` values below.
    pub(super) fn len_above(&self, len: u64) -> Option<u64> {
        let kept = len.checked_sub(self.removals.end - self.removals.start)?;
        Some(kept + (self.insertions.end - self.insertions.start))
    }
}

/// Reads the edits of one layer. The caller ends with [`Entry::check_unchanged`](crate::file::Entry::check_unchanged).
pub(super) struct LayerReader<'a> {
    blocks: &'a Blocks,
    layer: &'a Layer,
    directory: &'a Directory,
    /// The page that was used last, if it is in memory: the number of its first edit, and its bytes.
    page: Option<(u64, &'a EditPage, &'a [u8])>,
    /// Otherwise the copy that was used last: its place in the file, and its bytes.
    copy: Option<(Extent, HeldItem)>,
}

impl<'a> LayerReader<'a> {
    #[inline(always)]
    pub(super) fn new(blocks: &'a Blocks, layer: usize) -> Result<Self> {
        Ok(Self {
            blocks,
            layer: &blocks.info().edits.layers[layer],
            directory: blocks.entry().directory(layer)?,
            page: None,
            copy: None,
        })
    }

    #[inline(always)]
    fn bytes(&mut self, number: usize) -> Result<&[u8]> {
        let page = &self.directory.pages[number];
        let Some(bytes) = self.blocks.entry().page_in_memory(page) else {
            return self.fetch(number);
        };
        self.page = Some(((number as u64) << self.directory.page_bits, page, bytes));
        Ok(bytes)
    }

    #[inline(never)]
    fn fetch(&mut self, number: usize) -> Result<&[u8]> {
        let (entry, pages) = (self.blocks.entry(), &self.directory.pages);
        let page = &pages[number];
        let together = entry.prefetcher().map_or(1, |_| PAGES_A_REQUEST);
        let pages = pages
            .chunks(together)
            .nth(number / together)
            .unwrap_or_default();
        let (first, last) = (pages[0].extent, pages[pages.len() - 1].extent);
        let extent = Extent {
            len: (last.end() - first.offset) as u32,
            ..first
        };
        if self.copy.as_ref().is_none_or(|(held, _)| *held != extent) {
            let (pin, key) = (self.blocks.pin(), CacheKey::of_edits(extent));
            let held = match pin.get(&key) {
                Some(held) => held,
                None => pin.hold(
                    key,
                    Some(Pool::Main),
                    Item::block(Some(entry.edit_pages(extent, pages)?), None),
                ),
            };
            self.copy = Some((extent, held.clone()));
        }
        let Some(Item::Block(block)) = self.copy.as_ref().map(|(_, held)| &held.value) else {
            unreachable!("the cache gives back the item that it was given");
        };
        let bytes = block.copy.as_deref().unwrap_or_default();
        Ok(&bytes[(page.extent.offset - first.offset) as usize..][..page.extent.len as usize])
    }

    /// The numbers of the edits of list `id`, which is among the layer's ids.
    #[inline(always)]
    fn find(&mut self, cpu: Cpu, id: u64) -> Result<Range<u64>> {
        let (pages, page_bits) = (&self.directory.pages, self.directory.page_bits);
        let first = self.directory.find(self.layer, id);
        if id < pages[first].first_id {
            return Ok(0..0);
        }
        let number = |page: usize, index: usize| ((page as u64) << page_bits) + index as u64;
        let found = pages[first].find(cpu, self.bytes(first)?, id);
        let mut edits = number(first, found.start)..number(first, found.end);
        if id == pages[first].last_id {
            let last = first + pages[first + 1..].partition_point(|page| page.first_id == id);
            edits.end = number(last, pages[last].find(cpu, self.bytes(last)?, id).end);
        }
        Ok(edits)
    }

    #[inline(always)]
    pub(super) fn get(&mut self, number: u64) -> Result<Edit> {
        let (directory, page_bits) = (self.directory, self.directory.page_bits);
        let (page, index) = (number >> page_bits, number & ((1 << page_bits) - 1));
        let (page, bytes) = match self.page {
            Some((first, page, bytes)) if first == number - index => (page, bytes),
            _ => (&directory.pages[page as usize], self.bytes(page as usize)?),
        };
        Ok(page.get(bytes, 0, index as usize))
    }

    /// How many of the first `edits` come `before` something. That is also told each one's index among them.
    #[inline(always)]
    pub(super) fn count(
        &mut self,
        edits: &Range<u64>,
        before: impl Fn(Edit, u64) -> bool,
    ) -> Result<u64> {
        let mut open = edits.clone();
        while !open.is_empty() {
            let middle = open.start + (open.end - open.start) / 2;
            match before(self.get(middle)?, middle - edits.start) {
                true => open.start = middle + 1,
                false => open.end = middle,
            }
        }
        Ok(open.start - edits.start)
    }

    /// Applies `patch` to the values from index `start` on. They are those of their list from a position on,
    /// which is `firsts[0]` below the layer and `firsts[1]` above it.
    #[inline(always)]
    pub(super) fn splice<T: Value>(
        &mut self,
        patch: &Patch,
        firsts: [u64; 2],
        values: &mut Vec<T>,
        start: usize,
    ) -> Result<()> {
        let index_of = |edit: Edit, first: u64| {
            start.saturating_add(edit.position.wrapping_sub(first) as usize)
        };
        if !patch.removals.is_empty() {
            let (mut kept, mut seen) = (start, start);
            for number in patch.removals.clone() {
                let index = index_of(self.get(number)?, firsts[0]);
                if !(seen..values.len()).contains(&index) {
                    return Err(self.damage());
                }
                values.copy_within(seen..index, kept);
                (kept, seen) = (kept + (index - seen), index + 1);
            }
            values.drain(kept..seen);
        }
        let (mut unmoved, mut left) = (values.len(), patch.insertions.end - patch.insertions.start);
        values.resize(check_vec_len::<T>(unmoved as u64 + left)?, T::default());
        for number in patch.insertions.clone().rev() {
            let edit = self.get(number)?;
            let index = index_of(edit, firsts[1]);
            left -= 1;
            let from = index
                .checked_sub(left as usize)
                .filter(|from| (start..=unmoved).contains(from));
            let from = from.ok_or_else(|| self.damage())?;
            values.copy_within(from..unmoved, index + 1);
            (values[index], unmoved) = (T::from_key(edit.key), from);
        }
        Ok(())
    }

    #[cold]
    pub(super) fn damage(&self) -> Error {
        (self.blocks.entry()).damage_to_edits(self.layer.start, "an edit lies outside its list")
    }
}

impl Blocks {
    #[inline(always)]
    pub(super) fn has_edits(&self) -> bool {
        !self.info().edits.layers.is_empty()
    }

    /// A bit for each layer that may edit list `id`, which need not exist.
    #[inline(always)]
    pub(super) fn layers_of(&self, id: u64) -> u32 {
        match self.has_edits() && id < self.info().list_count() {
            true => self.entry().layers_of(id),
            false => 0,
        }
    }

    /// Lets the edits that `layers` have for list `id` come into the processor's cache while its stored values are decoded.
    #[inline(never)]
    pub(super) fn prefetch_edits(&self, id: u64, mut layers: u32) {
        let entry = self.entry();
        while layers != 0 {
            let number = layers.trailing_zeros() as usize;
            layers &= layers - 1;
            let layer = &self.info().edits.layers[number];
            if layer.ids.contains(&id)
                && let Ok(directory) = entry.directory(number)
            {
                let page = &directory.pages[directory.find(layer, id)];
                page.prefetch(entry.page_in_memory(page).unwrap_or_default(), id);
            }
        }
    }

    /// Calls `visit` with each patch of list `id`, from the oldest layer to the newest.
    #[inline(always)]
    pub(super) fn each_patch(
        &self,
        id: u64,
        mut visit: impl FnMut(&mut LayerReader, Patch) -> Result<()>,
    ) -> Result<()> {
        let (cpu, mut layers) = (Cpu::detect(), self.entry().layers_of(id));
        if layers == 0 {
            return Ok(());
        }
        cpu.run(
            #[inline(always)]
            || {
                while layers != 0 {
                    let layer = layers.trailing_zeros() as usize;
                    layers &= layers - 1;
                    if !self.info().edits.layers[layer].ids.contains(&id) {
                        continue;
                    }
                    let mut reader = LayerReader::new(self, layer)?;
                    let edits = reader.find(cpu, id)?;
                    if edits.is_empty() {
                        continue;
                    }
                    let split = match reader.get(edits.start)?.is_insertion {
                        true => edits.start,
                        false => {
                            edits.start + reader.count(&edits, |edit, _| !edit.is_insertion)?
                        }
                    };
                    let (removals, insertions) = (edits.start..split, split..edits.end);
                    visit(
                        &mut reader,
                        Patch {
                            layer,
                            removals,
                            insertions,
                        },
                    )?;
                }
                Ok(self.entry().check_unchanged()?)
            },
        )
    }

    /// Edits list `id`, whose stored values are those from index `start` on. It gives up, and returns false,
    /// if that would take room for more than `max_len` values.
    #[inline(never)]
    pub(super) fn apply_edits<T: Value>(
        &self,
        id: u64,
        values: &mut Vec<T>,
        start: usize,
        max_len: u64,
    ) -> Result<bool> {
        let mut fits = true;
        self.each_patch(
            id,
            #[inline(always)]
            |reader, patch| {
                fits &= patch.len_above(values.len() as u64) <= Some(max_len);
                if fits {
                    reader.splice(&patch, [0, 0], values, start)
                } else {
                    Ok(())
                }
            },
        )?;
        Ok(fits)
    }

    /// The length of list `id`, which has `len` stored values.
    #[inline]
    pub(super) fn edited_len(&self, id: u64, mut len: u64) -> Result<u64> {
        if self.has_edits() {
            self.each_patch(id, |reader, patch| {
                len = patch.len_above(len).ok_or_else(|| reader.damage())?;
                Ok(())
            })?;
        }
        Ok(len)
    }
}
