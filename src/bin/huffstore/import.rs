//! The options and surroundings in which an input is read.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use huffstore::IntegerType;

use crate::formats::Format;
use crate::graph::GraphOptions;
use crate::input::{self, Compression, FileName, Input};
use crate::text::TextOptions;
use crate::values::{Destination, types};

/// How to read an input.
#[derive(Clone, Debug, clap::Args)]
pub struct ReadOptions {
    /// The input's format [default: from its extension, or else its content]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Input")]
    pub format: Option<Format>,

    /// The type of the values [default: the input's own, or one that holds them all]
    #[arg(long = "type", value_name = "T", ignore_case = true, value_parser = type_parser(), help_heading = "Input")]
    pub integer_type: Option<IntegerType>,

    /// The column of a table: its name, or its number from 1 [default: the only one of integers]
    #[arg(long, value_name = "C", help_heading = "Input")]
    pub column: Option<String>,

    /// Read the bytes as they are, even if they start as gzip or zstd does
    #[arg(long, help_heading = "Input")]
    pub no_decompress: bool,

    /// The memory for sorting, such as 64M or 2G; a bare number is MiB
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = memory_bytes, help_heading = "Input")]
    pub memory: usize,

    /// The folder for temporary files [default: the store's, or else the system's]
    #[arg(long, value_name = "DIR", help_heading = "Input")]
    pub temp_dir: Option<PathBuf>,

    #[command(flatten)]
    pub text: TextOptions,

    #[command(flatten)]
    pub graph: GraphOptions,
}

pub fn type_parser() -> impl TypedValueParser<Value = IntegerType> {
    PossibleValuesParser::new(types::ALL.map(IntegerType::name))
        .try_map(|name| types::named(&name).ok_or("not a type"))
}

fn memory_bytes(text: &str) -> Result<usize, &'static str> {
    const ACCEPTED: std::ops::RangeInclusive<u64> = 1 << 12..=1 << 40;
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[digits.len()..].to_lowercase().as_str() {
        "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "" | "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    let count = digits.trim().parse::<u64>().ok();
    count
        .zip(shift)
        .and_then(|(count, shift)| count.checked_mul(1 << shift))
        .filter(|bytes| ACCEPTED.contains(bytes))
        .and_then(|bytes| bytes.try_into().ok())
        .ok_or("expected a size from 4K to 1024G, with the unit B, K, M (the default) or G")
}

/// What an import has to tell when it is done.
#[derive(Default)]
pub struct Log {
    pub notes: RefCell<Vec<String>>,
    /// The size of the input's files, as they are on disk.
    pub bytes_read: Rc<Cell<u64>>,
}

#[derive(Clone, Copy)]
pub struct Import<'a> {
    pub name: &'a FileName,
    pub options: &'a ReadOptions,
    pub destination: &'a dyn Destination,
    pub temp_dir: &'a Path,
    pub log: &'a Log,
}

impl Import<'_> {
    /// Records something that was decided or left out on the user's behalf.
    pub fn note(&self, message: impl Into<Option<String>>) {
        self.log.notes.borrow_mut().extend(message.into());
    }

    /// Opens the input, or a file that goes with it, and decompresses it if need be.
    pub fn open(&self, path: &Path) -> Result<Input> {
        let mut input = input::open(path, Rc::clone(&self.log.bytes_read))?;
        let compression = Compression::of(&mut input)?.filter(|_| !self.options.no_decompress);
        let Some(compression) = compression else {
            return Ok(input);
        };
        let name = FileName::new(path);
        let says_bare_array = !name.says_compressed
            && matches!(
                Format::of_extension(&name.extension),
                Some(Format::Raw | Format::Lists | Format::Pisa)
            );
        if says_bare_array && !compression.fits(&mut input)? {
            self.note(format!(
                "{} starts as {} does but does not decompress, so its bytes are read as they are",
                path.display(),
                compression.name()
            ));
            return Ok(input);
        }
        Ok(input::decompressed(input, compression))
    }
}
