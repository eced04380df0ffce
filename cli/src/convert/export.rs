//! Writes an entry out, in the format that the flags or the output's extension give.

use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use huffstore::ValueType;

use crate::basics::failure::usage;
use crate::basics::input::{FileName, is_standard_stream};
use crate::basics::output::Output;
use crate::basics::stores::{EntryArgs, EntryReader};
use crate::basics::terminal::Progress;
use crate::basics::values::{Role, types};
use crate::formats::{self, Export, Flag, Format, csv, edges, megatron, text, text_lists};

/// Extensions that stand for a value a line or a list a line, whichever suits the entry.
const TEXT_EXTENSIONS: [&str; 4] = ["", "txt", "text", "out"];

#[derive(clap::Args)]
pub struct ExportArgs {
    /// The file to write or replace, or - for standard output
    #[arg(short, long, default_value = "-")]
    pub output: PathBuf,

    /// The output's format [default: from its extension, or else text]
    #[arg(long, value_name = "F", ignore_case = true, value_parser = format_parser())]
    format: Option<&'static Format>,

    /// The type of a raw, npy, megatron or roaring output [default: its extension's, or else the entry's]
    #[arg(long = "type", value_name = "T")]
    value_type: Option<ValueType>,

    /// An entry to write as a column of a table; may be repeated [default: the entry of --name and its
    /// companions, or else all]
    #[arg(long, value_name = "ENTRY", conflicts_with = "name")]
    column: Vec<String>,

    /// Write edges with the original node ids or names in this entry [default: the graph's keys]
    #[arg(long, value_name = "ENTRY")]
    ids: Option<String>,

    /// Write edges with the nodes' numbers from 0, and not their original ids or names
    #[arg(long, conflicts_with = "ids")]
    dense: bool,

    /// Write edges without their weights or other values
    #[arg(long)]
    no_values: bool,

    /// The list to write as a Roaring bitmap, counted from 0 [default: the only one]
    #[arg(long, value_name = "N")]
    list: Option<u64>,

    /// Replace a file in the way of a megatron or pisa output, such as an x.bin that has no x.idx
    #[arg(long)]
    force: bool,
}

fn format_parser() -> impl TypedValueParser<Value = &'static Format> {
    let written = formats::ALL.iter().filter(|format| format.writer.is_some());
    PossibleValuesParser::new(written.map(|format| format.name)).try_map(|name| {
        formats::find(|format| format.name.eq_ignore_ascii_case(&name)).ok_or("not a format")
    })
}

/// Writes the entry that `chosen` names, or several as a table.
pub fn export(chosen: &EntryArgs, args: &ExportArgs) -> Result<()> {
    let name = FileName::new(&args.output);
    let format = args.format(&name)?;
    let value_type = args.value_type(&name, format)?;
    let default_entry = format.map_or(Role::DEFAULT_NAME, |format| {
        (format.default_entry)(&name.extension)
    });
    let write = |entries: &[EntryReader]| {
        let is_on_screen = is_standard_stream(&args.output) && io::stdout().is_terminal();
        let counts = entries.iter().map(|entry| entry.info().value_count());
        let total = counts.fold(0, u64::saturating_add);
        let progress = (!is_on_screen).then(|| Progress::new("unpacking", Some(total)));
        let columns = Vec::from_iter(entries.iter().map(|it| it.with_progress(progress.as_ref())));
        let entry = columns[0];
        let export = Export {
            entry,
            columns: &columns,
            store: &chosen.store,
            path: &args.output,
            extension: &name.extension,
            value_type: value_type.unwrap_or(entry.value_type()),
            ids: args.ids.as_deref(),
            dense: args.dense,
            no_values: args.no_values,
            list: args.list,
            force: args.force,
        };
        let is_table = format == Some(&csv::FORMAT);
        let is_open =
            format.is_none() || is_table && args.format.is_none() && args.column.is_empty();
        let is_graph = is_open && edges::suits(entries, is_table);
        let format = if is_graph {
            Some(&edges::FORMAT)
        } else {
            format
        };
        let flags = [
            ("--ids", args.ids.is_some()),
            ("--dense", args.dense),
            ("--no-values", args.no_values),
        ];
        for (name, _) in flags.into_iter().filter(|&(_, is_given)| is_given) {
            ensure_takes(format, Flag::Ids, name)?;
        }
        if format != Some(&megatron::FORMAT) {
            megatron::ensure_no_index_beside(&export)?;
        }
        match format.and_then(|format| format.writer) {
            Some(write) => write(&export),
            None => export.write_file(|entry, output| write_text(entry, 0..entry.len(), output)),
        }
    };
    match format.is_some_and(|format| format.takes(Flag::Column)) {
        true => chosen.read_table(&args.column, write),
        false => chosen.read(default_entry, |entry| write(&[entry])),
    }
}

/// Writes a value a line or a list a line, whichever the entry holds.
pub fn write_text(entry: &EntryReader, range: Range<u64>, output: &mut Output) -> Result<()> {
    if entry.is_lists() {
        text_lists::write(entry, range, output)
    } else {
        text::write(entry, range, output)
    }
}

impl ExportArgs {
    /// A format that has a writer, or `None` for whichever text suits the entry.
    fn format(&self, name: &FileName) -> Result<Option<&'static Format>> {
        if name.says_compressed {
            return Err(usage(
                "unpack does not compress; pipe its output through gzip or zstd",
            ));
        }
        let extension = name.extension.as_str();
        let named = formats::of_extension(extension).filter(|format| format.writer.is_some());
        let format = self.format.or(named);
        if format.is_none() && !TEXT_EXTENSIONS.contains(&extension) {
            return Err(usage(format!(
                "no output format goes by .{extension}; pass --format"
            )));
        }
        if !self.column.is_empty() {
            ensure_takes(format, Flag::Column, "--column")?;
        }
        let mut seen = HashSet::new();
        if let Some(name) = self.column.iter().find(|&name| !seen.insert(name)) {
            return Err(usage(format!("--column {name:?} is given twice")));
        }
        if self.list.is_some() {
            ensure_takes(format, Flag::List, "--list")?;
        }
        Ok(format)
    }

    fn value_type(&self, name: &FileName, format: Option<&Format>) -> Result<Option<ValueType>> {
        if self.value_type.is_some() {
            ensure_takes(format, Flag::OutputType, "--type")?;
        }
        match (self.value_type, types::named(&name.extension)) {
            (Some(asked), Some(named)) if asked != named => Err(usage(format!(
                "--type {asked} does not go with the extension .{named}"
            ))),
            (asked, named) => Ok(asked.or(named)),
        }
    }
}

fn ensure_takes(format: Option<&Format>, flag: Flag, name: &str) -> Result<()> {
    if format.is_some_and(|format| format.takes(flag)) {
        return Ok(());
    }
    let owners = formats::names_with(flag);
    Err(usage(format!("{name} is for --format {owners}")))
}
