//! Paths that stand for an open descriptor, as `/dev/stdout` and `/dev/fd/3` do.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::path::Path;

/// Opens `path` for writing if it stands for a descriptor. Such a path leads to the descriptor's
/// file, but whoever passes it wants the descriptor, with its position and its mode.
#[cfg(unix)]
pub fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    use std::fs::{OpenOptions, canonicalize, read_link};
    use std::path::PathBuf;

    /// As many symbolic links as Linux follows in one path.
    const MAX_LINKS: usize = 40;

    let follow = |link: &PathBuf| Some(link.parent()?.join(read_link(link).ok()?));
    let links = std::iter::successors(Some(path.to_owned()), follow);
    links.take(MAX_LINKS + 1).find_map(|link| {
        let number = link.file_name()?.to_str()?.parse().ok()?;
        let folder = canonicalize(link.with_file_name(".")).ok()?;
        let is_ours = folder == Path::new("/dev/fd")
            || canonicalize("/proc/self").is_ok_and(|ours| folder.starts_with(ours));
        if !folder.ends_with("fd") {
            None
        } else if is_ours {
            Some(duplicate_inherited(number))
        } else {
            let is_anothers = folder.starts_with("/proc");
            is_anothers.then(|| OpenOptions::new().append(true).open(link))
        }
    })
}

/// No path stands for a descriptor on this system.
#[cfg(not(unix))]
pub fn open_descriptor(_path: &Path) -> Option<io::Result<File>> {
    None
}

/// A copy of the descriptor `number`, if this program was started with it.
#[cfg(unix)]
fn duplicate_inherited(number: std::os::fd::RawFd) -> io::Result<File> {
    use std::os::fd::FromRawFd;

    // SAFETY: `fcntl` takes any number, and this command does not change the descriptor.
    let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
    // All that Rust opens is closed on `exec`, so a descriptor with that flag is one of our own.
    if flags == -1 || flags & libc::FD_CLOEXEC != 0 {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: as above.
    match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the copy is open, and nothing else knows of it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}
