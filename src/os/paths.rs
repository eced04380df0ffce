//! What a path leads to.

use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::iter;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::Result;
use crate::error::check_argument;

/// As many symbolic links as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// What tells a file from every other that exists at the same time, under any of its names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    #[cfg(unix)]
    pub(crate) fn of(metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        Some(Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        })
    }

    /// The standard library gives no id on other systems.
    #[cfg(not(unix))]
    pub(crate) fn of(_metadata: &Metadata) -> Option<Self> {
        None
    }
}

/// What a write to a file changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Version {
    len: u64,
    modified: Option<SystemTime>,
}

impl Version {
    pub(super) fn of(metadata: &Metadata) -> Self {
        Self {
            len: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// Refuses folders, devices and pipes: opening a pipe could block for ever.
pub(crate) fn require_regular_file(path: &Path) -> Result<()> {
    let is_file = fs::metadata(path)?.is_file();
    check_argument(is_file, "a store must be a regular file")
}

/// The name of the file that writing to `path` would change or create. That is what a symbolic link
/// points to, even if nothing is there yet. It is absolute if it can be, in case the program moves
/// to another folder.
pub(crate) fn resolve(path: &Path) -> io::Result<PathBuf> {
    let last = follow_links(path);
    // The system follows the links too, since it may refuse one that another user has planted.
    let absolute = match fs::metadata(path) {
        Ok(_) => fs::canonicalize(path),
        Err(error) if error.kind() == ErrorKind::NotFound => std::path::absolute(&last),
        Err(error) => return Err(error),
    };
    // After `sudo -u`, a folder above the working one may be closed to us.
    match absolute.and_then(|absolute| absolute.try_exists().map(|_| absolute)) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(last),
        absolute => absolute,
    }
}

/// The end of the chain of symbolic links that starts at `path`.
pub(super) fn follow_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let links = iter::successors(Some(path.to_owned()), follow);
    links.take(MAX_LINKS + 1).last().unwrap_or_default()
}

/// The folder that holds the file at `path`.
#[cfg(unix)]
pub(super) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}
