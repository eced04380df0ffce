//! `huffstore merge`

use std::path::PathBuf;

use anyhow::{Context, Result};
use huffstore::WriterOptions;

use crate::basics::stores::{self, MetadataArgs, NewStore};
use crate::basics::terminal::{self, Progress, counted};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore merge shard-0.hst shard-1.hst -o all.hst")]
pub struct MergeArgs {
    /// The stores to join. Entries of one name follow each other in this order
    #[arg(value_name = "STORE", required = true)]
    stores: Vec<PathBuf>,

    #[command(flatten)]
    target: NewStore,

    #[command(flatten)]
    metadata: MetadataArgs,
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
    let options = args
        .metadata
        .added_to(WriterOptions::new().progress(progress.setter()));
    let bytes = match args.target.stream()? {
        Some(stream) => huffstore::merge_to_stream(&stores, stream, &options)?.written(),
        None => args.target.create(options, |path, options| {
            huffstore::merge(&stores, stores::locate(path), options)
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
