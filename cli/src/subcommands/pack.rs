//! `huffstore pack`

use anyhow::{Context, Result};

use crate::basics::stores::{NewStore, locate};
use crate::convert::importer::{ImportArgs, Importer};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore pack train.bin --type u16 -o tokens.hst
  huffstore pack shard-*.npy -o tokens.hst
  huffstore pack flights.csv.gz --column delay -o delays.hst
  huffstore pack flights.parquet --all-columns -o flights.hst
  huffstore pack friends.txt --format edges --undirected --relabel -o graph.hst")]
pub struct PackArgs {
    #[command(flatten)]
    store: NewStore,

    #[command(flatten)]
    import: ImportArgs,
}

pub fn run(PackArgs { store, import }: PackArgs) -> Result<()> {
    import.check_inputs(&store.output)?;
    if let Some(stream) = store.stream()? {
        return Importer::run(
            &import,
            &mut *import.writer_options().create_stream(stream)?,
            None,
        );
    }
    store.create(import.writer_options(), |path, options| {
        let mut writer = options
            .create(locate(path))
            .with_context(|| path.display().to_string())?;
        Importer::run(&import, &mut writer, Some(path))
    })
}
