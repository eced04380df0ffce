//! One commit of a file, as a reader sees it.

use std::sync::Arc;

use super::bytes::Bytes;
use super::catalog::Catalog;
use super::catalog_part::Extras;
use super::commit::{Commit, CommitId};
use super::damage_at;
use super::entry::Entry;
use super::header::HEADER_BYTES;
use super::lost::LostParts;
use super::metadata::Metadata;
use super::source::{Source, open_for_reading, read_vec};
use super::storage::{Origin, Storage};
use super::watched::{CopiedFile, MappedFile};
use crate::os::{FileId, WritableFile, reinstall_handler};
use crate::{Damage, EntryInfo, Error, Result};

/// A commit whose catalog is still to be read.
struct Found {
    commit: Commit,
    storage: Storage,
    file_id: Option<FileId>,
}

impl Found {
    /// `earlier` is the snapshot that is being refreshed.
    fn at(origin: &Origin, earlier: Option<&Snapshot>) -> Result<Self> {
        let of_source = |source: Arc<dyn Source>| {
            Commit::find(&source).map(|commit| (commit, Storage::of_source(source), None))
        };
        let (commit, storage, file_id) = match origin {
            Origin::Memory(bytes) => {
                let storage = Storage::Memory(bytes.clone());
                (Commit::find(&storage)?, storage, None)
            }
            Origin::Source(source) => of_source(source.clone())?,
            Origin::Object(object) => of_source(object.open()?.into())?,
            Origin::Path { path, mapped } => {
                let file = open_for_reading(path)?;
                let metadata = file.metadata()?;
                let commit = Commit::find_with_size(&file, metadata.len())?;
                let file_id = FileId::of(&metadata);
                let earlier = earlier
                    .filter(|earlier| earlier.file_id == file_id)
                    .and_then(|earlier| earlier.storage.mapped_file())
                    .filter(|earlier| earlier.check().is_ok());
                // Some systems and file systems cannot map, and a process may lack the addresses.
                let storage = match mapped.then(|| MappedFile::new(&file, &commit, earlier)) {
                    Some(Ok(map)) => Storage::Memory(Bytes::mapped(map)),
                    Some(Err(_)) | None => {
                        Storage::Source(Arc::new(CopiedFile::new(file, &commit)?))
                    }
                };
                (commit, storage, file_id)
            }
        };
        Ok(Self {
            commit,
            storage,
            file_id,
        })
    }
}

/// What a snapshot has to do with a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    None,
    /// It shows that file, which may have got more commits since.
    SameFile,
    /// It was opened by a name that now leads to that file.
    SameName,
}

pub(crate) struct Snapshot {
    commit: Commit,
    storage: Storage,
    /// The file that it was read from, if that was opened by its path.
    file_id: Option<FileId>,
    /// In the order of their names.
    entries: Vec<Arc<Entry>>,
    catalog_bytes: u64,
    extras: Extras,
}

impl Snapshot {
    /// The commit `id`, or else the last one.
    pub(crate) fn open(origin: &Origin, id: Option<CommitId>) -> Result<Self> {
        let mut found = Found::at(origin, None)?;
        if let Some(id) = id {
            found.commit.go_back_to(id, &found.storage)?;
        }
        Self::read(found)
    }

    /// The commit that `origin` holds now, unless this snapshot serves for that. One of an object
    /// never does: the same bytes may have been uploaded again, as a version that it cannot read.
    pub(crate) fn newer(&self, origin: &Origin) -> Result<Option<Self>> {
        reinstall_handler();
        let found = Found::at(origin, Some(self))?;
        let changed = found.commit.head != self.commit.head
            || matches!(origin, Origin::Object(_))
            || self.storage.check().is_err();
        changed.then(|| Self::read(found)).transpose()
    }

    /// What this snapshot of `origin` has to do with `file`.
    pub(crate) fn relation_to(&self, origin: &Origin, file: &WritableFile) -> Result<Relation> {
        Ok(match origin {
            Origin::Path { path, .. } => {
                let is_same_name = file.is_at(path)?;
                if self.file_id.is_some() && self.file_id == FileId::of(&file.as_file().metadata()?)
                {
                    Relation::SameFile
                } else if is_same_name {
                    Relation::SameName
                } else {
                    Relation::None
                }
            }
            Origin::Memory(_) | Origin::Object(_) => Relation::None,
            // A source has no name, but one that reads the file has the same last commit.
            Origin::Source(source) => match Commit::find(file) {
                Ok(last) if Commit::find(source)?.head == last.head => Relation::SameFile,
                Err(error @ Error::Io(_)) => return Err(error),
                _ => Relation::None,
            },
        })
    }

    /// Whether what a reader has cached of `earlier` holds for this snapshot too. Copies are known
    /// by their checksums, but that a mapped block was checked holds only in the same file.
    pub(crate) fn continues(&self, earlier: &Self) -> bool {
        match (&self.storage, &earlier.storage) {
            (Storage::Source(_), Storage::Source(_)) | (Storage::Slow(_), Storage::Slow(_)) => {
                self.file_id == earlier.file_id
            }
            (Storage::Memory(_), Storage::Memory(_)) => {
                self.file_id.is_some()
                    && earlier.storage.check().is_ok()
                    && self.file_id == earlier.file_id
                    && self.commit.head.catalog.offset >= earlier.commit.head.end()
            }
            _ => false,
        }
    }

    pub(crate) fn commit_id(&self) -> CommitId {
        CommitId(self.commit.head)
    }

    pub(crate) fn lost_parts(&self) -> LostParts {
        self.extras.lost
    }

    pub(crate) fn metadata(&self) -> Result<Metadata> {
        Metadata::read(self.extras.metadata, &self.storage)
    }

    fn read(found: Found) -> Result<Self> {
        let catalog = Catalog::read(&found.storage, found.commit.head)?;
        let open = |info| Arc::new(Entry::new(info, found.storage.clone()));
        Ok(Self {
            catalog_bytes: catalog.bytes(),
            extras: catalog.extras,
            entries: catalog.into_entries().map(open).collect(),
            commit: found.commit,
            storage: found.storage,
            file_id: found.file_id,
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

    /// The bytes of the header, the catalog and the trailer after it, the metadata and the checkpoints.
    pub(crate) fn framing_bytes(&self) -> u64 {
        let metadata = self.extras.metadata.map_or(0, |extent| extent.len.into());
        let trailer = self.commit.head.trailer().len() as u64;
        HEADER_BYTES + self.catalog_bytes + trailer + metadata + self.extras.checkpoint_bytes
    }

    /// Damage in what the catalog says of an entry.
    pub(crate) fn damage_in_record(&self, entry: &EntryInfo, reason: &'static str) -> Damage {
        Damage {
            entry: Some(entry.name().into()),
            ..damage_at(self.commit.head.catalog.offset, reason)
        }
    }

    /// Damage to the copies of the commit's slot, of which reading needs only one.
    pub(crate) fn damaged_slots(&self) -> Result<Vec<Damage>> {
        let mut damage = Vec::from_iter(self.commit.header.damaged_slots());
        let (offset, trailer) = (self.commit.head.catalog.end(), self.commit.head.trailer());
        if read_vec(&self.storage, offset, trailer.len())? != trailer {
            let reason = "the trailer after the catalog is damaged";
            damage.push(damage_at(offset, reason));
        }
        Ok(damage)
    }
}
