//! Decides whether an input is compressed, or only starts as if it were.

use std::cell::RefCell;
use std::path::Path;

use anyhow::{Result, bail};
use huffstore::IntegerType;

use super::options::InputOptions;
use crate::basics::import::Files;
use crate::basics::input::{Compression, FileName, Input};
use crate::formats::{self, raw};

/// A download is sometimes compressed again on its way. The limit stops a file that decompresses to
/// itself.
const MAX_COMPRESSION_LAYERS: usize = 3;

/// Files that are decompressed as they are opened.
pub struct Decompressed<'a> {
    files: &'a dyn Files,
    options: &'a InputOptions,
    notes: &'a RefCell<Vec<String>>,
}

impl Files for Decompressed<'_> {
    fn has(&self, path: &Path) -> Result<bool> {
        self.files.has(path)
    }

    fn open(&self, path: &Path) -> Result<Input> {
        self.decompress(self.files.open(path)?, path)
    }

    fn is_quick_to_search(&self) -> bool {
        self.files.is_quick_to_search()
    }
}

impl<'a> Decompressed<'a> {
    pub fn new(
        files: &'a dyn Files,
        options: &'a InputOptions,
        notes: &'a RefCell<Vec<String>>,
    ) -> Self {
        Self {
            files,
            options,
            notes,
        }
    }

    /// Undoes any compression of `input`, the content of the file at `path`.
    pub fn decompress(&self, mut input: Input, path: &Path) -> Result<Input> {
        let options = self.options;
        let compression = Compression::of(&mut input)?;
        let Some(compression) = compression.filter(|_| !options.read.no_decompress) else {
            return Ok(input);
        };
        let (name, memory) = (name_of(path, options), options.read.memory);
        let note = |why: &str| {
            let (path, compression) = (path.display(), compression.name());
            self.notes.borrow_mut().push(format!(
                "{path} starts as {compression} does{why}, so its bytes are read as they are"
            ));
        };
        if matches!(compression, Compression::Xz | Compression::Bzip2)
            && are_bytes_asked_for(&name, options)
        {
            note(", but --format raw with a type of 8 bits keeps it compressed");
            return Ok(input);
        }
        if name.says_compressed || compression.is_evident(&mut input)? {
            return decompress_inner_layers(compression.decompress(input, memory, ""), options);
        }
        if formats::of_extension(&name.extension).is_some_and(|format| format.is_headerless) {
            note(" but does not decompress");
            return Ok(input);
        }
        let advice = "; if it is not compressed, pass --no-decompress";
        Ok(compression.decompress(input, memory, advice))
    }
}

/// The name of an input, as its reader is to take it. In `x.u32.xz`, `u32` does not describe the
/// compressed bytes.
pub fn name_of(path: &Path, options: &InputOptions) -> FileName {
    let outer = FileName::outermost(path);
    let is_kept_compressed = ["xz", "bz2"].contains(&outer.extension.as_str())
        && options.read.input_type.is_none()
        && are_bytes_asked_for(&outer, options);
    match is_kept_compressed {
        true => outer,
        false => FileName::new(path),
    }
}

/// Scripts rely on `--format raw --type u8` to store an xz or bzip2 file itself.
fn are_bytes_asked_for(name: &FileName, options: &InputOptions) -> bool {
    let is_byte = |of: IntegerType| of.bits() == 8;
    options.format == Some(&raw::FORMAT)
        && options.read.member.is_none()
        && (!name.says_compressed || options.read.integer_type.is_some_and(is_byte))
        && raw::input_type(name, &options.read).is_some_and(is_byte)
}

fn decompress_inner_layers(mut input: Input, options: &InputOptions) -> Result<Input> {
    if options.format == Some(&raw::FORMAT) {
        return Ok(input);
    }
    for _ in 0..MAX_COMPRESSION_LAYERS {
        match Compression::of(&mut input)? {
            Some(inner) if inner.is_evident(&mut input)? => {
                input = inner.decompress(input, options.read.memory, "");
            }
            _ => return Ok(input),
        }
    }
    bail!("it is compressed more than {MAX_COMPRESSION_LAYERS} times over")
}
