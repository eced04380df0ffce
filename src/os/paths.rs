//! What a path leads to.

use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::iter;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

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

/// Refuses folders, devices and pipes: opening a pipe could block for ever.
pub(crate) fn require_regular_file(path: &Path) -> Result<()> {
    if fs::metadata(path)?.is_file() {
        Ok(())
    } else {
        Err(Error::InvalidArgument("a store must be a regular file"))
    }
}

/// The absolute name of the file that writing to `path` would change or create. That is what a
/// symbolic link points to, even if nothing is there yet.
pub(super) fn resolve(path: &Path) -> io::Result<PathBuf> {
    // The system follows the links first, since it may refuse one that another user has planted.
    match fs::metadata(path) {
        Ok(_) => fs::canonicalize(path),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            std::path::absolute(links_from(path).last().as_deref().unwrap_or(path))
        }
        Err(error) => Err(error),
    }
}

/// `path`, and each path that it leads to as a chain of symbolic links.
fn links_from(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS + 1)
}

/// Opens `path` for writing if it stands for an open descriptor, as `/dev/stdout` and `/dev/fd/3`
/// do. Such a path leads to the descriptor's file, but whoever passes it wants the descriptor.
#[cfg(all(unix, feature = "cli"))]
pub fn open_descriptor(path: &Path) -> Option<io::Result<fs::File>> {
    links_from(&std::path::absolute(path).ok()?).find_map(|link| {
        let number = link.file_name()?.to_str()?.parse().ok()?;
        let folder = fs::canonicalize(link.parent()?).ok()?;
        let is_ours = folder == Path::new("/dev/fd")
            || fs::canonicalize("/proc/self").is_ok_and(|ours| folder.starts_with(ours));
        if !folder.ends_with("fd") {
            None
        } else if is_ours {
            Some(super::ffi::duplicate_inherited(number))
        } else {
            let is_anothers = folder.starts_with("/proc");
            is_anothers.then(|| fs::OpenOptions::new().append(true).open(link))
        }
    })
}

/// No path stands for a descriptor on this system.
#[cfg(all(not(unix), feature = "cli"))]
pub fn open_descriptor(_path: &Path) -> Option<io::Result<fs::File>> {
    None
}
