//! Decompresses an input by its magic number.

use std::path::Path;

use anyhow::{Result, bail};

use super::options::InputOptions;
use crate::basics::import::Files;
use crate::basics::input::{Compression, FileName, Input};
use crate::formats::raw;

/// A download is sometimes compressed again on its way. The limit stops a file that decompresses to
/// itself.
const MAX_LAYERS: usize = 4;

/// Files that are decompressed as they are opened.
pub struct Decompressed<'a> {
    pub files: &'a dyn Files,
    pub options: &'a InputOptions,
}

impl Files for Decompressed<'_> {
    fn has(&self, path: &Path) -> Result<bool> {
        self.files.has(path)
    }

    fn open(&self, path: &Path) -> Result<Input> {
        decompress(self.files.open(path)?, path, self.options)
    }

    fn is_quick_to_search(&self) -> bool {
        self.files.is_quick_to_search()
    }
}

/// Undoes any compression of `input`, the content of the file at `path`. An array can start with a
/// magic number by chance. It then fails to decompress, and the error says how to read it.
pub fn decompress(mut input: Input, path: &Path, options: &InputOptions) -> Result<Input> {
    for layer in 0..=MAX_LAYERS {
        // `--format raw` ignores the header of what a compressed file holds.
        let is_kept =
            options.read.no_decompress || layer > 0 && options.format == Some(&raw::FORMAT);
        let Some(compression) = Compression::of(&mut input)?.filter(|_| !is_kept) else {
            return Ok(input);
        };
        let advice = match layer {
            0 if FileName::new(path).says_compressed => "",
            0 => "; if it is not compressed, pass --no-decompress",
            _ => "; if it is compressed only once, decompress it first and pass --no-decompress",
        };
        input = compression.decompress(input, options.read.decoder_memory(), advice);
    }
    bail!("it is compressed more than {MAX_LAYERS} times over")
}
