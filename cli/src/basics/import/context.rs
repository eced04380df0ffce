//! One import in progress.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::options::ReadOptions;
use super::shards::Shards;
use crate::basics::input::{Compression, FileName, Input};
use crate::basics::stores::listing;
use crate::basics::values::{Destination, Role};

/// A download is sometimes compressed again on its way. The limit stops a file that decompresses to
/// itself.
const MAX_COMPRESSION_LAYERS: usize = 4;

/// Where an input and the files beside it are: in the file system, or in an archive.
pub trait Files {
    fn has(&self, path: &Path) -> Result<bool>;

    fn open(&self, path: &Path) -> Result<Input>;

    /// False if [`has`](Self::has) must read a whole archive.
    fn is_quick_to_search(&self) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub struct Import<'a> {
    pub name: &'a FileName,
    pub options: &'a ReadOptions,
    /// Whether the user chose the format with `--format`.
    pub is_format_given: bool,
    pub destination: &'a dyn Destination,
    pub temp_dir: &'a Path,
    pub notes: &'a RefCell<Vec<String>>,
    pub files: &'a dyn Files,
    pub shards: &'a Shards,
}

impl Import<'_> {
    /// For `--all-columns`: the indexes of the `names` that the store or an earlier input has, if there
    /// are any. The other columns are then left out, since they could not be in line.
    pub fn columns_to_continue(&self, names: &[impl AsRef<str>]) -> Result<Option<Vec<usize>>> {
        let (mut known, mut others) = (Vec::new(), Vec::new());
        for (index, name) in names.iter().map(AsRef::as_ref).enumerate() {
            match self.destination.has(Role::Column(name))? {
                true => known.push(index),
                false => others.push(name),
            }
        }
        if known.is_empty() {
            return Ok(None);
        }
        self.note((!others.is_empty()).then(|| {
            format!(
                "left out, since the earlier rows lack them: {}",
                listing(&others)
            )
        }));
        Ok(Some(known))
    }

    /// Records something that was decided or left out on the user's behalf. It is shown only if the
    /// import succeeds.
    pub fn note(&self, message: impl Into<Option<String>>) {
        self.notes.borrow_mut().extend(message.into());
    }

    /// The file with the input's name but another `extension`, compressed or not, if there is one.
    pub fn sibling(&self, extension: &str) -> Result<Option<PathBuf>> {
        for path in self.name.siblings(extension) {
            if self.files.has(&path)? {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    /// Opens a file that goes with the input, and decompresses it if need be.
    pub fn open(&self, path: &Path) -> Result<Input> {
        self.decompress(self.files.open(path)?, path)
    }

    /// Undoes any compression of `input`, the content of the file at `path`. An array can start with
    /// a magic number by chance. It then fails to decompress, and the error says how to read it.
    pub fn decompress(&self, mut input: Input, path: &Path) -> Result<Input> {
        for layer in 0..=MAX_COMPRESSION_LAYERS {
            let compression = Compression::of(&mut input)?;
            let Some(compression) = compression.filter(|_| !self.options.no_decompress) else {
                return Ok(input);
            };
            let advice = match layer {
                0 if FileName::new(path).says_compressed => "",
                0 => "; if it is not compressed, pass --no-decompress",
                _ => "; if it is compressed only once, decompress it and pass --no-decompress",
            };
            input = compression.decompress(input, self.options.decoder_memory(), advice)?;
        }
        bail!("it is compressed more than {MAX_COMPRESSION_LAYERS} times over")
    }
}
