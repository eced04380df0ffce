//! Finding a file's entries when its header or its catalog is damaged.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::catalog::{CatalogPart, Records, check_claims};
use super::damage_at;
use super::entry::Entry;
use super::extent::Extent;
use super::header::{CUT_SHORT, HEADER_BYTES, Header};
use super::slot::{SLOT_BYTES, Slot, commit_end};
use super::source::{Source, Storage, open_for_reading, read_vec};
use crate::os::is_bad_sector;
use crate::{Damage, Error, Result};

/// The search starts with short reads, since commits may be tiny, and doubles them.
const FIRST_SEARCH_BYTES: u64 = 1 << 8;
const MAX_SEARCH_BYTES: u64 = 1 << 20;
/// The least that a disk fails to read.
const SECTOR_BYTES: u64 = 512;

/// The newest readable record of every entry.
pub(crate) struct Salvage {
    pub(crate) entries: Vec<Entry>,
    /// What is damaged outside the entries.
    pub(crate) damage: Vec<Damage>,
    /// Whether `entries` are known to be those of the last commit.
    pub(crate) is_last_commit: bool,
}

impl Salvage {
    pub(crate) fn of_file(path: &Path) -> Result<Self> {
        Self::of(open_for_reading(path)?)
    }

    pub(crate) fn of(source: impl Source) -> Result<Self> {
        let storage = Storage::Source(Arc::new(UnreadableAsZeros(source)));
        let header = Header::read(&storage, storage.size()?)?;
        let size = storage.size()?;
        let mut damage = Vec::new();
        let mut is_a_store = true;
        match header.check_format() {
            Ok(()) => {}
            Err(Error::Damaged(found)) => damage.push(*found),
            Err(Error::NotAStore) => {
                is_a_store = false;
                damage.push(damage_at(0, "the header is destroyed"));
            }
            Err(error) => return Err(error),
        }
        let named = match header.catalog() {
            Ok(catalog) if catalog.end() <= size => Ok(catalog),
            Ok(_) => Err(damage_at(size, CUT_SHORT)),
            Err(Error::Damaged(found)) => Err(*found),
            Err(error) => return Err(error),
        };
        let mut is_last_commit = named.is_ok();
        let mut next = match named {
            Ok(catalog) => {
                damage.extend(header.damaged_slots());
                damage.extend((size < commit_end(catalog)).then(|| damage_at(size, CUT_SHORT)));
                Some(catalog)
            }
            Err(found) => {
                damage.push(found);
                find_catalog_before(&storage, size)?
            }
        };

        let mut records = Records::new();
        let mut found_a_part = false;
        while let Some(extent) = next {
            next = match CatalogPart::read(&storage, extent, &mut records) {
                Ok((_, previous)) => {
                    found_a_part = true;
                    previous
                }
                Err(Error::Damaged(found)) => {
                    damage.push(*found);
                    is_last_commit = false;
                    find_catalog_before(&storage, extent.offset)?
                }
                Err(error) => return Err(error),
            };
        }
        if !found_a_part {
            let nothing = damage_at(size, "no catalog is readable, so no entry can be found");
            return Err(if is_a_store {
                nothing.into()
            } else {
                Error::NotAStore
            });
        }
        check_claims(records.values().flatten(), size)?;
        let open = |info| Entry::new(info, storage.clone());
        Ok(Self {
            entries: records.into_values().flatten().map(open).collect(),
            damage,
            is_last_commit,
        })
    }
}

/// The last catalog before `end`, found by the copy of its slot that directly follows it.
fn find_catalog_before(source: &dyn Source, mut end: u64) -> Result<Option<Extent>> {
    let mut search_bytes = FIRST_SEARCH_BYTES;
    while end >= HEADER_BYTES + SLOT_BYTES as u64 {
        let start = end.saturating_sub(search_bytes).max(HEADER_BYTES);
        let bytes = read_vec(source, start, (end - start) as usize)?;
        let follows_its_catalog = |(at, window): (usize, &[u8])| {
            let catalog = Slot::decode(window).catalog()?;
            (catalog.end() == start + at as u64).then_some(catalog)
        };
        let mut windows = bytes.windows(SLOT_BYTES).enumerate().rev();
        if let Some(catalog) = windows.find_map(follows_its_catalog) {
            return Ok(Some(catalog));
        }
        end = start + SLOT_BYTES as u64 - 1;
        search_bytes = (search_bytes * 2).min(MAX_SEARCH_BYTES);
    }
    Ok(None)
}

/// Makes a bad sector fail a checksum, so that it costs what lies in it and not the whole recovery.
struct UnreadableAsZeros<S>(S);

impl<S: Source> Source for UnreadableAsZeros<S> {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_exact_at(&self, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
        match self.0.read_exact_at(buffer, offset) {
            Err(error) if is_bad_sector(&error) => {}
            outcome => return outcome,
        }
        while !buffer.is_empty() {
            let len = (SECTOR_BYTES - offset % SECTOR_BYTES).min(buffer.len() as u64);
            let (sector, rest) = buffer.split_at_mut(len as usize);
            match self.0.read_exact_at(sector, offset) {
                Err(error) if is_bad_sector(&error) => sector.fill(0),
                outcome => outcome?,
            }
            (buffer, offset) = (rest, offset + len);
        }
        Ok(())
    }
}
