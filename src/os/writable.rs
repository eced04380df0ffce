//! A file that is open for writing, and the lock that keeps other writers out.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::calls::{self, is_unsupported};
use super::paths::{FileId, Version, require_regular_file};
use super::process::Process;
use crate::{Error, Result};

/// An open file that may hold the writer's lock.
///
/// The lock belongs to the open file, so it ends with the processes that have it open.
#[derive(Debug)]
pub(crate) struct WritableFile {
    file: File,
    opened_at: PathBuf,
    locked_by: Option<Process>,
}

impl WritableFile {
    /// Opens the file at `path` for reading and writing, and takes its lock.
    pub(crate) fn open_locked(path: &Path) -> Result<Self> {
        require_regular_file(path)?;
        let mut file = Self::open(path, OpenOptions::new().read(true).write(true))?;
        file.lock()?;
        file.require_lock()?;
        Ok(file)
    }

    pub(super) fn open(path: &Path, options: &mut OpenOptions) -> Result<Self> {
        // A lock on Windows would block readers, so there a file is opened without sharing write
        // access, and `lock` has nothing left to do.
        #[cfg(windows)]
        {
            const FILE_SHARE_READ: u32 = 1;
            const FILE_SHARE_DELETE: u32 = 4;
            std::os::windows::fs::OpenOptionsExt::share_mode(
                options,
                FILE_SHARE_READ | FILE_SHARE_DELETE,
            );
        }
        const ERROR_SHARING_VIOLATION: i32 = 32;
        match calls::open(path, options) {
            Ok(file) => Ok(Self {
                file,
                opened_at: path.to_owned(),
                locked_by: None,
            }),
            Err(error)
                if cfg!(windows) && error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) =>
            {
                Err(Error::Locked)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Takes the file's lock, unless the file system has no locks.
    pub(super) fn lock(&mut self) -> Result<()> {
        if cfg!(unix) {
            match calls::try_lock(&self.file) {
                Ok(()) => {}
                Err(error) if is_unsupported(&error) => return Ok(()),
                // SMB reports another's lock as a lack of permission.
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::WouldBlock | ErrorKind::PermissionDenied
                    ) =>
                {
                    return Err(Error::Locked);
                }
                Err(error) => return Err(super::explained(error, "cannot lock the file").into()),
            }
        }
        self.locked_by = Some(Process::current());
        // Another writer may have replaced the file between our opening and locking it.
        if !self.is_at(&self.opened_at)? {
            return Err(Error::Locked);
        }
        Ok(())
    }

    pub(super) fn is_locked(&self) -> bool {
        self.locked_by.is_some()
    }

    /// Refuses to go on where other writers cannot be kept out.
    pub(crate) fn require_lock(&self) -> io::Result<()> {
        if self.is_locked() {
            return Ok(());
        }
        Err(io::Error::new(
            ErrorKind::Unsupported,
            "this file system has no locks (flock), so a store on it can be created and read, \
             but not changed or replaced",
        ))
    }

    /// Whether `path` leads to this file. Where files have no id, the names are compared.
    pub(crate) fn is_at(&self, path: &Path) -> io::Result<bool> {
        let is_at = path.metadata().and_then(|found| match FileId::of(&found) {
            Some(id) => Ok(FileId::of(&self.file.metadata()?) == Some(id)),
            None => Ok(path.canonicalize()? == self.opened_at.canonicalize()?),
        });
        match is_at {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            is_at => is_at,
        }
    }

    /// Whether `path`, which once led to this file, still does.
    pub(crate) fn is_still_at(&self, path: &Path) -> io::Result<bool> {
        let own = self.file.metadata()?;
        match path.metadata() {
            // The file may have been renamed since it was opened, so names cannot stand in for ids.
            Ok(found) if FileId::of(&found).is_none() => {
                Ok(Version::of(&found) == Version::of(&own))
            }
            Ok(found) => Ok(FileId::of(&found) == FileId::of(&own)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            // A server may give up its right to the folder once it has opened its files.
            #[cfg(unix)]
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                Ok(std::os::unix::fs::MetadataExt::nlink(&own) > 0)
            }
            Err(error) => Err(error),
        }
    }

    pub(crate) fn as_file(&self) -> &File {
        &self.file
    }

    /// Writes all of `bytes` at `offset`.
    pub(crate) fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        calls::write_all_at(&self.file, bytes, offset)
    }

    /// Makes the writes so far and the file's length durable.
    pub(crate) fn sync_data(&self) -> io::Result<()> {
        calls::sync_data(&self.file)
    }

    pub(crate) fn truncate(&self, len: u64) -> io::Result<()> {
        calls::truncate(&self.file, len)
    }
}

/// Closing would not free the lock while a forked child has the file open. The child shares the one
/// lock, so it must never unlock.
#[cfg(unix)]
impl Drop for WritableFile {
    fn drop(&mut self) {
        if self.locked_by.is_some_and(Process::is_current) {
            let _ = self.file.unlock();
        }
    }
}
