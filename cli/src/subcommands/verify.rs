//! `huffstore verify`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use huffstore::{Damage, VerifyOptions};

use crate::basics::failure::{Incomplete, RECOVERY_ADVICE};
use crate::basics::output::Output;
use crate::basics::stores::Losses;
use crate::basics::terminal::{Progress, counted, inert};
use crate::basics::{input, stores};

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
    let options = VerifyOptions::new().progress(progress.setter());
    let report = options.verify(&store).context(label.clone())?;
    progress.finish();

    let (mut output, losses) = (Output::stdout(), Losses::of(&store));
    let mut lines = (report.damage.iter().map(Damage::to_string)).chain(losses.lines());
    let lost = losses.summary();
    if report.damage.is_empty() && lost.is_empty() {
        let (blocks, values) = (
            counted(report.blocks, "block"),
            counted(report.values, "value"),
        );
        writeln!(output, "ok: {values} in {blocks}")?;
        return output.finish();
    }
    // Write errors are ignored, since a closed pipe would turn the exit status into success.
    let _ = lines.try_for_each(|line| writeln!(output, "{}", inert(&line)));
    let _ = output.finish();
    if report.damage.is_empty() {
        bail!(Incomplete(format!(
            "{label}: not damaged, but it has lost {lost}"
        )));
    }
    bail!(
        "{label}: damaged in {}{RECOVERY_ADVICE}",
        counted(report.damage.len() as u64, "place")
    )
}
