//! `huffstore compact`

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::basics::output::Replaced;
use crate::basics::stores::{self, EncodeOptions};
use crate::basics::terminal::{self, Progress, counted, grouped};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore compact log.hst
  huffstore compact log.hst --preset small")]
pub struct CompactArgs {
    /// The store to rewrite
    store: PathBuf,

    #[command(flatten)]
    encode: EncodeOptions,
}

pub fn run(
    CompactArgs {
        store: path,
        encode,
    }: CompactArgs,
) -> Result<()> {
    stores::ensure_named(&path)?;
    let (old_bytes, total) = {
        let store = stores::open(&path)?;
        (store.file_bytes(), stores::value_count(&store))
    };
    let replaced = Replaced::at(&path);
    let progress = Progress::new("compacting", Some(total));
    let options = encode.writer_options().progress(progress.setter());
    huffstore::compact(stores::locate(&path), &options)
        .with_context(|| path.display().to_string())?;
    progress.finish();
    replaced.note_changes();
    let new_bytes = counted(stores::committed_bytes(&path), "byte");
    terminal::say(format_args!(
        "compacted {} from {} to {new_bytes}",
        path.display(),
        grouped(old_bytes)
    ));
    Ok(())
}
