//! The arguments of the commands that write stores.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use huffstore::{Preset, WriterOptions};

use super::scratch::ScratchPath;
use crate::output::{Output, Replaced};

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
    /// Whether the store goes to standard output or another descriptor.
    pub fn is_stream(&self) -> bool {
        Output::descriptor(&self.output).is_some()
    }

    /// `input`, or the output's path if `input` is standard input and that is redirected from the
    /// output. A copy of the output would miss the commits that come before it is locked.
    pub fn path_of_input<'a>(&'a self, input: &'a Path) -> &'a Path {
        #[cfg(unix)]
        if crate::input::is_standard_stream(input)
            && let (Ok(read), Ok(written)) =
                (Path::new("/dev/stdin").metadata(), self.output.metadata())
        {
            use std::os::unix::fs::MetadataExt;
            if read.is_file() && (read.dev(), read.ino()) == (written.dev(), written.ino()) {
                return &self.output;
            }
        }
        input
    }

    /// Has `write` create the store, at the path and with the options that it is given.
    pub fn create<T>(
        &self,
        options: WriterOptions,
        write: impl FnOnce(&Path, &WriterOptions) -> Result<T>,
    ) -> Result<T> {
        let options = options.overwrite(self.force);
        let Some(output) = Output::descriptor(&self.output) else {
            let replaced = Replaced::at(&self.output);
            return write(&self.output, &options).inspect(|_| replaced.note_changes());
        };
        let mut output = output?;
        let scratch = ScratchPath::new()?;
        let outcome = write(scratch.path(), &options)?;
        io::copy(&mut File::open(scratch.path())?, &mut output)?;
        output.finish()?;
        Ok(outcome)
    }
}
