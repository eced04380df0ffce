//! `huffstore unpack`

use anyhow::{Result, ensure};
use huffstore::os::as_url;

use crate::basics::output::ensure_distinct;
use crate::basics::stores::EntryArgs;
use crate::convert::export::{ExportArgs, export};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore unpack tokens.hst -o tokens.npy
  huffstore unpack flights.hst --column time --column delay -o delays.csv
  huffstore unpack graph.hst --format edges | head")]
pub struct UnpackArgs {
    #[command(flatten)]
    entry: EntryArgs,

    #[command(flatten)]
    export: ExportArgs,
}

pub fn run(args: UnpackArgs) -> Result<()> {
    ensure!(
        as_url(&args.export.output).is_none(),
        "only a store can be written to a URL; write to - and pipe that to an upload"
    );
    ensure_distinct(&args.entry.store, &args.export.output)?;
    export(&args.entry, &args.export)
}
