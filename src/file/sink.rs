//! Where a writer's bytes go.

use std::fs;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::lock::LockedFile;
use super::source::Source;
use crate::{Error, Result};

/// Everything that a writer does to a file. Nothing is durable before a sync.
pub(crate) trait Sink: Source {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()>;

    /// Makes the writes so far and the file's length durable.
    fn sync(&mut self) -> io::Result<()>;

    fn truncate(&mut self, len: u64) -> io::Result<()>;

    /// Gives a new file its name, atomically and durably.
    fn publish(&mut self) -> Result<()>;
}

/// A locked file on disk.
pub(crate) struct FileSink {
    // Dropped first, so that a temporary file is removed while it is still locked.
    draft: Option<Draft>,
    file: LockedFile,
}

/// A new file that is still under a temporary name.
struct Draft {
    temporary: TempPath,
    target: PathBuf,
    overwrite: bool,
    /// The file to be replaced, locked so that nobody commits to it in vain.
    replaced: Option<LockedFile>,
}

impl FileSink {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = LockedFile::open(path)?;
        Ok(Self { draft: None, file })
    }

    /// A file that appears at `path` when it is published, and not before.
    pub(crate) fn create(path: &Path, overwrite: bool) -> Result<Self> {
        if !overwrite && fs::symlink_metadata(path).is_ok() {
            return Err(Error::AlreadyExists);
        }
        // Replace what a symbolic link points to, and not the link.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let replaced = lock_if_present(&target)?;
        let temporary = temporary_path(&target)?;
        let file = create_temporary(&temporary, replaced.is_some())?;
        let temporary = TempPath::try_from_path(temporary)?;
        if let Some(replaced) = &replaced {
            inherit_access(&file, &replaced.metadata()?)?;
        }
        let draft = Some(Draft {
            temporary,
            target,
            overwrite,
            replaced,
        });
        Ok(Self { draft, file })
    }
}

impl Source for FileSink {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }
}

impl Sink for FileSink {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    fn publish(&mut self) -> Result<()> {
        let Some(mut draft) = self.draft.take() else {
            return Ok(());
        };
        if draft.overwrite && draft.replaced.is_none() {
            draft.replaced = lock_if_present(&draft.target)?;
        }
        if draft.overwrite {
            // Unlike `TempPath::persist`, this replaces a file that is open on Windows.
            fs::rename(&draft.temporary, &draft.target)?;
            draft.temporary.disable_cleanup(true);
        } else {
            let moved = draft.temporary.persist_noclobber(&draft.target);
            moved.map_err(|failure| match failure.error.kind() {
                ErrorKind::AlreadyExists => Error::AlreadyExists,
                _ => Error::Io(failure.error),
            })?;
        }
        Ok(sync_name(&self.file, &draft.target)?)
    }
}

fn lock_if_present(path: &Path) -> Result<Option<LockedFile>> {
    match LockedFile::open(path) {
        Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
        locked => locked.map(Some),
    }
}

/// One name for each target: two writers that create the same store meet at its lock, and what a
/// killed one left is removed by the next.
fn temporary_path(target: &Path) -> Result<PathBuf> {
    let name = target.file_name();
    let name = name.ok_or(Error::InvalidArgument("a store's path must name a file"))?;
    let hash = crc32fast::hash(name.as_encoded_bytes());
    Ok(target.with_file_name(format!(".huffstore-{hash:08x}.tmp")))
}

fn create_temporary(path: &Path, private: bool) -> Result<LockedFile> {
    if let Some(_abandoned) = lock_if_present(path)? {
        fs::remove_file(path)?;
    }
    match LockedFile::create_new(path, private) {
        Err(Error::Io(error)) if error.kind() == ErrorKind::AlreadyExists => Err(Error::Locked),
        created => created,
    }
}

fn inherit_access(file: &fs::File, replaced: &fs::Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Each is allowed only to some users, and the store is whole without it.
        let _ = fchown(file, None, Some(replaced.gid()));
        let _ = fchown(file, Some(replaced.uid()), None);
    }
    if file.metadata()?.permissions() == replaced.permissions() {
        return Ok(());
    }
    file.set_permissions(replaced.permissions())
}

/// Makes the rename of `file` to `path` durable. Windows has no call that syncs a folder.
fn sync_name(file: &fs::File, path: &Path) -> io::Result<()> {
    match path.parent() {
        Some(folder) if cfg!(unix) => fs::File::open(folder)?.sync_all(),
        _ => file.sync_all(),
    }
}
