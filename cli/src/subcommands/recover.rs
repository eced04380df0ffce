//! `huffstore recover`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use huffstore::{Error, WriterOptions};

use crate::basics::failure::Incomplete;
use crate::basics::input;
use crate::basics::output::{Output, ensure_distinct};
use crate::basics::stores::{self, Losses, NewStore};
use crate::basics::terminal::{self, Progress, counted, inert};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore recover damaged.hst -o saved.hst")]
pub struct RecoverArgs {
    /// The damaged store, which is left as it is
    store: PathBuf,

    #[command(flatten)]
    target: NewStore,
}

pub fn run(RecoverArgs { store, target }: RecoverArgs) -> Result<()> {
    ensure_distinct(&store, &target.output)?;
    let recovery = target.create(WriterOptions::new(), |path, options| {
        let progress = Progress::new("recovering", None);
        let options = options.clone().progress(progress.setter());
        stores::with_file(target.path_of_input(&store), |store| {
            match huffstore::recover(stores::locate(store), stores::locate(path), &options) {
                // The error is reworded, or its message would advise running `recover`.
                Err(Error::Damaged(damage)) => bail!("nothing can be saved: {damage}"),
                outcome => Ok(outcome?),
            }
        })
        .with_context(|| {
            format!(
                "recovering {} into {}",
                input::label(&store),
                path.display()
            )
        })
    })?;

    for damage in &recovery.damage {
        terminal::note(format_args!("damage at {damage}"));
    }
    let is_complete = recovery.is_complete();
    let losses = Losses {
        ranges: recovery.losses,
        may_lack_commits: !recovery.is_last_commit,
        has_lost_metadata: recovery.has_lost_metadata,
    };
    let mismatches = recovery.mismatches.iter();
    let unlinked = mismatches.map(|mismatch| format!("unlinked: {mismatch}"));
    let report = Vec::from_iter(losses.lines().chain(unlinked));
    // The store is written by now, so a report that cannot go to standard output goes to standard
    // error.
    if target.is_stream() || print(&report).is_err() {
        report.iter().for_each(terminal::say);
    }
    if !is_complete {
        let links = counted(recovery.mismatches.len() as u64, "link") + " between entries";
        let lost = match (losses.summary(), recovery.mismatches.is_empty()) {
            (summary, true) => summary,
            (summary, false) if summary.is_empty() => links,
            (summary, false) => format!("{summary} and {links}"),
        };
        bail!(Incomplete(format!("recovered all but {lost}")));
    }
    terminal::say("recovered everything");
    Ok(())
}

fn print(report: &[String]) -> Result<()> {
    let mut output = Output::stdout();
    for line in report {
        writeln!(output, "{}", inert(line))?;
    }
    output.finish()
}
