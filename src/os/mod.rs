//! What we need of the operating system: locks, safe maps, replacing a file, and noticing a fork.
//!
//! It knows nothing of what is in a file, so stores and the command's outputs share it.
//! `docs/durability.md` says what it promises on each kind of file system.

mod access;
#[cfg(target_os = "linux")]
mod bus_error;
mod calls;
#[cfg(feature = "cli")]
mod descriptor;
mod draft;
mod folder;
#[cfg(feature = "cli")]
mod interrupt;
#[cfg_attr(not(target_os = "linux"), path = "no_map.rs")]
mod map;
mod naming;
mod paths;
#[cfg(feature = "remote")]
mod placeholder;
mod process;
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod url;
mod writable;

pub(crate) use calls::is_bad_sector;
#[cfg(feature = "cli")]
pub(crate) use descriptor::open_descriptor;
pub(crate) use draft::{Draft, Overwrite};
pub(crate) use folder::sync_name;
#[cfg(all(unix, feature = "cli", feature = "remote"))]
pub(crate) use interrupt::InterruptDelay;
#[cfg(feature = "cli")]
pub(crate) use interrupt::{RemovedOnInterrupt, clean_up_on_interrupt, delaying_interrupts};
pub(crate) use map::{Map, reinstall_handler};
#[cfg(feature = "cli")]
pub(crate) use paths::folder_of;
pub(crate) use paths::{FileId, require_regular_file, resolve};
#[cfg(feature = "remote")]
pub(crate) use placeholder::create_placeholder;
pub(crate) use process::{PerProcess, Process};
pub(crate) use url::as_url;
#[cfg(any(feature = "cli", feature = "remote"))]
pub(crate) use url::without_secrets;
pub(crate) use writable::WritableFile;

use std::fmt::Display;
use std::io;

/// Puts what we were doing before the system's own words, and keeps the error's kind.
fn explained(error: io::Error, doing: impl Display) -> io::Error {
    io::Error::new(error.kind(), format!("{doing}: {error}"))
}
