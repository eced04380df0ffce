//! Where an output's bytes go: to a stream, or to a draft that will replace a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use huffstore::os::{Draft, Overwrite};
use huffstore::{Error, Store};

use super::replaced::Replaced;

pub enum OutputTarget {
    Stream(Box<dyn Write + Send>),
    File {
        draft: Draft,
        replaced: Box<Replaced>,
    },
}

impl OutputTarget {
    pub fn open(path: &Path) -> Result<Self> {
        let mut overwrite = Overwrite::Unlocked;
        if let Ok(existing) = fs::metadata(path) {
            if !existing.is_file() {
                return Ok(Self::Stream(Box::new(File::create(path)?)));
            }
            // The system would let root replace a read-only file, but the user is unlikely to mean
            // that.
            ensure!(!existing.permissions().readonly(), "the file is read-only");
            if may_be_store(path) {
                overwrite = Overwrite::Locked;
            }
        }
        Ok(Self::File {
            draft: Draft::create(path, overwrite)?,
            replaced: Box::new(Replaced::at(path)),
        })
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            // A network or FUSE mount can fail with "broken pipe". The kind is dropped so that
            // this is reported, and not taken for a closed standard output.
            Self::File { draft, .. } => draft.write_all(bytes).map_err(io::Error::other),
        }
    }
}

/// Whether the file at `path` could be a store, whose lock must then be taken to replace it. A read
/// that fails does not rule that out.
fn may_be_store(path: &Path) -> bool {
    match File::open(path) {
        Ok(file) => !matches!(Store::from_source(file), Err(Error::NotAStore)),
        Err(error) => error.kind() != io::ErrorKind::PermissionDenied,
    }
}
