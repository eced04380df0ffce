//! Reads inputs into a destination.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};

use super::archive::{Archive, read_tar, read_zip};
use super::detect::identify;
use super::notes::show_notes;
use super::options::InputOptions;
use crate::basics::failure::usage;
use crate::basics::graph::ListsAsEdges;
use crate::basics::import::{Files, Import, ReadOptions, Shards};
use crate::basics::input::{self, FileName, Input};
use crate::basics::values::Destination;
use crate::formats::{self, Flag, Format, GraphInput};

/// What the inputs turned out to be.
pub struct Imported {
    /// Each format once, in the order of the inputs.
    pub formats: Vec<&'static Format>,
    /// The size of their files, as they are on disk.
    pub bytes: u64,
}

/// Reads the inputs at `paths` into `destination`, one after another, then shows the notes on them.
pub fn import(
    paths: &[PathBuf],
    options: &InputOptions,
    destination: &dyn Destination,
    default_temp_dir: &Path,
) -> Result<Imported> {
    let imports = Imports::new(paths.len(), options, destination, default_temp_dir);
    let (mut formats, mut bytes, mut notes) = (Vec::new(), 0, Vec::new());
    let identity = |path: &PathBuf| fs::canonicalize(path).ok();
    let inputs: HashSet<_> = paths.iter().filter_map(identity).collect();
    for path in paths {
        let files = FileSystem::default();
        let read = imports.read(&files, path);
        let (format, own_notes) = read.with_context(|| input::label(path))?;
        // A pattern such as `shards/*` names both files of a pair, which must not be stored twice.
        for sibling in files.opened.take().iter().filter(|&file| file != path) {
            ensure!(
                identity(sibling).is_none_or(|sibling| !inputs.contains(&sibling)),
                "{}: it was read already, with {}; name only one of them",
                sibling.display(),
                path.display()
            );
        }
        formats.extend(Some(format).filter(|format| !formats.contains(format)));
        bytes += files.total_bytes.get();
        notes.push((path, own_notes));
    }
    show_notes(&notes);
    Ok(Imported { formats, bytes })
}

#[derive(Default)]
struct FileSystem {
    /// The size of the files in `opened`.
    total_bytes: Rc<Cell<u64>>,
    opened: RefCell<HashSet<PathBuf>>,
}

impl Files for FileSystem {
    fn has(&self, path: &Path) -> Result<bool> {
        Ok(path.exists())
    }

    fn open(&self, path: &Path) -> Result<Input> {
        Ok(match self.opened.borrow_mut().insert(path.to_owned()) {
            true => input::open(path, &self.total_bytes)?,
            false => input::open(path, &Rc::default())?,
        })
    }
}

/// What the inputs of one command share.
pub struct Imports<'a> {
    options: &'a InputOptions,
    destination: &'a dyn Destination,
    temp_dir: &'a Path,
    shards: Shards,
}

impl<'a> Imports<'a> {
    pub fn new(
        input_count: usize,
        options: &'a InputOptions,
        destination: &'a dyn Destination,
        default_temp_dir: &'a Path,
    ) -> Self {
        Self {
            options,
            destination,
            temp_dir: options.read.temp_dir.as_deref().unwrap_or(default_temp_dir),
            shards: Shards::new(input_count),
        }
    }

    /// Reads the next input, at `path` among `files`. Returns its format and the notes on it.
    pub fn read(&self, files: &dyn Files, path: &Path) -> Result<(&'static Format, Vec<String>)> {
        let (options, notes) = (self.options, &RefCell::default());
        let import = &Import {
            name: &FileName::new(path),
            options: &options.read,
            is_format_given: options.format.is_some(),
            destination: self.destination,
            temp_dir: self.temp_dir,
            notes,
            files,
            shards: &self.shards,
        };
        let mut input = import.open(path)?;
        let read_member = |input, path: &Path, files: &dyn Files| {
            let name = &FileName::new(path);
            let import = &Import {
                name,
                files,
                ..*import
            };
            read_format(import.decompress(input, path)?, options, import)
        };
        let format = match Archive::of(&mut input, options, import)? {
            Some(Archive::Tar) => read_tar(input, path, import, &read_member),
            Some(Archive::Zip) => read_zip(input, import, &read_member),
            None => read_format(input, options, import),
        }?;
        self.shards.advance()?;
        self.destination.end_input()?;
        Ok((format, notes.take()))
    }
}

fn read_format(input: Input, options: &InputOptions, import: &Import) -> Result<&'static Format> {
    let (format, read) = identify(input, options.format, import)?;
    check_flags(format, import.options)?;
    match format.graph {
        Some(GraphInput::Lists) if import.options.graph.any() => read(&Import {
            destination: &ListsAsEdges(import),
            ..*import
        })?,
        _ => read(import)?,
    }
    Ok(format)
}

/// Refuses a flag that belongs to other formats. The flags for text go with any, so that one set of
/// options can serve several inputs.
fn check_flags(format: &Format, options: &ReadOptions) -> Result<()> {
    for (flag, name, is_given) in [
        (Flag::Column, "--all-columns", options.all_columns),
        (Flag::Column, "--column", options.has_column()),
        (Flag::Columns, "--columns", options.columns.is_some()),
        (Flag::NamedNodes, "--named-nodes", options.graph.named_nodes),
        (Flag::Rows, "--rows", options.rows.is_some()),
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
        let advice = (format.as_edges).map_or("", |_| "; if it holds edges, pass --format edges");
        return Err(usage(format!(
            "{} and the like are for graphs, and this is {format}{advice}",
            if options.graph.remove {
                "--remove"
            } else {
                "--relabel, --undirected"
            }
        )));
    }
    Ok(())
}
