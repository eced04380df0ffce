//! Opens a store by its path, or from standard input.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result};
use huffstore::{Store, StoreOptions};
#[cfg(feature = "remote")]
pub use huffstore_remote::locate;

use super::scratch::ScratchPath;
use crate::basics::failure::usage;
use crate::basics::input::{self, is_standard_stream};

/// The file that `path` names. The library refuses a URL, and names the feature that it needs.
#[cfg(not(feature = "remote"))]
pub fn locate(path: &Path) -> huffstore::Location {
    path.into()
}

/// Opens the store at `path`, or the one on standard input.
pub fn open(path: &Path) -> Result<Store> {
    open_with(path, StoreOptions::new())
}

pub(super) fn open_with(path: &Path, options: StoreOptions) -> Result<Store> {
    // A command reads a store once through, and a memory map would keep all of it resident.
    let options = options.mapped(false);
    with_file(path, |path| Ok(options.open(locate(path))?)).with_context(|| input::label(path))
}

/// Calls `read` with `path`, or with a temporary copy if that stands for standard input.
pub fn with_file<T>(path: &Path, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    if !is_standard_stream(path) {
        return read(path);
    }
    let copy = ScratchPath::new()?;
    io::copy(&mut io::stdin().lock(), &mut File::create_new(copy.path())?)?;
    read(copy.path())
}

/// Refuses standard input where a store is to be changed.
pub fn ensure_named(store: &Path) -> Result<()> {
    if is_standard_stream(store) {
        return Err(usage("a store that is changed in place must be a file"));
    }
    Ok(())
}
