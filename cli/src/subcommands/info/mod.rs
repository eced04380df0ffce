//! `huffstore info`

mod json;
mod plain;
mod report;

use std::path::PathBuf;

use anyhow::{Context, Result};

use self::report::StoreReport;
use crate::basics::output::Output;
use crate::basics::{input, stores};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore info index.hst
  huffstore info index.hst --json --blocks")]
pub struct InfoArgs {
    /// The store to describe
    store: PathBuf,

    /// Describe only this entry
    #[arg(long, value_name = "N")]
    name: Option<String>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// List every block as well
    #[arg(long)]
    blocks: bool,
}

pub fn run(args: InfoArgs) -> Result<()> {
    let store = stores::open(&args.store)?;
    let mut output = Output::stdout();
    let write = if args.json { json::write } else { plain::write };
    StoreReport::new(&store, args.name.as_deref())
        .and_then(|report| write(&report, args.blocks, &mut output))
        .with_context(|| input::label(&args.store))?;
    output.finish()
}
