//! The file formats: one module each, with `read` to import it and `write` to export it.

#[cfg(feature = "bvgraph")]
mod bvgraph;
mod ciff;
mod csv;
mod detect;
pub mod edges;
mod foreign;
pub mod lists;
mod llmc;
mod mtx;
pub mod npy;
pub mod pisa;
pub mod raw;
pub mod text;
pub mod text_lists;

use std::cell::RefCell;
use std::path::Path;
use std::{env, fmt};

use anyhow::{Context, Result};
use clap::ValueEnum;

pub use crate::import::ReadOptions;

use crate::failure::usage;
use crate::graph::Rewire;
use crate::import::{Import, Log};
use crate::input::{self, FileName, Input};
use crate::terminal;
use crate::values::{Batch, Collector, Destination, EntrySpec, Role, types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// A little-endian array (.u8 to .i64, or .bin with --type)
    Raw,
    /// A u32 length and that many u32 values, repeated (.lists)
    Lists,
    /// One integer a line
    Text,
    /// One list a line
    TextLists,
    /// One column of a table (.csv, .tsv)
    Csv,
    /// A source and a target a line (.edges, .el, SNAP's .txt)
    Edges,
    /// A sparse Matrix Market file (.mtx)
    Mtx,
    /// A NumPy array (.npy)
    Npy,
    /// The tokens of llm.c, behind their header (.bin)
    Llmc,
    /// A PISA collection (.docs, with .freqs and .sizes beside it)
    Pisa,
    /// The Common Index File Format (.ciff)
    Ciff,
    /// A WebGraph graph (.graph, with .properties beside it)
    Bvgraph,
}

impl Format {
    /// The format that a lower-case extension stands for.
    pub fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "bin" => Self::Raw,
            "lists" => Self::Lists,
            "csv" | "tsv" => Self::Csv,
            "edges" | "edgelist" | "el" => Self::Edges,
            "mtx" => Self::Mtx,
            "npy" => Self::Npy,
            "docs" | "freqs" | "sizes" => Self::Pisa,
            "ciff" => Self::Ciff,
            "graph" => Self::Bvgraph,
            _ => return types::named(extension).map(|_| Self::Raw),
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().expect("no format is hidden");
        formatter.write_str(value.get_name())
    }
}

/// What an input turned out to be.
pub struct Imported {
    pub format: Format,
    pub bytes: u64,
}

/// Reads the input at `path` into `destination`, then shows the notes on it.
pub fn import(
    path: &Path,
    options: &ReadOptions,
    destination: &dyn Destination,
    default_temp_dir: &Path,
) -> Result<Imported> {
    let log = Log::default();
    let import = Import {
        name: &FileName::new(path),
        options,
        destination,
        temp_dir: options.temp_dir.as_deref().unwrap_or(default_temp_dir),
        log: &log,
    };
    let format = import.open(path).and_then(|input| read(input, &import));
    let format = format.with_context(|| input::label(path))?;
    log.notes.take().into_iter().for_each(terminal::note);
    Ok(Imported {
        format,
        bytes: log.bytes_read.get(),
    })
}

/// Reads `input` in the format that the options, its name or its content give.
pub fn read(input: Input, import: &Import) -> Result<Format> {
    let (format, source) = detect::identify(input, import)?;
    let options = import.options;
    for (flag, is_given, owner) in [
        ("--column", options.column.is_some(), Format::Csv),
        ("--columns", options.columns.is_some(), Format::Edges),
        ("--array", options.array.is_some(), Format::Npy),
        ("--input-type", options.input_type.is_some(), Format::Raw),
    ] {
        if is_given && format != owner {
            return Err(usage(format!(
                "{flag} is for {owner}, and this is {format}"
            )));
        }
    }
    let rewire = Rewire(import);
    let import = &match format {
        _ if !options.graph.any() => *import,
        Format::Edges | Format::Mtx => *import,
        Format::Lists | Format::TextLists | Format::Bvgraph => Import {
            destination: &rewire,
            ..*import
        },
        _ => {
            return Err(usage(format!(
                "--undirected, --transpose, --relabel and --nodes are for graphs, and this is {format}"
            )));
        }
    };
    match source {
        detect::Source::Bytes(read, input) => read(input, import)?,
        detect::Source::Text(read, lines) => read(lines, import)?,
    }
    Ok(format)
}

/// Gives `take` the values of the main entry of the input at `path`, with lists run together.
pub fn read_values(
    path: &Path,
    options: &ReadOptions,
    take: impl FnMut(&Batch) -> Result<()>,
) -> Result<()> {
    let destination = MainEntry {
        take: RefCell::new(take),
        options,
    };
    import(path, options, &destination, &env::temp_dir()).map(drop)
}

struct MainEntry<'a, F> {
    take: RefCell<F>,
    options: &'a ReadOptions,
}

impl<F: FnMut(&Batch) -> Result<()>> Destination for MainEntry<'_, F> {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>> {
        Ok(match spec.role {
            Role::Main(_) => {
                let sink = |batch: &Batch| self.take.borrow_mut()(batch);
                Collector::new(sink, self.options.integer_type)
            }
            Role::Companion(_) => Collector::new(|_: &Batch| Ok(()), None),
        })
    }
}
