//! `huffstore unpack`

use anyhow::Result;

use crate::command::basics::output::ensure_distinct;
use crate::command::basics::stores::EntryArgs;
use crate::command::convert::export::{ExportArgs, export};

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
    ensure_distinct(&args.entry.store, &args.export.output)?;
    export(&args.entry, &args.export)
}
