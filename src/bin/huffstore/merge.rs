//! `huffstore merge`

use std::fs;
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
    let stores = args.stores.iter().map(|path| entries::open(path));
    let stores = stores.collect::<Result<Vec<_>>>()?;
    let total = stores
        .iter()
        .map(entries::value_count)
        .fold(0, u64::saturating_add);
    let bytes = args.target.create(WriterOptions::new(), |path, options| {
        let progress = Progress::new("merging", Some(total));
        huffstore::merge_with(&stores, path, options, |done| progress.set(done))
            .with_context(|| format!("merging into {}", path.display()))?;
        Ok(fs::metadata(path)?.len())
    })?;
    terminal::say(format_args!(
        "merged {}: {}, {}",
        counted(stores.len() as u64, "store"),
        counted(total, "value"),
        counted(bytes, "byte")
    ));
    Ok(())
}
