//! `huffstore completions`

use std::io::Write;

use anyhow::Result;
use clap_complete::Shell;

use crate::basics::output::Output;

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore completions bash > ~/.local/share/bash-completion/completions/huffstore")]
pub struct CompletionsArgs {
    /// The shell to write them for
    shell: Shell,
}

/// `command` is the definition of the whole command line.
pub fn run(args: CompletionsArgs, mut command: clap::Command) -> Result<()> {
    // `generate` panics if a write fails, so it writes to memory first.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "huffstore", &mut script);
    let mut output = Output::stdout();
    output.write_all(&script)?;
    output.finish()
}
