//! `huffstore merge`

use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, ensure};
use huffstore::{Error, ListMerge, MergeOptions, WriterOptions};

use crate::basics::failure::usage;
use crate::basics::import::memory_bytes;
use crate::basics::input;
use crate::basics::stores::{self, EncodeOptions, MetadataArgs, NewStore};
use crate::basics::terminal::{self, Progress, counted};
use crate::basics::text::{Lines, RowSample, TextOptions, TextTable, quoted};

#[derive(clap::Args)]
#[command(mut_arg("threads", |arg| arg.help("The number of threads that encode [default: 2]")),
after_help = "Examples:
  huffstore merge shard-0.hst shard-1.hst -o all.hst
  huffstore merge old.hst new.hst --drop deleted.txt --drop /dev/null -o index.hst

The options for encoding count only for entries that are united or renumbered. Others are copied.")]
pub struct MergeArgs {
    /// The stores to merge. Rows follow each other in this order, and a later store's weights and labels win
    #[arg(value_name = "STORE", required = true)]
    stores: Vec<PathBuf>,

    /// A file with the documents, nodes or rows to leave out, as an id a line. Give one for each store, in their order
    #[arg(long, value_name = "FILE")]
    drop: Vec<PathBuf>,

    /// The most memory for keys, and for the ids to drop, such as 64M or 2G; a bare number is MiB
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = memory_bytes)]
    memory: usize,

    /// What to do with sorted lists that have no description, which may be a graph or an index
    #[arg(long, value_name = "HOW", ignore_case = true)]
    lists: Option<Lists>,

    #[command(flatten)]
    target: NewStore,

    #[command(flatten)]
    metadata: MetadataArgs,

    #[command(flatten)]
    encode: EncodeOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lists {
    /// The lists of each store follow those of the one before, and keep their values
    Join,
    /// Lists of one id, or of one key, become one list, and keep their values
    Unite,
}

pub fn run(args: MergeArgs) -> Result<()> {
    if ![0, args.stores.len()].contains(&args.drop.len()) {
        return Err(usage(
            "give --drop once for each store, with an empty file for one that keeps everything",
        ));
    }
    let (mut dropped, mut room) = (Vec::new(), args.memory / size_of::<u64>());
    for path in &args.drop {
        let ids = read_ids(path, room).with_context(|| input::label(path))?;
        room -= dropped.push_mut(ids).len();
    }
    let stores = args
        .stores
        .iter()
        .map(|path| stores::open(args.target.path_of_input(path)));
    let stores = stores.collect::<Result<Vec<_>>>()?;
    let total = stores
        .iter()
        .map(stores::value_count)
        .fold(0, u64::saturating_add);
    let progress = Progress::new("merging", Some(total));
    let options = args.encode.writer_options().progress(progress.setter());
    let options = args.metadata.added_to(options);
    let merging = |options: &WriterOptions| {
        let mut options = MergeOptions::from(options).memory(args.memory as u64);
        if !dropped.is_empty() {
            options = options.drop(dropped);
        }
        match args.lists {
            Some(Lists::Join) => options.lists(ListMerge::Join),
            Some(Lists::Unite) => options.lists(ListMerge::Unite),
            None => options,
        }
    };
    let bytes = match args.target.stream()? {
        Some(stream) => huffstore::merge_to_stream(&stores, stream, merging(&options))
            .map_err(advised)?
            .written(),
        None => args.target.create(options, |path, options| {
            huffstore::merge(&stores, stores::locate(path), merging(options))
                .map_err(advised)
                .with_context(|| format!("merging into {}", path.display()))?;
            Ok(stores::committed_bytes(path))
        })?,
    };
    // The output may be an input too, and have grown since it was counted.
    let merged = progress.steps_done();
    progress.finish();
    terminal::say(format_args!(
        "merged {}: {}, {}",
        counted(stores.len() as u64, "store"),
        counted(merged, "value"),
        counted(bytes, "byte")
    ));
    Ok(())
}

/// Reads up to `most` ids, one a line.
fn read_ids(path: &Path, most: usize) -> Result<Vec<u64>> {
    let mut lines = Lines::open(input::open(path, &Rc::default())?, TextOptions::default())?;
    let sample = RowSample::of_one_column(&mut lines)?;
    if let Some(note) = sample.note() {
        ensure!(
            !sample.body().is_empty(),
            "it has text and no id; give positions from 0, and no names, or an empty file"
        );
        terminal::note(format_args!("{}: {note}", input::label(path)));
    }
    let (mut table, mut ids) = (TextTable::new(lines, &sample)?, Vec::new());
    while table.advance()? {
        ensure!(ids.len() < most, "it has more ids than --memory holds");
        let id = table.integer(0).ok().and_then(|id| id.try_into().ok());
        ids.push(
            id.filter(|_| table.row().used_len() <= 1)
                .with_context(|| {
                    let (line, cell) = (table.row().line, quoted(table.row().cell(0)));
                    format!("line {line}: {cell} is not one id in plain digits")
                })?,
        );
    }
    Ok(ids)
}

/// Adds the way out to a refusal.
pub(super) fn advised(error: Error) -> anyhow::Error {
    let advice = match &error {
        Error::AmbiguousMerge { .. } => {
            "pass --lists unite to unite lists of one id, or --lists join if its lists only follow each other"
        }
        Error::UnevenMerge { .. } => {
            "append it to the inputs that lack it, or pack them anew without it"
        }
        Error::Mismatch(_) | Error::OtherDescription { .. } => {
            "`huffstore describe` changes what an entry goes with"
        }
        Error::NeedsMemory { .. } => "raise --memory",
        Error::Lost(_) => {
            "an entry that has lost something can only be joined, and must be compacted first if it has edits"
        }
        _ => return error.into(),
    };
    anyhow!("{error}; {advice}")
}
