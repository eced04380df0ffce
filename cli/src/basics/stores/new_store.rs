//! The store that a subcommand creates, as a file or on a stream.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use huffstore::WriterOptions;
use same_file::Handle;

use super::scratch::ScratchPath;
use crate::basics::input;
use crate::basics::output::{Output, Replaced};

#[derive(clap::Args)]
pub struct NewStore {
    /// The store to create: a file, an s3://, gs:// or az:// URL, or - for standard output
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

    /// The path from which to read `input`. If standard input is redirected from the output file,
    /// that is the file itself, since a copy would miss any commit made before the file is locked.
    pub fn path_of_input<'a>(&'a self, input: &'a Path) -> &'a Path {
        let is_output = || Ok::<_, io::Error>(Handle::stdin()? == Handle::from_path(&self.output)?);
        if input::is_standard_stream(input) && self.output.is_file() && is_output().unwrap_or(false)
        {
            return &self.output;
        }
        input
    }

    /// The stream that the store goes to, unless it goes to a file or an object.
    pub fn stream(&self) -> Result<Option<Output>> {
        Output::descriptor(&self.output).transpose()
    }

    /// Calls `write` with the path and the options to create the store with. For a stream that path
    /// is temporary, and the store is copied out afterwards.
    pub fn create<T>(
        &self,
        options: WriterOptions,
        write: impl FnOnce(&Path, &WriterOptions) -> Result<T>,
    ) -> Result<T> {
        let options = options.overwrite(self.force);
        let Some(mut output) = self.stream()? else {
            let replaced = Replaced::at(&self.output);
            return write(&self.output, &options).inspect(|_| replaced.note_changes());
        };
        let scratch = ScratchPath::new()?;
        let outcome = write(scratch.path(), &options)?;
        io::copy(&mut File::open(scratch.path())?, &mut output)?;
        output.finish()?;
        Ok(outcome)
    }
}
