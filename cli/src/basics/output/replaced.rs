//! Notes on what a replaced file could not keep: its owner, group and hard links.

use std::fs;
use std::path::{Path, PathBuf};

/// What was at a path before a new file took its place, to tell the user what that could not keep.
#[cfg_attr(
    not(unix),
    expect(dead_code, reason = "only Unix has these to compare")
)]
pub struct Replaced {
    path: PathBuf,
    before: Option<fs::Metadata>,
}

impl Replaced {
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            before: fs::metadata(path).ok(),
        }
    }

    /// Call this once the new file is in place.
    pub fn note_changes(self) {
        #[cfg(unix)]
        if let (Some(before), Ok(after)) = (self.before, fs::metadata(&self.path)) {
            use std::os::unix::fs::MetadataExt;

            use crate::basics::terminal;

            let path = self.path.display();
            for (what, old, new) in [
                ("user", before.uid(), after.uid()),
                ("group", before.gid(), after.gid()),
            ] {
                if old != new {
                    terminal::note(format_args!(
                        "{path} now belongs to {what} {new}, since it could not be given to {what} {old}"
                    ));
                }
            }
            if before.nlink() > 1 {
                terminal::note(format_args!(
                    "{path} is a new file; any other hard link to the old one keeps the old contents"
                ));
            }
        }
    }
}
