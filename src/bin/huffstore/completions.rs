//! `huffstore completions`

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::output::Output;

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore completions bash > ~/.local/share/bash-completion/completions/huffstore")]
pub struct Args {
    /// The shell to write them for
    shell: Shell,
}

pub fn run(args: Args) -> Result<()> {
    // `generate` panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut crate::Cli::command(),
        "huffstore",
        &mut script,
    );
    let mut output = Output::stdout();
    output.write_all(&script)?;
    output.finish()
}
