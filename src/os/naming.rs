//! The temporary name of a draft: finding a free one, and trading it for the target's.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::calls::{self, is_unsupported};
use super::interrupt::{InterruptDelay, RemovedOnInterrupt};
use super::process::Process;
use super::writable::WritableFile;
use crate::{Error, Result};

/// How many names are tried for one target while leftovers that we cannot remove are in the way.
const MAX_NAMES: usize = 1_000;

/// How a file got its target's name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moved {
    Renamed,
    Linked,
}

/// A new file under a temporary name. Dropping this removes the name.
///
/// The name follows from the target's, so two writers that create the same store meet at its lock,
/// and the next writer finds what a killed one left.
#[derive(Debug)]
pub(super) struct TemporaryFile {
    pub(super) file: Arc<WritableFile>,
    path: PathBuf,
    creator: Process,
    _removal: RemovedOnInterrupt,
}

impl TemporaryFile {
    /// Creates a file beside `target`, with the mode in `options`. With `exclusive` it fails if
    /// another writer is doing the same. `replaced` is the file at `target`.
    pub(super) fn create(
        target: &Path,
        options: &mut OpenOptions,
        exclusive: bool,
        replaced: Option<&WritableFile>,
    ) -> Result<Self> {
        options.read(true).write(true).create_new(true);
        for number in 0..MAX_NAMES {
            let path = temporary_path(target, number)?;
            let created = match remove_leftover(&path, replaced) {
                Ok(true) => Self::create_at(path, options),
                Ok(false) => continue,
                Err(error) => Err(error),
            };
            match created {
                Err(Error::Locked) if !exclusive => {}
                created => return created.inspect(|_| remove_later_leftovers(target, number)),
            }
        }
        let first = temporary_path(target, 0)?;
        let message = format!(
            "{} and {} more drafts like it are in the way; remove them",
            first.file_name().unwrap_or_default().display(),
            MAX_NAMES - 1,
        );
        Err(io::Error::other(message).into())
    }

    fn create_at(path: PathBuf, options: &mut OpenOptions) -> Result<Self> {
        // No signal may come between creating the file and marking it.
        let _delay = InterruptDelay::start();
        let mut file = match WritableFile::open(&path, options) {
            Err(Error::Io(error)) if error.kind() == ErrorKind::AlreadyExists => Err(Error::Locked),
            created => created,
        }?;
        let locked = file.lock();
        if matches!(locked, Err(Error::Locked)) {
            // Another writer has taken the file for a leftover, and removing it is up to that one.
            return Err(Error::Locked);
        }
        let created = Self {
            file: Arc::new(file),
            creator: Process::current(),
            _removal: RemovedOnInterrupt::new(&path),
            path,
        };
        locked.map(|()| created)
    }

    /// Moves the file to `target`, in place of whatever is there.
    pub(super) fn replace(&self, target: &Path) -> Result<()> {
        self.require_own_name()?;
        self.confirm(calls::rename(&self.path, target), target)
    }

    /// Moves the file to `target`, or fails with [`Error::AlreadyExists`].
    pub(super) fn move_if_free(&self, target: &Path) -> Result<Moved> {
        self.require_own_name()?;
        // A file system without hard links answers `EPERM`, as do some that cannot rename without
        // replacing.
        let is_lacking = |error: &io::Error| {
            is_unsupported(error) || error.kind() == ErrorKind::PermissionDenied
        };
        let (mut how, mut moved) = (Moved::Renamed, calls::rename_no_replace(&self.path, target));
        if moved.as_ref().is_err_and(is_lacking) {
            // The temporary name stays until this is dropped.
            (how, moved) = (Moved::Linked, calls::link(&self.path, target));
        }
        let moved = if moved.as_ref().is_err_and(is_lacking) {
            self.claim_and_replace(target).map(|()| Moved::Renamed)
        } else {
            self.confirm(moved, target).map(|()| how)
        };
        match moved {
            Err(Error::Io(error)) if error.kind() == ErrorKind::AlreadyExists => {
                Err(Error::AlreadyExists)
            }
            moved => moved,
        }
    }

