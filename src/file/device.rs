//! Where a writer's bytes go.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source::Source;
use crate::Result;
use crate::os::{self, Draft, WritableFile};

/// Everything that a writer does to a file. Nothing is durable before a sync.
pub(crate) trait Device: Source {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()>;

    /// Makes the writes so far and the file's length durable.
    fn sync(&mut self) -> io::Result<()>;

    fn truncate(&mut self, len: u64) -> io::Result<()>;

    /// Gives a new file its name, atomically and durably.
    fn publish(&mut self) -> Result<()>;

    /// Whether the name that it was opened or published by still leads to it.
    fn has_its_name(&self) -> io::Result<bool> {
        Ok(true)
    }

    /// Whether it only takes bytes in order, up to when it is published.
    fn is_stream(&self) -> bool {
        false
    }

    /// What has been written to it, for a reader to hold; `None` for a stream.
    fn shared_source(&self) -> Option<Arc<dyn Source>>;

    /// The draft of a new file, until that is published.
    fn draft(&mut self) -> Option<&mut Draft> {
        None
    }
}

/// A store on disk, or the draft of one.
pub(crate) struct FileDevice {
    /// `None` once the file has its name.
    draft: Option<Draft>,
    file: Arc<WritableFile>,
    path: PathBuf,
    /// Whether no other writer can reach the file.
    is_exclusive: bool,
}

impl FileDevice {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = Arc::new(WritableFile::open_locked(path)?);
        // Whoever made the file may have been killed between its rename and the sync of its folder.
        // A crash would then take the name away, and our commits with it.
        os::sync_name(file.as_file(), path)?;
        Ok(Self {
            draft: None,
            file,
            path: os::resolve(path)?,
            is_exclusive: true,
        })
    }

    /// The file, unless other writers can reach it and cannot be kept out.
    fn exclusive(&self) -> io::Result<&WritableFile> {
        if self.is_exclusive {
            return Ok(&self.file);
        }
        self.file.require_lock()?;
        Err(io::Error::other(
            "the writer lost its lock as the new store got its name; open the store again",
        ))
    }
}

impl From<Draft> for FileDevice {
    fn from(draft: Draft) -> Self {
        Self {
            file: Arc::clone(draft.file()),
            path: draft.target().to_owned(),
            draft: Some(draft),
            is_exclusive: true,
        }
    }
}

impl Source for FileDevice {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }
}

impl Device for FileDevice {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.exclusive()?.write_all_at(bytes, offset)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.exclusive()?.truncate(len)
    }

    fn has_its_name(&self) -> io::Result<bool> {
        Ok(self.draft.is_some() || self.file.is_still_at(&self.path)?)
    }

    fn shared_source(&self) -> Option<Arc<dyn Source>> {
        Some(self.file.clone())
    }

    fn draft(&mut self) -> Option<&mut Draft> {
        self.draft.as_mut()
    }

    fn publish(&mut self) -> Result<()> {
        let Some(draft) = self.draft.take() else {
            return Ok(());
        };
        self.is_exclusive = false;
        if let Some(file) = draft.publish_and_keep()? {
            (self.file, self.is_exclusive) = (file, true);
        }
        Ok(())
    }
}
