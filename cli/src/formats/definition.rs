//! What the command needs to know of a format.

use std::fmt;
use std::path::Path;

use anyhow::{Result, bail};
use huffstore::{IntegerType, ValueType};

use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::output::{Output, ensure_distinct, ensure_free};
use crate::basics::stores::EntryReader;
use crate::basics::text::Lines;
use crate::basics::values::Role;

/// How much of an input a signature is shown. The header of a Roaring bitmap can need half of it.
pub const SIGNATURE_BYTES: usize = 1 << 20;

pub struct Format {
    /// The value of `--format`.
    pub name: &'static str,
    /// Its line in `--help`.
    pub help: &'static str,
    /// In lower case, without the dot.
    pub extensions: &'static [&'static str],
    /// Whether an input that starts with these bytes is surely of this format. A signature
    /// overrules the extension. A text format's is also shown the decoded text.
    pub signature: Option<fn(&[u8]) -> bool>,
    /// Whether small integers can pass for the signature, so that it yields to other evidence.
    pub has_weak_signature: bool,
    /// Whether an input is of this format by its name and the files beside it, whatever else its
    /// extension stands for.
    pub claims: fn(&Import) -> Result<bool>,
    /// Whether a file starts with its values, which may by chance look like a weak signature.
    pub is_headerless: bool,
    /// The flags that it takes, of those that only some formats do.
    pub flags: &'static [Flag],
    /// `None` if `--undirected`, `--transpose`, `--relabel` and `--nodes` do not apply.
    pub graph: Option<GraphInput>,
    /// What reads such a file as a list of edges, given `--format edges`.
    pub as_edges: Option<&'static Format>,
    /// What `pack`, `append` and `codes` read it with.
    pub reader: FormatReader,
    /// `None` if `unpack` cannot write it.
    pub writer: Option<fn(&Export) -> Result<()>>,
    /// The entry that `unpack` takes from a store of several, given the output's extension.
    pub default_entry: fn(&str) -> &'static str,
}

impl Format {
    /// A format that is only read, and only when `--format` names it.
    pub const fn new(name: &'static str, help: &'static str, reader: FormatReader) -> Self {
        Self {
            name,
            help,
            extensions: &[],
            signature: None,
            has_weak_signature: false,
            claims: |_| Ok(false),
            is_headerless: false,
            flags: &[],
            graph: None,
            as_edges: None,
            reader,
            writer: None,
            default_entry: |_| Role::DEFAULT_NAME,
        }
    }

    pub fn takes(&self, flag: Flag) -> bool {
        self.flags.contains(&flag)
    }

    pub fn is_text(&self) -> bool {
        matches!(self.reader, FormatReader::Text(_))
    }

    pub fn has_signature_in(&self, start: &[u8]) -> bool {
        self.signature.is_some_and(|fits| fits(start))
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

#[derive(Clone, Copy)]
pub enum FormatReader {
    /// Reads the input's bytes, once they are decompressed.
    Bytes(fn(Input, &Import) -> Result<()>),
    /// Reads its lines, once they are decoded too.
    Text(fn(Lines, &Import) -> Result<()>),
    /// The reader needs the feature of the format's name, which this build lacks.
    NotBuilt,
}

/// A flag that only some formats take. With any other, it is a usage error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flag {
    Column,
    Columns,
    Rows,
    Array,
    InputType,
    NamedNodes,
    /// `unpack --type`
    OutputType,
    /// `unpack --ids`, `--dense` and `--no-values`
    Ids,
    /// `unpack --list`
    List,
}

/// How the graph flags reach a format.
#[derive(Clone, Copy)]
pub enum GraphInput {
    /// Its reader gives edges to a `GraphBuilder`, which applies the flags.
    Edges,
    /// Its reader gives a list a node. These are turned into edges if a flag is passed.
    Lists,
}

/// One export in progress: what a format's writer is given.
pub struct Export<'a> {
    pub entry: EntryReader<'a>,
    /// For a format that takes [`Flag::Column`], entries of one length, of which `entry` is the first.
    pub columns: &'a [EntryReader<'a>],
    /// The path of the entry's store, which no output may replace.
    pub store: &'a Path,
    pub path: &'a Path,
    /// The extension of `path`, in lower case.
    pub extension: &'a str,
    /// The type to write, for a format that takes [`Flag::OutputType`].
    pub value_type: ValueType,
    /// The entry with the original node ids, for a format that takes [`Flag::Ids`].
    pub ids: Option<&'a str>,
    /// Whether edges are written without the keys of their nodes, and without their values.
    pub dense: bool,
    pub no_values: bool,
    /// The one list to write, for a format that takes [`Flag::List`].
    pub list: Option<u64>,
    /// Whether unrelated files may be replaced, if the output has several.
    pub force: bool,
}

impl Export<'_> {
    /// The type to write, for a format that holds only integers.
    pub fn integer_type(&self) -> Result<IntegerType> {
        match (self.entry.value_type(), self.value_type) {
            (ValueType::Integer(_), ValueType::Integer(asked)) => Ok(asked),
            (ValueType::Integer(_), other) | (other, _) => {
                bail!("this format holds only integers, not {other}")
            }
        }
    }

    /// Opens the output, has `write` fill it from the entry, and finishes it.
    pub fn write_file(
        &self,
        write: impl FnOnce(&EntryReader, &mut Output) -> Result<()>,
    ) -> Result<()> {
        let mut output = Output::create(self.path)?;
        write(&self.entry, &mut output)?;
        output.finish()
    }

    /// Refuses `path` as one file of an output of several, if that would replace the store, or a
    /// file that the user has not named. To name an earlier output of the same format is to name all
    /// its files, and `replaces_earlier` says that the user has done so.
    pub fn ensure_may_write(&self, path: &Path, replaces_earlier: bool) -> Result<()> {
        ensure_distinct(self.store, path)?;
        match self.force || replaces_earlier || path == self.path {
            true => Ok(()),
            false => ensure_free(path),
        }
    }
}
