//! A layer of edits: its link in the catalog, the directory of its pages, and writing both.

use std::ops::Range;

use super::Edit;
use super::page::EditPage;
use crate::bits::width;
use crate::error::check_limit;
use crate::fault::Fault;
use crate::file::appender::Appender;
use crate::file::extent::Extent;
use crate::file::header::HEADER_BYTES;
use crate::file::source::Source;
use crate::file::wire::{Fields, put_varint};
use crate::file::{ensure, fault_at};
use crate::{EntryInfo, Error, Result};

const MAX_DIRECTORY_BYTES: u32 = 1 << 25;
/// A page has 2 to this power edits at most, which the index in a word of its bitmap can count.
const MAX_PAGE_BITS: u32 = 15;
const LEAST_PAGE_BITS: u32 = 8;
/// An edit has at least its mark and its kind.
const MAX_EDITS_A_BYTE: u64 = 4;

/// What the catalog says of a layer. Its pages are followed by their directory, and by a copy of that.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Layer {
    pub(crate) edits: u64,
    pub(crate) insertions: u64,
    /// From the first list that it edits to the last.
    pub(crate) ids: Range<u64>,
    /// Where its first page is.
    pub(crate) start: u64,
    pub(crate) directory: Extent,
}

impl Layer {
    pub(super) fn removals(&self) -> u64 {
        self.edits - self.insertions
    }

    pub(crate) fn end(&self) -> u64 {
        self.copy().end()
    }

    /// Without its directory nothing of a layer could be read, so that is stored twice.
    pub(crate) fn copy(&self) -> Extent {
        Extent {
            offset: self.directory.end(),
            ..self.directory
        }
    }

    pub(super) fn put(&self, out: &mut Vec<u8>) {
        let (ids, page_bytes) = (&self.ids, self.directory.offset - self.start);
        for number in [
            self.insertions,
            self.removals(),
            ids.start,
            ids.end - ids.start,
            page_bytes,
        ] {
            put_varint(out, number);
        }
        self.directory.put(out);
    }

    /// The layer must lie between the one below it, which ends at `floor`, and `end`.
    pub(super) fn parse(fields: &mut Fields, floor: Option<u64>, end: u64) -> Result<Self, Fault> {
        let (insertions, removals, first_id) =
            (fields.varint()?, fields.varint()?, fields.varint()?);
        let (id_count, page_bytes) = (fields.varint()?, fields.varint()?);
        let directory = Extent::parse(fields, MAX_DIRECTORY_BYTES)?;
        let layer = Self {
            edits: insertions.saturating_add(removals),
            insertions,
            ids: first_id..first_id.saturating_add(id_count),
            start: directory.offset.saturating_sub(page_bytes),
            directory,
        };
        let is_possible = layer.start >= floor.unwrap_or(HEADER_BYTES)
            && layer.end() <= end
            && (1..=page_bytes.saturating_mul(MAX_EDITS_A_BYTE)).contains(&layer.edits);
        ensure(is_possible, "a layer of edits does not fit its place").map(|()| layer)
    }

    /// The error for damage to this layer of `entry`, at `offset`.
    #[cold]
    pub(crate) fn damage(entry: &EntryInfo, offset: u64, reason: &'static str) -> Error {
        fault_at(Fault::Damaged(reason), Some(entry.name()), None, offset)
    }
}

/// The pages of a layer.
pub(crate) struct Directory {
    pub(crate) pages: Vec<EditPage>,
    /// All pages but the last have 2 to this power edits.
    pub(crate) page_bits: u32,
    /// The layer's ids in equal parts, each with the first page that does not end before it.
    parts: Vec<u32>,
    part_bits: u32,
}

impl Directory {
    /// Reads the directory of a layer of `entry`, or else its copy.
    pub(crate) fn read(entry: &EntryInfo, layer: &Layer, file: &dyn Source) -> Result<Self> {
        let bytes = match layer.directory.read(file)? {
            None => layer.copy().read(file)?,
            bytes => bytes,
        };
        let bytes = bytes.ok_or(Fault::Damaged(
            "the directory of its edits fails its checksum",
        ));
        let parsed = bytes.and_then(|bytes| Self::parse(Fields(&bytes), layer));
        parsed.map_err(|fault| fault_at(fault, Some(entry.name()), None, layer.directory.offset))
    }

