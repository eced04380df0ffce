//! `huffstore get`

use std::ops::Range;
use std::str::FromStr;

use anyhow::{Result, ensure};

use crate::basics::output::Output;
use crate::basics::stores::{EntryArgs, EntryReader};
use crate::basics::terminal::counted;
use crate::basics::values::Role;
use crate::convert::export::write_text;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  huffstore get tokens.hst 7
  huffstore get index.hst 100..110 --name docs")]
pub struct GetArgs {
    #[command(flatten)]
    entry: EntryArgs,

    /// A position or list id, from 0; or a range, which stops before END and may leave out either end
    #[arg(value_name = "INDEX|START..END")]
    selection: Selection,
}

#[derive(Clone, Copy)]
enum Selection {
    One(u64),
    Range(u64, Option<u64>),
}

impl FromStr for Selection {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |text: &str| {
            text.parse()
                .map_err(|_| "expected a number such as 7, or a range such as 10..20")
        };
        let Some((start, end)) = text.split_once("..") else {
            return number(text).map(Self::One);
        };
        let bound = |text: &str| (!text.is_empty()).then(|| number(text)).transpose();
        match (bound(start)?.unwrap_or(0), bound(end)?) {
            (start, Some(end)) if end < start => Err("the range ends before it starts"),
            (start, end) => Ok(Self::Range(start, end)),
        }
    }
}

impl Selection {
    fn within(self, entry: &EntryReader) -> Result<Range<u64>> {
        let len = entry.len();
        let (unit, item) = if entry.is_lists() {
            ("list", "list")
        } else {
            ("position", "value")
        };
        let past_the_end = |index| {
            format!(
                "{unit} {index} is past the end: the entry has {}",
                counted(len, item)
            )
        };
        match self {
            Self::One(index) => {
                ensure!(index < len, past_the_end(index));
                Ok(index..index + 1)
            }
            Self::Range(start, end) => {
                let end = end.unwrap_or(len);
                ensure!(start <= len, past_the_end(start));
                ensure!(end <= len, past_the_end(end - 1));
                Ok(start..end)
            }
        }
    }
}

pub fn run(args: GetArgs) -> Result<()> {
    args.entry.read(Role::DEFAULT_NAME, |entry| {
        let mut output = Output::stdout();
        write_text(&entry, args.selection.within(&entry)?, &mut output)?;
        output.finish()
    })
}
