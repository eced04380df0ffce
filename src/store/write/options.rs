//! How to create or open a store for writing.

use std::path::Path;

use super::writer::Writer;
use crate::block::{MAX_BLOCK_VALUES, Settings};
use crate::file::{Appender, Catalog, FileSink, Sink};
use crate::os::{Draft, Overwrite};
use crate::{Error, Preset, Result};

/// How to create or open a [`Writer`].
///
/// Each entry remembers its preset and block length. An entry that exists goes on with its own,
/// unless they are set here.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriterOptions {
    preset: Option<Preset>,
    block_len: Option<u32>,
    pub(super) threads: usize,
    overwrite: bool,
}

impl WriterOptions {
    /// The defaults: [`Preset::Default`], block lengths that suit the data, and no overwriting.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how size is weighed against speed. Without a [`block_len`](Self::block_len) beside it,
    /// this also frees an entry from a block length that was fixed earlier.
    #[must_use]
    pub fn preset(mut self, preset: Preset) -> Self {
        self.preset = Some(preset);
        self
    }

    /// Fixes the number of values in a block, from 1 to 65,536. A commit ends a block early.
    #[must_use]
    pub fn block_len(mut self, values: u32) -> Self {
        self.block_len = Some(values);
        self
    }

    /// Sets how many threads encode, up to 64; each takes about 50 MB. With 1, or without the
    /// `parallel` feature, the calling thread does. The default, 0, is one a core, up to 4.
    ///
    /// The file's bytes do not depend on this.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Lets a new store replace a file. That file stays as it is until the first commit, and its
    /// readers keep their snapshots afterwards.
    ///
    /// The new file gets the old one's group, mode, ACL and extended attributes, or is refused. It gets
    /// its owner where the system allows that. Other hard links keep the old file.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// As [`Writer::create`], with these options. A block length out of range is an
    /// [`InvalidArgument`](Error::InvalidArgument).
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Writer> {
        Ok(self.create_in(FileSink::from(self.draft(path.as_ref())?)))
    }

    /// As [`Writer::open`], with these options. A block length out of range is an
    /// [`InvalidArgument`](Error::InvalidArgument).
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Writer> {
        self.check()?;
        self.open_in(FileSink::open(path.as_ref())?)
    }

    pub(crate) fn draft(&self, path: &Path) -> Result<Draft> {
        self.check()?;
        let overwrite = if self.overwrite {
            Overwrite::Locked
        } else {
            Overwrite::Never
        };
        Draft::create(path, overwrite)
    }

    pub(crate) fn create_in(&self, sink: impl Sink) -> Writer {
        Writer::new(Appender::create(Box::new(sink)), Catalog::default(), self)
    }

    pub(crate) fn open_in(&self, sink: impl Sink) -> Result<Writer> {
        let (catalog, appender) = Catalog::resume(Box::new(sink))?;
        Ok(Writer::new(appender, catalog, self))
    }

    /// How to go on with an entry that was last written with `own`.
    pub(super) fn settings_after(&self, own: Settings) -> Settings {
        match (self.preset, self.block_len) {
            (None, None) => own,
            (preset, block_len) => Settings {
                preset: preset.unwrap_or(own.preset),
                block_len,
            },
        }
    }

    fn check(&self) -> Result<()> {
        match self.block_len {
            None | Some(1..=MAX_BLOCK_VALUES) => Ok(()),
            Some(_) => Err(Error::InvalidArgument(
                "the block length must be from 1 to 65,536",
            )),
        }
    }
}
