//! All the flags for an input: `--format`, and those that its reader consults.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::basics::import::ReadOptions;
use crate::formats::{self, Format};

#[derive(clap::Args)]
pub struct InputOptions {
    /// The input's format [default: from its header, its extension or the look of its text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Input")]
    pub format: Option<&'static Format>,

    #[command(flatten)]
    pub read: ReadOptions,
}

impl ValueEnum for &'static Format {
    fn value_variants<'a>() -> &'a [Self] {
        formats::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name).help(self.help))
    }
}
