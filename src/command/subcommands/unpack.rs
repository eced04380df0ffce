//! `huffstore unpack`

use anyhow::{Result, ensure};

use crate::command::basics::output::ensure_distinct;
use crate::command::basics::stores::EntryArgs;
use crate::command::convert::export::{ExportArgs, export};
use crate::os::as_url;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore unpack tokens.hst -o tokens.npy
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
