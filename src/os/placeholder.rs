//! Giving a new file the access of another one.

use std::fs::File;
use std::io;
use std::path::Path;

use super::access::Access;
use super::explained;

/// Creates an empty file at `path` that is open to the same users as `model`. A draft that replaces
/// it then has that access from its first byte on.
pub fn create_placeholder(path: &Path, model: &Path) -> io::Result<()> {
    let create = || {
        let access = Access::of(&File::open(model)?)?;
        let mut options = access.widest_safe();
        access.give_to(&options.write(true).create_new(true).open(path)?)
    };
    create().map_err(|error| explained(error, "cannot keep the old store's permissions"))
}
