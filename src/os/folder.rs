//! Making a file's name durable, which takes a sync of its folder.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::{calls, explained, paths};

/// The folder of a file. It is opened apart from its sync, so that a failure to open it can come
/// before a rename.
pub(super) struct Folder {
    /// `None` if we may write in the folder but not list it, which opening it requires.
    #[cfg(unix)]
    opened: Option<File>,
}

#[cfg(unix)]
impl Folder {
    pub(super) fn holding(path: &Path) -> io::Result<Self> {
        let opened = match calls::open_folder(paths::folder_of(path)) {
            Ok(folder) => Some(folder),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => None,
            Err(error) => return Err(explained(error, "cannot open the folder")),
        };
        Ok(Self { opened })
    }

    /// Makes the name of `file` in this folder as durable as the file system can.
    pub(super) fn sync(&self, file: &File) -> io::Result<()> {
        let synced = match &self.opened {
            Some(folder) => calls::sync_folder(folder),
            #[cfg(target_os = "linux")]
            None => calls::sync_file_system(file),
            #[cfg(not(target_os = "linux"))]
            None => calls::sync_all(file),
        };
        // SMB and many FUSE drivers have no such call, and say so in many ways. Their server makes
        // a rename durable.
        let is_lacking = |error: &io::Error| {
            calls::is_unsupported(error)
                || matches!(
                    error.raw_os_error(),
                    Some(libc::EBADF | libc::EACCES | libc::EPERM | libc::EROFS)
                )
        };
        match synced {
            Err(error) if is_lacking(&error) => calls::sync_all(file),
            synced => synced,
        }
    }
}

/// Windows has no call that syncs a folder.
#[cfg(not(unix))]
impl Folder {
    pub(super) fn holding(_path: &Path) -> io::Result<Self> {
        Ok(Self {})
    }

    pub(super) fn sync(&self, file: &File) -> io::Result<()> {
        calls::sync_all(file)
    }
}

/// Makes it durable that `path` leads to `file`.
pub(crate) fn sync_name(file: &File, path: &Path) -> io::Result<()> {
    match Folder::holding(&paths::follow_links(path)) {
        Ok(folder) => folder
            .sync(file)
            .map_err(|error| explained(error, "cannot sync the folder")),
        // A file that was opened through its descriptor may have no name.
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}
