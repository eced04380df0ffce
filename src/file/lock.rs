//! One writer at a time. The lock belongs to the open file, so it ends with its process.

use std::fs::{File, OpenOptions};
use std::ops::Deref;
use std::path::Path;

use crate::{Error, Result};

/// A file that is open for writing, and that no other writer can open.
pub(super) struct LockedFile(File);

impl Deref for LockedFile {
    type Target = File;

    fn deref(&self) -> &File {
        &self.0
    }
}

impl LockedFile {
    pub(super) fn open(path: &Path) -> Result<Self> {
        super::source::require_regular_file(path)?;
        Self::acquire(path, OpenOptions::new().read(true).write(true))
    }

    /// With `private`, no other user can open the file before its permissions are set.
    pub(super) fn create_new(path: &Path, private: bool) -> Result<Self> {
        let mut options = OpenOptions::new();
        if private {
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        Self::acquire(path, options.read(true).write(true).create_new(true))
    }

    /// An advisory lock, which readers do not notice.
    #[cfg(unix)]
    fn acquire(path: &Path, options: &mut OpenOptions) -> Result<Self> {
        use std::fs::{self, TryLockError};
        use std::os::unix::fs::MetadataExt;

        let file = options.open(path)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Locked,
            TryLockError::Error(error) => Error::Io(error),
        })?;
        let file = Self(file);
        // Another writer may have replaced the file between our opening and locking it.
        let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
        if fs::metadata(path).map(identity).ok() != Some(identity(file.metadata()?)) {
            return Err(Error::Locked);
        }
        Ok(file)
    }

    /// A lock on Windows would block readers, so the file is opened without sharing write access.
    #[cfg(windows)]
    fn acquire(path: &Path, options: &mut OpenOptions) -> Result<Self> {
        use std::os::windows::fs::OpenOptionsExt;

        const FILE_SHARE_READ: u32 = 1;
        const FILE_SHARE_DELETE: u32 = 4;
        const ERROR_SHARING_VIOLATION: i32 = 32;

        let opened = options
            .share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE)
            .open(path);
        opened
            .map(Self)
            .map_err(|error| match error.raw_os_error() {
                Some(ERROR_SHARING_VIOLATION) => Error::Locked,
                _ => Error::Io(error),
            })
    }
}

/// Closing is not enough: a child between its fork and its exec holds the file open too.
#[cfg(unix)]
impl Drop for LockedFile {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}
