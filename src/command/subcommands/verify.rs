//! `huffstore verify`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::command::basics::failure::RECOVERY_ADVICE;
use crate::command::basics::output::Output;
use crate::command::basics::terminal::{Progress, counted, inert};
use crate::command::basics::{input, stores};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore verify index.hst")]
pub struct VerifyArgs {
    /// The store to check
    store: PathBuf,
}

pub fn run(args: VerifyArgs) -> Result<()> {
    let label = input::label(&args.store);
    let store = stores::open(&args.store)?;
    let progress = Progress::new("verifying", Some(stores::value_count(&store)));
    let report = store
        .verify_with(|done| progress.set(done))
        .context(label.clone())?;
    progress.finish();

    let mut output = Output::stdout();
    if report.is_intact() {
        let (blocks, values) = (
            counted(report.blocks, "block"),
            counted(report.values, "value"),
        );
        writeln!(output, "ok: {values} in {blocks}")?;
        return output.finish();
    }
    // Write errors are ignored, since a closed pipe would turn the exit status into success.
    let mut places = report.damage.iter();
    let _ = places.try_for_each(|damage| writeln!(output, "{}", inert(&damage.to_string())));
    let _ = output.finish();
    bail!(
        "{label}: damaged in {}{RECOVERY_ADVICE}",
        counted(report.damage.len() as u64, "place")
    )
}