    /// The last resort: an empty file takes the name, which fails if another has it, and is then
    /// replaced. A kill in between leaves that file, but nobody's data is ever overwritten.
    fn claim_and_replace(&self, target: &Path) -> Result<()> {
        let mut claim =
            WritableFile::open(target, OpenOptions::new().write(true).create_new(true))?;
        let replaced = claim.lock().and_then(|()| self.replace(target));
        if replaced
            .as_ref()
            .is_err_and(|error| !matches!(error, Error::Locked))
            && claim.is_at(target).unwrap_or(false)
        {
            let _ = calls::remove(target);
        }
        replaced
    }

    /// If someone has removed our file, the name may by now be another writer's unfinished draft.
    fn require_own_name(&self) -> io::Result<()> {
        if self.file.is_at(&self.path)? {
            return Ok(());
        }
        let name = self.path.file_name().unwrap_or_default().display();
        let message = format!("another program has removed the draft {name}");
        Err(io::Error::new(ErrorKind::NotFound, message))
    }

    /// NFS may report a failure for a rename or link that took place, when it sent the request twice.
    fn confirm(&self, moved: io::Result<()>, target: &Path) -> Result<()> {
        let Err(error) = moved else { return Ok(()) };
        if !cfg!(unix) {
            return Err(error.into());
        }
        match self.file.is_at(target) {
            Ok(true) => Ok(()),
            Ok(false) => Err(error.into()),
            Err(_) => Err(Error::in_doubt(
                error,
                "the new file may or may not be in place",
            )),
        }
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        if self.creator.is_current() && self.require_own_name().is_ok() {
            let _ = calls::remove(&self.path);
        }
    }
}

fn temporary_path(target: &Path, number: usize) -> Result<PathBuf> {
    let name = target.file_name();
    let name = name.ok_or(Error::InvalidArgument("a store's path must name a file"))?;
    let hash = crc32fast::hash(name.as_encoded_bytes());
    Ok(target.with_file_name(match number {
        0 => format!(".huffstore-{hash:08x}.tmp"),
        _ => format!(".huffstore-{hash:08x}-{number}.tmp"),
    }))
}

/// A killed writer may have had a name with a higher number, while the lower ones were taken.
fn remove_later_leftovers(target: &Path, number: usize) {
    let paths = (number + 1..MAX_NAMES).filter_map(|later| temporary_path(target, later).ok());
    for path in paths.take_while(|path| path.symlink_metadata().is_ok()) {
        let _ = remove_leftover(&path, None);
    }
}

/// Removes what a killed writer left at `path`, and returns whether the name is now free. Fails with
/// [`Error::Locked`] if that writer is alive.
fn remove_leftover(path: &Path, replaced: Option<&WritableFile>) -> Result<bool> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_file() => {}
        Ok(_) => return Ok(false),
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(true),
        Err(error) => return Err(error.into()),
    }
    // A writer that was killed between linking and unlinking left a second name of the store, whose
    // lock we hold ourselves.
    if let Some(store) = replaced.filter(|store| cfg!(unix) && store.is_locked())
        && store.is_at(path)?
    {
        return Ok(calls::remove(path).is_ok());
    }
    // NFS locks only what is open for writing, but another user's draft may be only readable.
    let open = |write| WritableFile::open(path, OpenOptions::new().read(true).write(write));
    let locked = open(true).or_else(|error| match error {
        Error::Locked => Err(error),
        _ => open(false),
    });
    let locked = locked.and_then(|mut leftover| leftover.lock().map(|()| leftover));
    match locked {
        // Without the lock we cannot tell a leftover from a draft that is being written.
        Ok(leftover) => Ok(leftover.is_locked() && calls::remove(path).is_ok()),
        Err(Error::Locked) => Err(Error::Locked),
        Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(true),
        Err(_) => Ok(false),
    }
}
