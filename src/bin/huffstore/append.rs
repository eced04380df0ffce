//! `huffstore append`

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::entries::{ImportArgs, Importer, ensure_named};
use crate::output::ensure_distinct;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore append tokens.hst more.bin --type u16
  huffstore append flights.hst flights.csv --column distance --name distance")]
pub struct Args {
    /// The store to add to
    store: PathBuf,

    /// Does nothing; it lets one set of options serve `pack` and `append`
    #[arg(long, hide = true)]
    force: bool,

    #[command(flatten)]
    import: ImportArgs,
}

pub fn run(Args { store, import, .. }: Args) -> Result<()> {
    ensure_named(&store)?;
    ensure_distinct(&import.input, &store)?;
    let writer = import.encode.writer_options().open(&store);
    let writer = writer.with_context(|| store.display().to_string())?;
    Importer::run(&import, writer, &store, fs::metadata(&store)?.len())
}
