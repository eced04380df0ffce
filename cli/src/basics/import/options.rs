//! The flags that a format's reader may consult.

use std::collections::HashSet;
use std::num::NonZeroU64;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use huffstore::ValueType;

use super::graph_options::GraphOptions;
use crate::basics::failure::usage;
use crate::basics::text::TextOptions;

#[derive(Clone, Debug, clap::Args)]
pub struct ReadOptions {
    /// The entry's type, and that of a raw array which gives no other: u8 to u64, i8 to i64, f32, f64,
    /// bool, or a time such as `datetime64[ms]`, `datetime64[ms,UTC]` or `timedelta64[s]` [default: the
    /// input's own, or one that holds all values]
    #[arg(long = "type", value_name = "T", help_heading = "Input")]
    pub value_type: Option<ValueType>,

    /// The type that a raw array was written in [default: its extension's, or else --type]
    #[arg(long, value_name = "T", help_heading = "Input")]
    pub input_type: Option<ValueType>,

    /// The column of a table: its name, or its number from 1. Several become entries of their own names
    /// [default: the only one of values]
    #[arg(long, value_name = "C", help_heading = "Input")]
    pub column: Vec<String>,

    /// Store each column of a table that has no text and no nulls, as an entry of its own name
    #[arg(long, conflicts_with_all = ["column", "columns", "rows"], help_heading = "Input")]
    pub all_columns: bool,

    /// With --format edges, the columns of the source, the target and any values: their names, or their
    /// numbers from 1 [default: those that a header names, or else the first two; and all other values]
    #[arg(long, value_name = "S,T[,V...]", value_parser = edge_columns, conflicts_with = "column", help_heading = "Input")]
    pub columns: Option<Box<[String]>>,

    /// The rows of a NumPy array that hold the edges' sources, targets and any values, numbered from 1
    #[arg(long, value_name = "S,T[,V...]", value_parser = edge_columns, conflicts_with_all = ["column", "columns"], help_heading = "Input")]
    pub rows: Option<Box<[String]>>,

    /// Of a file with several arrays or bitmaps, the one to read: its number from 1, its name in an
    /// .npz file, or `all`
    #[arg(long, value_name = "N", value_parser = array_choice, help_heading = "Input")]
    pub array: Option<ArrayChoice>,

    /// Of a tar or zip archive, the member to read: its path, or its file name [default: the only
    /// one that is data]
    #[arg(long, value_name = "M", help_heading = "Input")]
    pub member: Option<String>,

    /// Read the bytes as they are, even if they start as a compressed file does
    #[arg(long, help_heading = "Input")]
    pub no_decompress: bool,

    /// The memory for sorting, a zstd or xz window, or a Parquet footer, such as 64M or 2G; a bare number is MiB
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

/// Each column that is being stored takes memory of its own.
const MAX_COLUMNS: usize = 1000;

impl ReadOptions {
    /// Whether the flags choose any columns of a table, other than as edges.
    pub fn has_column(&self) -> bool {
        self.all_columns || !self.column.is_empty()
    }

    /// Whether each column becomes an entry of its own name.
    pub fn has_several_columns(&self) -> bool {
        self.all_columns || self.column.len() > 1
    }

    /// Refuses several columns, called `names`, that cannot each become an entry.
    pub fn check_column_names(&self, names: &[impl AsRef<str>]) -> Result<()> {
        ensure!(
            !self.graph.any(),
            usage("the options for graphs do not go with several columns")
        );
        ensure!(
            !names.is_empty(),
            "no column can be stored: each has text, nulls or NaT"
        );
        ensure!(
            names.len() <= MAX_COLUMNS,
            "at most {MAX_COLUMNS} columns are stored at once; choose some with --column"
        );
        let mut seen = HashSet::new();
        for name in names.iter().map(AsRef::as_ref) {
            ensure!(
                seen.insert(name),
                "two of the columns are called {name:?}; choose one of them with --column"
            );
        }
        Ok(())
    }

    /// The bytes that a decoder may hold, such as for its window. However little `--memory` gives to
    /// sorting, this is what the `zstd` tool allows unasked, and twice the window of `xz -9`.
    pub fn decoder_memory(&self) -> u64 {
        (self.memory as u64).max(128 << 20)
    }

    /// The value of `--array`, for a file whose arrays have no names.
    pub fn unnamed_array(&self) -> Result<Option<&ArrayChoice>> {
        match &self.array {
            Some(ArrayChoice::Name(name)) => Err(usage(format!(
                "--array takes a number from 1 or all for this format, not {name:?}"
            ))),
            choice => Ok(choice.as_ref()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ArrayChoice {
    Name(String),
    Number(NonZeroU64),
    All,
}

fn array_choice(text: &str) -> Result<ArrayChoice, &'static str> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(ArrayChoice::All);
    }
    match text.parse() {
        Ok(number) => Ok(ArrayChoice::Number(number)),
        Err(_) if text.is_empty() => Err("expected a number from 1, a name, or all"),
        Err(_) => Ok(ArrayChoice::Name(text.to_owned())),
    }
}

fn edge_columns(text: &str) -> Result<Box<[String]>, &'static str> {
    let columns: Box<[_]> = text
        .split(',')
        .map(|column| column.trim().to_owned())
        .collect();
    let is_sound = columns.len() >= 2 && !columns.iter().any(String::is_empty);
    (is_sound.then_some(columns)).ok_or("expected two or more with commas between, such as 2,3")
}

pub fn memory_bytes(text: &str) -> Result<usize, &'static str> {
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
