//! `huffstore intersect`

use anyhow::Result;

use crate::basics::output::Output;
use crate::basics::stores::EntryArgs;
use crate::basics::values::{Role, write_word};

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore intersect index.hst 12 407 --name docs")]
pub struct IntersectArgs {
    #[command(flatten)]
    entry: EntryArgs,

    /// The ids of two or more lists
    #[arg(value_name = "LIST", required = true, num_args = 2..)]
    lists: Vec<u64>,
}

pub fn run(args: IntersectArgs) -> Result<()> {
    args.entry.read(Role::DEFAULT_NAME, |entry| {
        let of = entry.value_type();
        let mut output = Output::stdout();
        entry.intersect(&args.lists, &mut |word| {
            Ok(write_word(word, of, b'\n', &mut output)?)
        })?;
        output.finish()
    })
}
