//! `huffstore append`

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::basics::stores::{ensure_named, locate};
use crate::convert::importer::{ImportArgs, Importer};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore append tokens.hst more.bin --type u16
  huffstore append flights.hst flights.csv --column distance --name distance
  huffstore append graph.hst new.edges
  huffstore append graph.hst old.edges --remove")]
pub struct AppendArgs {
    /// The store to add to
    store: PathBuf,

    /// Remove these edges, with their values. An edge that is not there is passed over
    #[arg(long, conflicts_with_all = ["nodes", "repeats"])]
    remove: bool,

    #[command(flatten)]
    import: ImportArgs,
}

pub fn run(
    AppendArgs {
        store,
        remove,
        mut import,
    }: AppendArgs,
) -> Result<()> {
    import.options.read.graph.remove = remove;
    ensure_named(&store)?;
    import.check_inputs(&store)?;
    let writer = import.writer_options().open(locate(&store));
    let mut writer = writer.with_context(|| store.display().to_string())?;
    Importer::run(&import, &mut writer, Some(&store))
}
