//! `huffstore merge`

use std::path::PathBuf;

use anyhow::{Context, Result};
use huffstore::WriterOptions;

use crate::entries::{self, NewStore};
use crate::terminal::{self, Progress, counted};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore merge shard-0.hst shard-1.hst -o all.hst")]
pub struct Args {
    /// The stores to join. Entries of one name follow each other in this order
    #[arg(value_name = "STORE", required = true)]
    stores: Vec<PathBuf>,

    #[command(flatten)]
    target: NewStore,
}

pub fn run(args: Args) -> Result<()> {
    let stores = args
        .stores
        .iter()
        .map(|path| entries::open(args.target.path_of_input(path)));
    let stores = stores.collect::<Result<Vec<_>>>()?;
    let total = stores
        .iter()
        .map(entries::value_count)
        .fold(0, u64::saturating_add);
    // The output may be an input too, and have grown since it was counted.
    let mut merged = 0;
    let bytes = args.target.create(WriterOptions::new(), |path, options| {
        let progress = Progress::new("merging", Some(total));
        let advance = |done| {
            merged = done;
            progress.set(done);
        };
        huffstore::merge_with(&stores, path, options, advance)
            .with_context(|| format!("merging into {}", path.display()))?;
        Ok(entries::committed_bytes(path))
    })?;
    terminal::say(format_args!(
        "merged {}: {}, {}",
        counted(stores.len() as u64, "store"),
        counted(merged, "value"),
        counted(bytes, "byte")
    ));
    Ok(())
}
