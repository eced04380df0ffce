//! Finding a file's entries when its header or its catalog is damaged.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use super::catalog::check_claims;
use super::chain::{Chain, find_commit_before};
use super::commit::last_head;
use super::damage_at;
use super::entry::Entry;
use super::header::{CUT_SHORT, Header};
use super::location::Location;
use super::lost::LostParts;
use super::metadata::Metadata;
use super::source::{Source, open_for_reading};
use super::stand_ins::History;
use super::storage::Storage;
use crate::os::is_bad_sector;
use crate::{Damage, Error, Result};

/// The least that a disk fails to read.
const SECTOR_BYTES: u64 = 512;

/// The newest readable record of every entry.
pub(crate) struct Salvage {
    pub(crate) entries: Vec<Entry>,
    /// What is damaged outside the entries.
    pub(crate) damage: Vec<Damage>,
    /// With what earlier recoveries lost.
    pub(crate) lost: LostParts,
    /// The entries of which the last list may have had more values, each with how many of its lists a
    /// whole commit has.
    pub(crate) unfinished: BTreeMap<String, u64>,
    pub(crate) metadata: Metadata,
    /// Whether one entry may be as of an earlier commit than another.
    pub(crate) mixes_commits: bool,
}

impl Salvage {
    pub(crate) fn at(location: &Location) -> Result<Self> {
        match location {
            Location::Object(object) => Self::of(object.open()?),
            Location::File(_) => Self::of(open_for_reading(location.file()?)?),
        }
    }

    pub(crate) fn of(source: impl Source) -> Result<Self> {
        let storage = Storage::of_source(Arc::new(UnreadableAsZeros(source)));
        let first_size = storage.size()?;
        let header = Header::read(&storage, first_size)?;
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
        let named = match last_head(&header, &storage, first_size) {
            Ok(head) if head.catalog.end() <= size => Ok(head),
            Ok(_) => Err(damage_at(size, CUT_SHORT)),
            Err(Error::Damaged(found)) => Err(*found),
            Err(error) => return Err(error),
        };
        let (is_named, mut chain) = (named.is_ok(), Chain::default());
        let newest = match named {
            Ok(head) => {
                damage.extend(header.damaged_slots());
                damage.extend((size < head.end()).then(|| damage_at(size, CUT_SHORT)));
                Some(head)
            }
            Err(found) => {
                damage.push(found);
                // Without a slot, nothing says that what follows the last commit was ever committed.
                let whole = (header.head().is_err()).then(|| find_commit_before(&storage, size));
                match whole.transpose()?.flatten() {
                    Some(head) => Some(head),
                    None => chain.go_on_before(&storage, size)?,
                }
            }
        };

        let chain = chain.follow(&storage, newest)?;
        let Chain {
            records,
            found_a_part,
            ..
        } = chain;
        let is_last_commit = is_named && !chain.has_lost_a_part;
        let has_damaged_catalog = !chain.damage.is_empty();
        damage.extend(chain.damage);
        if !found_a_part {
            let nothing = damage_at(size, "no catalog is readable, so no entry can be found");
            return Err(if is_a_store {
                nothing.into()
            } else {
                Error::NotAStore
            });
        }
        check_claims(records.values().flatten(), size)?;
        let extent = chain.extras.and_then(|extras| extras.metadata);
        let metadata = match Metadata::read(extent, &storage) {
            Err(Error::Damaged(found)) => {
                damage.push(*found);
                None
            }
            metadata => Some(metadata?),
        };
        let mut salvage = Self {
            entries: Vec::new(),
            lost: chain.extras.unwrap_or_default().lost,
            unfinished: chain.unfinished,
            mixes_commits: chain.has_skipped_a_part,
            metadata: metadata.clone().unwrap_or_default(),
            damage,
        };
        salvage.lost.add(LostParts {
            commits: !is_last_commit,
            metadata: metadata.is_none(),
        });
        let mut history = History::new(&storage, has_damaged_catalog);
        for info in records.into_values().flatten() {
            (salvage.entries).push(Entry::new(history.mend(info)?, storage.clone()));
        }
        salvage.damage.extend(history.damage);
        for (name, committed_lists) in history.gone_back {
            (salvage.lost.commits, salvage.mixes_commits) = (true, true);
            salvage.unfinished.remove(&name);
            (salvage.unfinished).extend(committed_lists.map(|lists| (name, lists)));
        }
        check_claims(salvage.entries.iter().map(Entry::info), size)?;
        Ok(salvage)
    }
}

/// Makes a bad sector fail a checksum, so that it costs what lies in it and not the whole recovery.
struct UnreadableAsZeros<S>(S);

impl<S: Source> Source for UnreadableAsZeros<S> {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn gap_bytes(&self) -> u64 {
        self.0.gap_bytes()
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
