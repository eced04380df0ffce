//! `huffstore unpack`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use huffstore::IntegerType;

use crate::entries::EntryArgs;
use crate::failure::{is_closed_pipe, usage};
use crate::formats::{Format, edges, lists, npy, pisa, raw, text, text_lists};
use crate::import::type_parser;
use crate::input::{FileName, is_standard_stream};
use crate::output::{Output, ensure_distinct};
use crate::terminal::Progress;
use crate::values::{Role, types};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore unpack tokens.hst -o tokens.npy
  huffstore unpack graph.hst --format edges | head")]
pub struct Args {
    #[command(flatten)]
    entry: EntryArgs,

    /// The file to write or replace, or - for standard output
    #[arg(short, long, default_value = "-")]
    output: PathBuf,

    /// The output's format [default: from its extension, or else text]
    #[arg(long, value_name = "F", ignore_case = true)]
    format: Option<Export>,

    /// The type of a raw or npy output [default: its extension's, or else the entry's]
    #[arg(long = "type", value_name = "T", ignore_case = true, value_parser = type_parser())]
    integer_type: Option<IntegerType>,

    /// Write edges with the original node ids, which --relabel kept in this entry
    #[arg(long, value_name = "ENTRY")]
    ids: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Export {
    Raw,
    Lists,
    Text,
    TextLists,
    Edges,
    Npy,
    Pisa,
}

pub fn run(args: Args) -> Result<()> {
    ensure_distinct(&args.entry.store, &args.output)?;
    let name = FileName::new(&args.output);
    let format = args.format(&name)?;
    let integer_type = args.integer_type(&name, format)?;
    let default_entry = match (format, name.extension.as_str()) {
        (Some(Export::Pisa), part @ (pisa::FREQS | pisa::SIZES)) => part,
        (Some(Export::Pisa), _) => pisa::DOCS,
        _ => Role::DEFAULT_NAME,
    };
    args.entry.read(default_entry, |entry| {
        let is_on_screen = is_standard_stream(&args.output) && io::stdout().is_terminal();
        let total = entry.info().value_count();
        let progress = (!is_on_screen).then(|| Progress::new("unpacking", Some(total)));
        let entry = entry.with_progress(progress.as_ref());
        if format == Some(Export::Pisa)
            && default_entry == pisa::DOCS
            && Output::descriptor(&args.output).is_none()
        {
            // If one of the files is a pipe that closes, the others are not written, which is a failure.
            return pisa::write_collection(&entry, &args.output).map_err(|error| {
                if is_closed_pipe(&error) {
                    anyhow!("{error}")
                } else {
                    error
                }
            });
        }
        let mut output = Output::create(&args.output)?;
        let integer_type = integer_type.unwrap_or(entry.info().integer_type());
        match format {
            Some(Export::Raw) => raw::write(&entry, integer_type, &mut output),
            Some(Export::Npy) => npy::write(&entry, integer_type, &mut output),
            Some(Export::Lists) => lists::write(&entry, &mut output),
            Some(Export::Pisa) if default_entry == pisa::DOCS => {
                pisa::write_docs(&entry, &mut output)
            }
            Some(Export::Pisa) => pisa::write_part(&entry, &mut output),
            Some(Export::Edges) => {
                let ids = args.ids.as_deref().map(|name| entry.sibling(name));
                edges::write(&entry, ids.transpose()?.as_ref(), &mut output)
            }
            Some(Export::Text) => text::write(&entry, 0..entry.len(), &mut output),
            Some(Export::TextLists) => text_lists::write(&entry, 0..entry.len(), &mut output),
            None => crate::get::write_text(&entry, 0..entry.len(), &mut output),
        }?;
        output.finish()
    })
}

impl Args {
    /// `None` for whichever text suits the entry.
    fn format(&self, name: &FileName) -> Result<Option<Export>> {
        if name.says_compressed {
            return Err(usage(
                "unpack does not compress; pipe its output through gzip or zstd",
            ));
        }
        let format = match (self.format, Format::of_extension(&name.extension)) {
            (Some(format), _) => Some(format),
            (None, Some(Format::Raw)) => Some(Export::Raw),
            (None, Some(Format::Lists)) => Some(Export::Lists),
            (None, Some(Format::Edges)) => Some(Export::Edges),
            (None, Some(Format::Npy)) => Some(Export::Npy),
            (None, Some(Format::Pisa)) => Some(Export::Pisa),
            (None, None) if ["", "txt", "text", "out"].contains(&name.extension.as_str()) => None,
            (None, _) => {
                let extension = &name.extension;
                return Err(usage(format!(
                    "no output format goes by .{extension}; pass --format"
                )));
            }
        };
        if self.ids.is_some() && format != Some(Export::Edges) {
            return Err(usage("--ids is for --format edges"));
        }
        Ok(format)
    }

    fn integer_type(&self, name: &FileName, format: Option<Export>) -> Result<Option<IntegerType>> {
        match (self.integer_type, types::named(&name.extension)) {
            (Some(_), _) if !matches!(format, Some(Export::Raw | Export::Npy)) => {
                Err(usage("--type is for --format raw and npy"))
            }
            (Some(asked), Some(named)) if asked != named => Err(usage(format!(
                "--type {asked} does not go with the extension .{named}"
            ))),
            (asked, named) => Ok(asked.or(named)),
        }
    }
}
