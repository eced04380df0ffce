//! `huffstore merge`

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use huffstore::{EntryKind, Error, ListMerge, MergeOptions, Store, WriterOptions};

use crate::basics::stores::{self, MetadataArgs, NewStore};
use crate::basics::terminal::{self, Progress, counted};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore merge shard-0.hst shard-1.hst -o all.hst")]
pub struct MergeArgs {
    /// The stores to join. Entries of one name follow each other in this order
    #[arg(value_name = "STORE", required = true)]
    stores: Vec<PathBuf>,

    /// What to do with sorted lists that have no description, which may be a graph or an index
    #[arg(long, value_name = "HOW", ignore_case = true)]
    lists: Option<Lists>,

    #[command(flatten)]
    target: NewStore,

    #[command(flatten)]
    metadata: MetadataArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lists {
    /// The lists of each store follow those of the one before, and keep their values
    Join,
}

pub fn run(args: MergeArgs) -> Result<()> {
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
    let mut options = WriterOptions::new().progress(progress.setter());
    for (key, width) in matrix_widths(&stores)? {
        options = options.metadata(&key, &width.to_string());
    }
    let options = args.metadata.added_to(options);
    let advised = |error| advised(error, &stores);
    let merging = |options: &WriterOptions| match args.lists {
        Some(Lists::Join) => MergeOptions::from(options).lists(ListMerge::Join),
        None => options.into(),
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

/// The keys `NAME.columns` for the merged store, whose matrices are as wide as their widest parts.
fn matrix_widths(stores: &[Store]) -> Result<BTreeMap<String, u64>> {
    let mut widths = BTreeMap::new();
    for store in stores {
        for (key, text) in store.metadata()? {
            let matrix = (key.strip_suffix(".columns")).and_then(|name| store.entry(name).ok());
            if matrix.is_some_and(|matrix| matrix.kind() == EntryKind::Lists)
                && let Ok(width) = text.parse::<u64>()
            {
                let widest = widths.entry(key).or_default();
                *widest = width.max(*widest);
            }
        }
    }
    Ok(widths)
}

/// Adds the way out to a refusal.
fn advised(error: Error, stores: &[Store]) -> anyhow::Error {
    let is_graph = |name: &str| {
        let mut parts = stores.iter().filter_map(|store| store.entry(name).ok());
        parts.any(|part| part.description().target.as_deref() == Some(name))
    };
    let advice = match &error {
        Error::AmbiguousMerge { .. } => "if its lists only follow each other, pass --lists join",
        Error::CannotMerge { entry, .. } if is_graph(entry) => {
            "to unite graphs, unpack each with --format edges and pack those files together"
        }
        Error::CannotMerge { .. } => {
            "one store can hold several if each is packed with its own --name"
        }
        Error::UnevenMerge { .. } => {
            "append it to the inputs that lack it, or pack them anew without it"
        }
        Error::Mismatch(_) | Error::OtherDescription { .. } => {
            "`huffstore describe` changes what an entry goes with"
        }
        _ => return error.into(),
    };
    anyhow!("{error}; {advice}")
}
