//! Every system call that changes, syncs or locks a file, in one place so that tests can fail it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::Path;

/// The kinds of call that a test can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) enum SystemCall {
    Open,
    Lock,
    Write,
    Truncate,
    SyncData,
    SyncAll,
    Rename,
    RenameNoReplace,
    Link,
    Remove,
    OpenFolder,
    SyncFolder,
    ChangeOwner,
    ChangeMode,
    SyncFileSystem,
    ReadAttributes,
    WriteAttribute,
}

/// Makes a call, and makes it again if a signal interrupts it, as one can on NFS and FUSE.
fn make<R>(call: SystemCall, mut perform: impl FnMut() -> io::Result<R>) -> io::Result<R> {
    loop {
        match intercept(call, &mut perform) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
use super::tests::injection::intercept;

#[cfg(not(all(test, target_os = "linux")))]
fn intercept<R>(_call: SystemCall, perform: impl FnOnce() -> io::Result<R>) -> io::Result<R> {
    perform()
}

/// Whether a call failed because the file system does not offer it. Kernels and FUSE drivers say
/// so with `ENOSYS`, `EOPNOTSUPP` or `EINVAL`, and NFS without its lock service with `ENOLCK`.
pub(super) fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    if let Some(code) = error.raw_os_error() {
        return [
            libc::ENOSYS,
            libc::EOPNOTSUPP,
            libc::ENOTSUP,
            libc::EINVAL,
            libc::ENOLCK,
        ]
        .contains(&code);
    }
    error.kind() == ErrorKind::Unsupported
}

/// Whether a read failed because those bytes are bad, and not because the mount has gone away.
pub(crate) fn is_bad_sector(error: &io::Error) -> bool {
    #[cfg(target_os = "linux")]
    let codes = [
        libc::EIO,
        libc::EBADMSG,
        libc::EILSEQ,
        libc::ENODATA,
        libc::EUCLEAN,
    ];
    #[cfg(all(unix, not(target_os = "linux")))]
    let codes = [libc::EIO, libc::EBADMSG];
    // `ERROR_CRC`, `ERROR_SECTOR_NOT_FOUND`, `ERROR_READ_FAULT` and `ERROR_IO_DEVICE`.
    #[cfg(not(unix))]
    let codes = [23, 27, 30, 1117];
    match error.raw_os_error() {
        Some(code) => codes.contains(&code),
        None => matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::Other),
    }
}

pub(super) fn open(path: &Path, options: &OpenOptions) -> io::Result<File> {
    make(SystemCall::Open, || options.open(path))
}

/// Fails with `WouldBlock` if another has the lock.
pub(super) fn try_lock(file: &File) -> io::Result<()> {
    make(SystemCall::Lock, || Ok(file.try_lock()?))
}

pub(super) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    let write = || std::os::unix::fs::FileExt::write_all_at(file, bytes, offset);
    #[cfg(not(unix))]
    let write = || {
        let mut file = file;
        io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
        io::Write::write_all(&mut file, bytes)
    };
    make(SystemCall::Write, write)
}

pub(super) fn truncate(file: &File, len: u64) -> io::Result<()> {
    make(SystemCall::Truncate, || file.set_len(len))
}

pub(super) fn sync_data(file: &File) -> io::Result<()> {
    make(SystemCall::SyncData, || file.sync_data())
}

pub(super) fn sync_all(file: &File) -> io::Result<()> {
    make(SystemCall::SyncAll, || file.sync_all())
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    make(SystemCall::Rename, || fs::rename(from, to))
}

pub(super) fn rename_no_replace(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    let rename = || {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
    };
    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    let rename = || {
        let _ = (from, to);
        Err(ErrorKind::Unsupported.into())
    };
    make(SystemCall::RenameNoReplace, rename)
}

pub(super) fn link(from: &Path, to: &Path) -> io::Result<()> {
    make(SystemCall::Link, || fs::hard_link(from, to))
}

pub(super) fn remove(path: &Path) -> io::Result<()> {
    make(SystemCall::Remove, || fs::remove_file(path))
}

#[cfg(unix)]
pub(super) fn open_folder(path: &Path) -> io::Result<File> {
    make(SystemCall::OpenFolder, || File::open(path))
}

#[cfg(unix)]
pub(super) fn sync_folder(folder: &File) -> io::Result<()> {
    make(SystemCall::SyncFolder, || folder.sync_all())
}

#[cfg(unix)]
pub(super) fn change_owner(file: &File, user: Option<u32>, group: Option<u32>) -> io::Result<()> {
    make(SystemCall::ChangeOwner, || {
        std::os::unix::fs::fchown(file, user, group)
    })
}

#[cfg(unix)]
pub(super) fn change_mode(file: &File, mode: u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    make(SystemCall::ChangeMode, || {
        file.set_permissions(fs::Permissions::from_mode(mode))
    })
}

#[cfg(target_os = "linux")]
pub(super) use linux::*;

#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::{OsStr, OsString};

    use xattr::FileExt;

    use super::{File, SystemCall, io, make};

    /// Syncs the whole file system that `file` is on.
    pub(crate) fn sync_file_system(file: &File) -> io::Result<()> {
        make(SystemCall::SyncFileSystem, || Ok(rustix::fs::syncfs(file)?))
    }

    pub(crate) fn attribute_names(file: &File) -> io::Result<Vec<OsString>> {
        make(SystemCall::ReadAttributes, || {
            Ok(file.list_xattr()?.collect())
        })
    }

    pub(crate) fn attribute(file: &File, name: &OsStr) -> io::Result<Option<Vec<u8>>> {
        make(SystemCall::ReadAttributes, || file.get_xattr(name))
    }

    /// Sets an extended attribute, or with `None` removes it.
    pub(crate) fn set_attribute(file: &File, name: &OsStr, value: Option<&[u8]>) -> io::Result<()> {
        make(SystemCall::WriteAttribute, || match value {
            Some(value) => file.set_xattr(name, value),
            None => file.remove_xattr(name),
        })
    }
}
