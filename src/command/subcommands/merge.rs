//! `huffstore merge`

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::WriterOptions;
use crate::command::basics::stores::{self, MetadataArgs, NewStore};
use crate::command::basics::terminal::{self, Progress, counted};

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
    // The output may be an input too, and have grown since it was counted.
    let mut merged = 0;
    let progress = Progress::new("merging", Some(total));
    let advance = |done| {
        merged = done;
        progress.set(done);
    };
    let options = args.metadata.added_to(WriterOptions::new());
    let bytes = match args.target.stream()? {
        Some(stream) => crate::merge_to_stream_with(&stores, stream, &options, advance)?.written(),
        None => args.target.create(options, |path, options| {
            crate::merge_with(&stores, path, options, advance)
                .with_context(|| format!("merging into {}", path.display()))?;
            progress.finish();
            Ok(stores::committed_bytes(path))
        })?,
    };
    progress.finish();
    terminal::say(format_args!(
        "merged {}: {}, {}",
        counted(stores.len() as u64, "store"),
        counted(merged, "value"),
        counted(bytes, "byte")
    ));
    Ok(())
}
