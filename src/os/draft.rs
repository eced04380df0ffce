//! The one way to create or replace a file: write a draft beside it, sync it, and rename it.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::access::Access;
use super::calls;
use super::folder::Folder;
use super::naming::{Moved, TemporaryFile};
use super::paths::{FileId, Version, require_regular_file, resolve};
use super::writable::WritableFile;
use crate::{Error, Result};

/// Whether a draft may take the place of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// It may not.
    Never,
    /// It may, and holds that file's lock so that nobody commits to it in vain.
    Locked,
    /// It may, and takes no lock, because the file is not a store.
    Unlocked,
}

/// A new file that appears at its target when it is [published](Self::publish), whole, and open to
/// the same users as the file that it replaces. Dropping it removes it.
#[derive(Debug)]
pub struct Draft {
    temporary: TemporaryFile,
    target: PathBuf,
    overwrite: Overwrite,
    replaced: Option<Arc<WritableFile>>,
    /// What `replaced` was when it was opened.
    replaced_version: Option<Version>,
    /// Whether the draft is made from `replaced`, and so must replace that version of it and no other.
    is_rewrite: bool,
}

impl Draft {
    /// Starts an empty draft of `path`. What would keep it from being published is refused now, as
    /// far as it can be known.
    pub fn create(path: &Path, overwrite: Overwrite) -> Result<Self> {
        if overwrite == Overwrite::Never && fs::symlink_metadata(path).is_ok() {
            return Err(Error::AlreadyExists);
        }
        let target = resolve(path)?;
        let replaced = open_replaced(&target, overwrite)?;
        let access = replaced.as_deref().map(|file| Access::of(file.as_file()));
        let access = access.transpose()?;

        let start = |options: &mut OpenOptions| {
            let exclusive = overwrite != Overwrite::Unlocked;
            let temporary =
                TemporaryFile::create(&target, options, exclusive, replaced.as_deref())?;
            if let Some(access) = &access {
                access.give_to(temporary.file.as_file())?;
                access.require_right_to_replace(&target, temporary.file.as_file())?;
            }
            Ok(temporary)
        };
        let temporary = match &access {
            None => start(&mut OpenOptions::new())?,
            // Without `chmod`, a file that is created with a wider mode may still match.
            Some(access) => start(&mut Access::private()).or_else(|error| match error {
                Error::Io(_) => start(&mut access.widest_safe()),
                _ => Err(error),
            })?,
        };
        Ok(Self {
            temporary,
            target,
            overwrite,
            replaced_version: version_of(replaced.as_deref())?,
            replaced,
            is_rewrite: false,
        })
    }

    /// The new file.
    pub(crate) fn file(&self) -> &Arc<WritableFile> {
        &self.temporary.file
    }

    /// The name that it will get.
    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// The file that the draft will replace.
    pub(crate) fn replaced(&self) -> Option<&WritableFile> {
        self.replaced.as_deref()
    }

    /// The [replaced](Self::replaced) file, to make the draft from. The draft then replaces that
    /// file or none. On SMB nothing but this open file can read a locked store.
    pub(crate) fn begin_rewrite(&mut self) -> Option<Arc<WritableFile>> {
        self.is_rewrite = self.replaced.is_some();
        self.replaced.clone()
    }

    /// Gives the draft its target's name, atomically and durably. After an error the target is as it
    /// was, unless the error [says otherwise](Error::may_have_committed).
    pub fn publish(self) -> Result<()> {
        self.publish_and_keep().map(drop)
    }

    /// Returns the file, to go on writing to it, unless other writers may have reached it.
    pub(crate) fn publish_and_keep(mut self) -> Result<Option<Arc<WritableFile>>> {
        let file = Arc::clone(self.file());
        let folder = Folder::holding(&self.target)?;
        // The long sync comes first, so that little time passes between the checks and the rename.
        file.sync_data()?;
        self.find_replaced_again()?;
        if let Some(replaced) = &self.replaced {
            // A `chmod` may have closed the old file to someone while the draft was written.
            Access::of(replaced.as_file())?.give_to(file.as_file())?;
        }
        // A sync of the data alone may leave out the owner and the mode.
        calls::sync_all(file.as_file())?;

        let published = file.as_file().metadata()?;
        let moved = if self.replaced.is_some() || self.overwrite == Overwrite::Unlocked {
            self.temporary.replace(&self.target)?;
            Moved::Renamed
        } else {
            // A store that has appeared in the last moment may already have a writer.
            match self.temporary.move_if_free(&self.target) {
                Err(Error::AlreadyExists) if self.overwrite == Overwrite::Locked => {
                    Err(Error::Locked)
                }
                moved => moved,
            }?
        };
        drop(self.temporary);
        folder.sync(file.as_file()).map_err(|error| {
            Error::in_doubt(
                error,
                "the new file is in place, but may not survive a crash",
            )
        })?;
        Ok(match moved {
            _ if !file.is_locked() => None,
            Moved::Linked if cfg!(unix) => lock_by_new_name(&file, &self.target, &published),
            _ => Some(file),
        })
    }

    /// Programs that take no lock, such as `mv` and `cp`, may have put other bytes at the target.
    fn find_replaced_again(&mut self) -> Result<()> {
        if let Some(replaced) = &self.replaced
            && replaced.is_at(&self.target)?
            && (!self.is_rewrite || version_of(Some(replaced))? == self.replaced_version)
        {
            return Ok(());
        }
        if self.is_rewrite {
            let message =
                "another program has changed, moved or replaced the store while it was rewritten";
            return Err(io::Error::other(message).into());
        }
        self.replaced = open_replaced(&self.target, self.overwrite)?;
        Ok(())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().as_file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn version_of(file: Option<&WritableFile>) -> io::Result<Option<Version>> {
    let metadata = file.map(|file| file.as_file().metadata()).transpose()?;
    Ok(metadata.as_ref().map(Version::of))
}

/// FUSE drivers take each hard link for a file of its own, so the lock of a draft may not cover the
/// name that it was linked to. This trades that lock for one that does, unless another writer is
/// quicker. One that has come and gone has made the file longer, or replaced it.
fn lock_by_new_name(
    file: &WritableFile,
    target: &Path,
    published: &fs::Metadata,
) -> Option<Arc<WritableFile>> {
    file.as_file().unlock().ok()?;
    let named = WritableFile::open_locked(target).ok()?;
    let now = named.as_file().metadata().ok()?;
    let is_unchanged = now.len() == published.len() && FileId::of(&now) == FileId::of(published);
    is_unchanged.then(|| Arc::new(named))
}

/// Opens the file for writing, although a rename does not ask for that right: whoever may not
/// change a file should not replace it either.
fn open_replaced(target: &Path, overwrite: Overwrite) -> Result<Option<Arc<WritableFile>>> {
    let opened = match overwrite {
        Overwrite::Never => return Ok(None),
        Overwrite::Locked => WritableFile::open_locked(target),
        Overwrite::Unlocked => require_regular_file(target)
            .and_then(|()| WritableFile::open(target, OpenOptions::new().write(true))),
    };
    match opened {
        Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => Ok(Some(Arc::new(opened?))),
    }
}
