//! Reads one input into a destination.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};

use super::decompress::decompress;
use super::detect::identify;
use super::options::InputOptions;
use crate::command::basics::failure::usage;
use crate::command::basics::graph::ListsAsEdges;
use crate::command::basics::import::{Import, ReadOptions};
use crate::command::basics::input::{self, FileName, Input};
use crate::command::basics::terminal;
use crate::command::basics::values::Destination;
use crate::command::formats::{self, Flag, Format, GraphInput};

/// What an input turned out to be.
pub struct Imported {
    pub format: &'static Format,
    /// The size of its files, as they are on disk.
    pub bytes: u64,
}

/// Reads the input at `path` into `destination`, then shows the notes on it.
pub fn import(
    path: &Path,
    options: &InputOptions,
    destination: &dyn Destination,
    default_temp_dir: &Path,
) -> Result<Imported> {
    let bytes_read = Rc::new(Cell::new(0));
    let open = |path: &Path| Ok(input::open(path, Rc::clone(&bytes_read))?);
    let imported = import_with(&open, path, options, destination, default_temp_dir);
    let (format, notes) = imported.with_context(|| input::label(path))?;
    notes.into_iter().for_each(terminal::note);
    Ok(Imported {
        format,
        bytes: bytes_read.get(),
    })
}

/// As [`import`], with files opened by `open`. Returns the format and the notes.
pub fn import_with(
    open: &dyn Fn(&Path) -> Result<Input>,
    path: &Path,
    options: &InputOptions,
    destination: &dyn Destination,
    default_temp_dir: &Path,
) -> Result<(&'static Format, Vec<String>)> {
    let notes = RefCell::default();
    let import = &Import {
        name: &FileName::new(path),
        options: &options.read,
        is_format_given: options.format.is_some(),
        destination,
        temp_dir: options.read.temp_dir.as_deref().unwrap_or(default_temp_dir),
        notes: &notes,
        opener: &|path| decompress(open(path)?, path, options, &notes),
    };
    let (format, read) = identify(import.open(path)?, options.format, import)?;
    check_flags(format, import.options)?;
    match format.graph {
        Some(GraphInput::Lists) if import.options.graph.any() => read(&Import {
            destination: &ListsAsEdges(import),
            ..*import
        })?,
        _ => read(import)?,
    }
    Ok((format, notes.take()))
}

/// Refuses a flag that belongs to other formats. The flags for text go with any, so that one set of
/// options can serve several inputs.
fn check_flags(format: &Format, options: &ReadOptions) -> Result<()> {
    for (flag, name, is_given) in [
        (Flag::Column, "--column", options.column.is_some()),
        (Flag::Columns, "--columns", options.columns.is_some()),
        (Flag::Array, "--array", options.array.is_some()),
        (
            Flag::InputType,
            "--input-type",
            options.input_type.is_some(),
        ),
    ] {
        if is_given && !format.takes(flag) {
            let owners = formats::names_with(flag);
            return Err(usage(format!(
                "{name} is for {owners}, and this is {format}"
            )));
        }
    }
    if options.graph.any() && format.graph.is_none() {
        return Err(usage(format!(
            "--undirected, --transpose, --relabel and --nodes are for graphs, and this is {format}"
        )));
    }
    Ok(())
}
