//! `huffstore recover`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::command::basics::input;
use crate::command::basics::output::{Output, ensure_distinct};
use crate::command::basics::stores::{self, NewStore};
use crate::command::basics::terminal::{self, Progress, counted, inert};
use crate::{Error, WriterOptions};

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
        stores::with_file(target.path_of_input(&store), |store| {
            match crate::recover_with(store, path, options, |done| progress.set(done)) {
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
    let mut report: Vec<_> = recovery
        .losses
        .iter()
        .map(|loss| format!("lost: {loss}"))
        .collect();
    if !recovery.is_last_commit {
        report.push(
            "lost: whatever was committed after the last commit or checkpoint that could be read"
                .to_owned(),
        );
    }
    let cut = |entry| format!("lost: entry {entry:?}: its last list may be cut short");
    report.extend(recovery.cut_entries.iter().map(cut));
    report.extend((recovery.has_lost_metadata).then(|| "lost: the metadata".to_owned()));
    // The store is written by now, so a report that cannot go to standard output goes to standard
    // error.
    if target.is_stream() || print(&report).is_err() {
        report.iter().for_each(terminal::say);
    }
    terminal::say(match report.len() {
        0 => "recovered everything".to_owned(),
        losses => format!(
            "recovered all but {}; lost positions hold 0 and lost lists are empty, so no id has moved",
            counted(losses as u64, "part")
        ),
    });
    Ok(())
}

fn print(report: &[String]) -> Result<()> {
    let mut output = Output::stdout();
    for line in report {
        writeln!(output, "{}", inert(line))?;
    }
    output.finish()
}
