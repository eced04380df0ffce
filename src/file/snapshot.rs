//! One commit of a file, as a reader sees it.

use std::sync::Arc;

use super::bytes::Bytes;
use super::catalog::Catalog;
use super::damage_at;
use super::entry::Entry;
use super::extent::Extent;
use super::header::{CUT_SHORT, HEADER_BYTES, Header};
use super::slot::{SLOT_BYTES, Slot, commit_end};
use super::source::{Origin, Source, Storage, open_for_reading, read_vec};
use crate::{Damage, Error, Result};

/// The commit that a file's header names.
pub(super) struct Commit {
    pub(super) header: Header,
    pub(super) catalog: Extent,
    pub(super) file_bytes: u64,
}

impl Commit {
    pub(super) fn find(source: &dyn Source) -> Result<Self> {
        let header = Header::read(source)?;
        header.check_format()?;
        let catalog = header.catalog()?;
        // Only a size taken after the slots were read is sure to cover their commit.
        let file_bytes = source.size()?;
        if file_bytes < commit_end(catalog) {
            return Err(damage_at(file_bytes, CUT_SHORT).into());
        }
        Ok(Self {
            header,
            catalog,
            file_bytes,
        })
    }
}

pub(crate) struct Snapshot {
    commit: Commit,
    storage: Storage,
    /// In the order of their names.
    entries: Vec<Arc<Entry>>,
    catalog_bytes: u64,
}

impl Snapshot {
    pub(crate) fn open(origin: &Origin) -> Result<Self> {
        let (commit, storage) = Self::locate(origin)?;
        Self::read(commit, storage)
    }

    /// The commit that `origin` holds now, unless that is this one.
    pub(crate) fn newer(&self, origin: &Origin) -> Result<Option<Self>> {
        let (commit, storage) = Self::locate(origin)?;
        let changed = commit.catalog != self.commit.catalog;
        changed.then(|| Self::read(commit, storage)).transpose()
    }

    fn locate(origin: &Origin) -> Result<(Commit, Storage)> {
        match origin {
            Origin::Storage(storage) => Ok((Commit::find(storage)?, storage.clone())),
            Origin::Path { path, mapped } => {
                let file = open_for_reading(path)?;
                let commit = Commit::find(&file)?;
                // Some file systems cannot map, and a 32-bit process may lack the addresses.
                let storage = match mapped.then(|| Bytes::map(&file, commit_end(commit.catalog))) {
                    Some(Ok(map)) => Storage::Memory(map),
                    Some(Err(_)) | None => Storage::Source(Arc::new(file)),
                };
                Ok((commit, storage))
            }
        }
    }

    fn read(commit: Commit, storage: Storage) -> Result<Self> {
        let catalog = Catalog::read(&storage, commit.catalog)?;
        let catalog_bytes = catalog.bytes();
        let open = |info| Arc::new(Entry::new(info, storage.clone()));
        Ok(Self {
            entries: catalog.into_entries().map(open).collect(),
            commit,
            storage,
            catalog_bytes,
        })
    }

    pub(crate) fn entries(&self) -> &[Arc<Entry>] {
        &self.entries
    }

    pub(crate) fn entry(&self, name: &str) -> Result<&Arc<Entry>> {
        let found = self
            .entries
            .binary_search_by_key(&name, |entry| entry.info().name());
        let index = found.map_err(|_| Error::NoSuchEntry { entry: name.into() })?;
        Ok(&self.entries[index])
    }

    pub(crate) fn file_bytes(&self) -> u64 {
        self.commit.file_bytes
    }

    /// The bytes of the header, the catalog and the copy of the slot after it.
    pub(crate) fn framing_bytes(&self) -> u64 {
        HEADER_BYTES + self.catalog_bytes + SLOT_BYTES as u64
    }

    /// Damage to the copies of the commit's slot, of which reading needs only one.
    pub(crate) fn damaged_slots(&self) -> Result<Vec<Damage>> {
        let mut damage = Vec::from_iter(self.commit.header.damaged_slots());
        let catalog = self.commit.catalog;
        if read_vec(&self.storage, catalog.end(), SLOT_BYTES)? != Slot::encode(catalog) {
            let reason = "the copy of the commit slot after the catalog is damaged";
            damage.push(damage_at(catalog.end(), reason));
        }
        Ok(damage)
    }
}
