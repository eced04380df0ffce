//! The arguments of the commands that write stores.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use huffstore::{Preset, WriterOptions};

use crate::input::is_standard_stream;
use crate::output::Output;

const PRESETS: [(&str, Preset, &str); 3] = [
    ("fast", Preset::Fast, "The quickest reads and packing"),
    ("default", Preset::Default, "Small, and quick to read"),
    ("small", Preset::Small, "The smallest file"),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Encoding")]
pub struct EncodeOptions {
    /// How to weigh size against speed [default: the entry's own, or `default`]
    #[arg(long, value_name = "P", ignore_case = true, value_parser = preset_parser())]
    preset: Option<Preset>,

    /// Put exactly N values in a block [default: the entry's own, or chosen for each block]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    block_len: Option<u32>,

    /// The number of threads that encode [default: one a core, up to 4]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl EncodeOptions {
    pub fn writer_options(&self) -> WriterOptions {
        let mut options = WriterOptions::new();
        if let Some(preset) = self.preset {
            options = options.preset(preset);
        }
        if let Some(block_len) = self.block_len {
            options = options.block_len(block_len);
        }
        if let Some(threads) = self.threads {
            options = options.threads(threads.get());
        }
        options
    }
}

fn preset_parser() -> impl TypedValueParser<Value = Preset> {
    let values = PRESETS.map(|(name, _, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(values).try_map(|given| {
        let known = PRESETS
            .iter()
            .find(|(name, ..)| name.eq_ignore_ascii_case(&given));
        known.map(|&(_, preset, _)| preset).ok_or("not a preset")
    })
}

#[derive(clap::Args)]
pub struct NewStore {
    /// The store to create, or - for standard output
    #[arg(short, long, value_name = "STORE")]
    pub output: PathBuf,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl NewStore {
    /// Has `write` create the store, at the path and with the options that it is given.
    pub fn create<T>(
        &self,
        options: WriterOptions,
        write: impl FnOnce(&Path, &WriterOptions) -> Result<T>,
    ) -> Result<T> {
        let options = options.overwrite(self.force);
        if !is_standard_stream(&self.output) {
            return write(&self.output, &options);
        }
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("output.hst");
        let outcome = write(&path, &options)?;
        let mut output = Output::stdout();
        io::copy(&mut File::open(path)?, &mut output)?;
        output.finish()?;
        Ok(outcome)
    }
}
