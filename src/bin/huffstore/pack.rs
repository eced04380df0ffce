//! `huffstore pack`

use anyhow::{Context, Result};

use crate::entries::{ImportArgs, Importer, NewStore};
use crate::output::ensure_distinct;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore pack train.bin --type u16 -o tokens.hst
  huffstore pack flights.csv.gz --column delay -o delays.hst
  huffstore pack friends.txt --format edges --undirected --relabel -o graph.hst")]
pub struct Args {
    #[command(flatten)]
    store: NewStore,

    #[command(flatten)]
    import: ImportArgs,
}

pub fn run(Args { store, import }: Args) -> Result<()> {
    ensure_distinct(&import.input, &store.output)?;
    store.create(import.encode.writer_options(), |path, options| {
        let writer = options
            .create(path)
            .with_context(|| path.display().to_string())?;
        Importer::run(&import, writer, path, 0)
    })
}
