//! `huffstore intersect`

use anyhow::Result;

use crate::entries::EntryArgs;
use crate::formats::text;
use crate::output::Output;
use crate::values::Role;

#[derive(clap::Args)]
#[command(after_help = "Example:
  huffstore intersect index.hst 12 407 --name docs")]
pub struct Args {
    #[command(flatten)]
    entry: EntryArgs,

    /// The ids of two or more lists
    #[arg(value_name = "LIST", required = true, num_args = 2..)]
    lists: Vec<u64>,
}

pub fn run(args: Args) -> Result<()> {
    args.entry.read(Role::DEFAULT_NAME, |entry| {
        let signed = entry.info().integer_type().is_signed();
        let mut output = Output::stdout();
        entry.intersect(&args.lists, &mut |word| {
            text::write_word(word, signed, b'\n', &mut output)
        })?;
        output.finish()
    })
}
