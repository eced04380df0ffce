//! Decides whether an input is compressed, or only starts as if it were.

use std::cell::RefCell;
use std::path::Path;

use anyhow::{Result, bail};

use super::options::InputOptions;
use crate::command::basics::input::{Compression, FileName, Input};
use crate::command::formats::{self, raw};

/// A download is sometimes compressed again on its way. The limit stops a file that decompresses to
/// itself.
const MAX_COMPRESSION_LAYERS: usize = 3;

/// Undoes any compression of `input`, the content of the file at `path`.
pub fn decompress(
    mut input: Input,
    path: &Path,
    options: &InputOptions,
    notes: &RefCell<Vec<String>>,
) -> Result<Input> {
    let Some(compression) = Compression::of(&mut input)?.filter(|_| !options.read.no_decompress)
    else {
        return Ok(input);
    };
    let (name, memory) = (FileName::new(path), options.read.memory);
    if name.says_compressed || compression.is_evident(&mut input)? {
        return decompress_inner_layers(compression.decompress(input, memory, ""), options);
    }
    if formats::of_extension(&name.extension).is_some_and(|format| format.is_headerless) {
        notes.borrow_mut().push(format!(
            "{} starts as {} does but does not decompress, so its bytes are read as they are",
            path.display(),
            compression.name()
        ));
        return Ok(input);
    }
    let advice = "; if it is not compressed, pass --no-decompress";
    Ok(compression.decompress(input, memory, advice))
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
