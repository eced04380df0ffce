//! `huffstore compact`

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::entries::{self, EncodeOptions};
use crate::output::Replaced;
use crate::terminal::{self, Progress, counted, grouped};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore compact log.hst
  huffstore compact log.hst --preset small")]
pub struct Args {
    /// The store to rewrite
    store: PathBuf,

    #[command(flatten)]
    encode: EncodeOptions,
}

pub fn run(
    Args {
        store: path,
        encode,
    }: Args,
) -> Result<()> {
    entries::ensure_named(&path)?;
    let (old_bytes, total) = {
        let store = entries::open(&path)?;
        (store.file_bytes(), entries::value_count(&store))
    };
    let replaced = Replaced::at(&path);
    let progress = Progress::new("compacting", Some(total));
    huffstore::compact_with(&path, &encode.writer_options(), |done| progress.set(done))
        .with_context(|| path.display().to_string())?;
    progress.finish();
    replaced.note_changes();
    let new_bytes = counted(entries::committed_bytes(&path), "byte");
    terminal::say(format_args!(
        "compacted {} from {} to {new_bytes}",
        path.display(),
        grouped(old_bytes)
    ));
    Ok(())
}
