//! A temporary path for a store that comes from a stream or goes to one.

use std::io;
use std::path::{Path, PathBuf};

use huffstore::os::{InterruptDelay, RemovedOnInterrupt};
use tempfile::TempDir;

/// A path in a new folder that no other user can enter. Both are removed on drop, and on Ctrl-C.
pub struct ScratchPath {
    path: PathBuf,
    _folder: TempDir,
    _removals: [RemovedOnInterrupt; 2],
}

impl ScratchPath {
    pub fn new() -> io::Result<Self> {
        // No signal may come between creating the folder and marking it.
        let _delay = InterruptDelay::start();
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("huffstore-").tempdir()?;
        let path = folder.path().join("store.hst");
        Ok(Self {
            _removals: [&path, folder.path()].map(RemovedOnInterrupt::new),
            _folder: folder,
            path,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}
