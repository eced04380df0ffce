//! Checks on the files beside an output, which go with it though the user has not named them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};

use crate::basics::input::FileName;

/// Refuses to write `path`, which the user has not named, over a file. A pipe or a device loses
/// nothing by being written to.
pub fn ensure_free(path: &Path) -> Result<()> {
    if path.is_file() {
        bail!(
            "{} exists, and would be replaced as a part of the output; \
             pass --force to replace it, or choose another name",
            path.display()
        );
    }
    Ok(())
}

/// Refuses an old file beside `output` that would be read as its part with this `extension`.
/// `is_part` tells such a file from an unrelated one.
pub fn ensure_no_stale_part(
    output: &Path,
    extension: &str,
    is_part: impl Fn(&Path) -> bool,
) -> Result<()> {
    let name = FileName::new(output);
    let mut siblings = name.siblings(extension);
    if let Some(stale) = siblings.find(|path| path.is_file() && is_part(path)) {
        bail!(
            "{} would stay as it is, and be read as a part of the new {}; \
             remove it, or choose another name",
            stale.display(),
            output.display()
        );
    }
    Ok(())
}

/// Whether `path` is a regular file that starts with `signature`. Opening a pipe would wait for a writer.
pub fn file_starts_with(path: &Path, signature: &[u8]) -> bool {
    let mut start = vec![0; signature.len()];
    let mut read = || File::open(path)?.read_exact(&mut start);
    path.is_file() && read().is_ok() && start == signature
}
