//! What stores need of the operating system, and a program around them may need too: replacing a file
//! safely, removing drafts at Ctrl-C, noticing a fork, and telling a URL from a path.
//!
//! `docs/durability.md` says what a [`Draft`] promises on each kind of file system.

mod access;
#[cfg(target_os = "linux")]
mod bus_error;
mod calls;
mod draft;
mod folder;
mod interrupt;
#[cfg_attr(not(target_os = "linux"), path = "no_map.rs")]
mod map;
mod naming;
mod paths;
mod placeholder;
mod process;
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod url;
mod writable;

pub(crate) use calls::is_bad_sector;
pub use draft::{Draft, Overwrite};
pub(crate) use folder::sync_name;
pub use interrupt::{InterruptDelay, RemovedOnInterrupt, clean_up_on_interrupt};
pub(crate) use map::{Map, reinstall_handler};
pub(crate) use paths::{FileId, require_regular_file, resolve};
pub use placeholder::create_placeholder;
pub use process::PerProcess;
pub(crate) use process::Process;
pub use url::{as_url, without_secrets};
pub(crate) use writable::WritableFile;

use std::fmt::Display;
use std::io;

/// Puts what we were doing before the system's own words, and keeps the error's kind.
fn explained(error: io::Error, doing: impl Display) -> io::Error {
    io::Error::new(error.kind(), format!("{doing}: {error}"))
}