    fn parse(mut fields: Fields, layer: &Layer) -> Result<Self, Fault> {
        let page_bits = fields.at_most(MAX_PAGE_BITS)?;
        let (mut pages, mut origin) = (Vec::new(), (layer.ids.start, 0));
        let (mut left, mut offset) = (layer.edits, layer.start);
        while left > 0 {
            let len = left.min(1 << page_bits);
            let page = EditPage::parse(&mut fields, origin, len as u32, offset)?;
            (left, offset, origin) = (left - len, page.extent.end(), page.origin());
            pages.push(page);
        }
        let agrees = fields.is_empty()
            && offset == layer.directory.offset
            && origin.0.checked_add(1) == Some(layer.ids.end);
        ensure(
            agrees,
            "the directory of its edits disagrees with the catalog",
        )?;

        let span = origin.0 - layer.ids.start;
        let part_bits = width(span / (4 * pages.len() as u64));
        let mut page = 0;
        let first_page = |part: u64| {
            while pages[page].last_id < layer.ids.start + (part << part_bits) {
                page += 1;
            }
            page as u32
        };
        let mut parts = Vec::from_iter((0..=span >> part_bits).map(first_page));
        parts.push(pages.len() as u32 - 1);
        Ok(Self {
            pages,
            page_bits,
            parts,
            part_bits,
        })
    }

    /// The number of the first page that does not end before `id`, which is among those of `layer`.
    #[inline(always)]
    pub(crate) fn find(&self, layer: &Layer, id: u64) -> usize {
        let part = ((id - layer.ids.start) >> self.part_bits) as usize;
        let (first, last) = (self.parts[part] as usize, self.parts[part + 1] as usize);
        match last - first {
            0 | 1 => first + usize::from(self.pages[first].last_id < id),
            _ => first + self.pages[first..last].partition_point(|page| page.last_id < id),
        }
    }
}

impl EditPage {
    /// Reads and checks all edits of this page of `entry`.
    pub(crate) fn read(&self, entry: &EntryInfo, file: &dyn Source) -> Result<Vec<Edit>> {
        let edits = self
            .extent
            .read(file)?
            .and_then(|bytes| self.decode(&bytes));
        let keys = entry.value_type().keys();
        let fits = |edit: &Edit| !edit.is_insertion || keys.contains(&edit.key);
        (edits.filter(|edits| edits.iter().all(fits))).ok_or_else(|| self.damage(entry))
    }

    pub(crate) fn damage(&self, entry: &EntryInfo) -> Error {
        Layer::damage(entry, self.extent.offset, "a page of its edits is damaged")
    }
}

/// Writes a layer, with nothing else between its pages.
pub(crate) struct LayerWriter {
    page_len: usize,
    waiting: Vec<Edit>,
    directory: Vec<u8>,
    /// The layer so far, and what the next page's record is counted from.
    written: Option<(Layer, (u64, u64))>,
}

impl LayerWriter {
    /// For about so many `edits`. A read checks a whole page and holds the whole directory, so both grow
    /// with the square root of that.
    pub(crate) fn new(edits: u64) -> Self {
        let page_bits = (width(edits) / 2)
            .saturating_sub(2)
            .clamp(LEAST_PAGE_BITS, MAX_PAGE_BITS);
        Self {
            page_len: 1 << page_bits,
            waiting: Vec::new(),
            directory: vec![page_bits as u8],
            written: None,
        }
    }

    /// Edits must come in their order.
    pub(crate) fn push(&mut self, edit: Edit, appender: &mut Appender) -> Result<()> {
        self.waiting.push(edit);
        match self.waiting.len() == self.page_len {
            true => self.write_page(appender),
            false => Ok(()),
        }
    }

    fn write_page(&mut self, appender: &mut Appender) -> Result<()> {
        let (page, bytes) = EditPage::of(&self.waiting, appender.end());
        let (layer, origin) = self.written.get_or_insert_with(|| {
            let (ids, start) = (page.first_id..page.first_id, page.extent.offset);
            let layer = Layer {
                edits: 0,
                insertions: 0,
                ids,
                start,
                directory: page.extent,
            };
            (layer, (page.first_id, 0))
        });
        page.put(&mut self.directory, *origin);
        (layer.ids.end, *origin) = (page.last_id + 1, page.origin());
        layer.edits += self.waiting.len() as u64;
        layer.insertions += self.waiting.drain(..).filter(|it| it.is_insertion).count() as u64;
        let bytes_so_far = self.directory.len() as u64;
        check_limit(
            bytes_so_far,
            MAX_DIRECTORY_BYTES.into(),
            "bytes in a directory of edits",
        )?;
        appender.append(&bytes).map(drop)
    }

    /// `None` if it has no edits.
    pub(crate) fn finish(mut self, appender: &mut Appender) -> Result<Option<Layer>> {
        if !self.waiting.is_empty() {
            self.write_page(appender)?;
        }
        let Some((mut layer, _)) = self.written else {
            return Ok(None);
        };
        layer.directory = appender.append(&self.directory)?;
        appender.append(&self.directory)?;
        Ok(Some(layer))
    }
}
