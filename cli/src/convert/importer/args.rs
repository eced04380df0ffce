//! The arguments that `pack` and `append` share.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use huffstore::WriterOptions;
use huffstore::os::as_url;

use crate::basics::failure::usage;
use crate::basics::input;
use crate::basics::output::ensure_distinct;
use crate::basics::stores::{EncodeOptions, MetadataArgs};
use crate::convert::options::InputOptions;

#[derive(clap::Args)]
pub struct ImportArgs {
    /// The file to read, or - for standard input. Several are joined in the order given
    #[arg(value_name = "INPUT", required = true)]
    pub(super) inputs: Vec<PathBuf>,

    /// The entry's name [default: data]
    #[arg(long, value_name = "N")]
    pub(super) name: Option<String>,

    #[command(flatten)]
    metadata: MetadataArgs,

    #[command(flatten)]
    pub options: InputOptions,

    #[command(flatten)]
    encode: EncodeOptions,
}

impl ImportArgs {
    pub fn writer_options(&self) -> WriterOptions {
        self.metadata.added_to(self.encode.writer_options())
    }

    /// Refuses inputs that cannot be read into `store`, before any work is done.
    pub fn check_inputs(&self, store: &Path) -> Result<()> {
        let (streams, files): (Vec<_>, _) =
            (self.inputs.iter()).partition(|path| input::is_standard_stream(path));
        if streams.len() > 1 {
            return Err(usage("standard input can be read only once"));
        }
        for path in &self.inputs {
            ensure_distinct(path, store)?;
        }
        // A slip in the name of a late shard should not cost the work on those before it.
        for path in files
            .into_iter()
            .skip(1)
            .filter(|path| as_url(path).is_none())
        {
            fs::metadata(path).with_context(|| input::label(path))?;
        }
        Ok(())
    }
}
