//! How to create or open a store for writing.

use std::collections::BTreeMap;
use std::io::Write;

use super::stream::StreamWriter;
use super::writer::Writer;
use crate::block::{MAX_BLOCK_VALUES, Settings};
use crate::error::check_argument;
use crate::file::{Appender, Catalog, Device, FileDevice, LentStream, Metadata, StreamDevice};
use crate::os::{Draft, Overwrite};
use crate::store::progress::Progress;
use crate::{Location, Preset, Result};

/// How to create or open a [`Writer`].
///
/// Each entry remembers its preset and block length. An entry that exists goes on with its own,
/// unless they are set here.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriterOptions {
    preset: Option<Preset>,
    block_len: Option<u32>,
    pub(crate) threads: usize,
    overwrite: bool,
    pub(crate) metadata: BTreeMap<String, String>,
    pub(crate) progress: Progress,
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

    /// Sets a key of the store's metadata with the first commit, as [`Writer::set_metadata`] does. In a
    /// [`merge`](crate::merge) it settles a key in which the stores differ.
    #[must_use]
    pub fn metadata(mut self, key: &str, value: &str) -> Self {
        self.metadata.insert(key.to_owned(), value.to_owned());
        self
    }

    /// Has [`merge`](crate::merge), [`reorder`](crate::reorder), [`compact`](crate::compact) and [`recover`](crate::recover) call
    /// `report` with the number of the inputs' values that are done. It is called often, on the caller's thread.
    #[must_use]
    pub fn progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Progress::new(report);
        self
    }

    /// As [`Writer::create`], with these options. A block length out of range is an
    /// [`InvalidArgument`](crate::Error::InvalidArgument).
    pub fn create(&self, location: impl Into<Location>) -> Result<Writer> {
        self.create_in(self.output(location.into())?)
    }

    /// Starts a new store that goes to `stream` in one pass, such as a `Vec<u8>` or a pipe. It fails only if an option is not valid.
    pub fn create_stream<W: Write + Send + 'static>(&self, stream: W) -> Result<StreamWriter<W>> {
        self.check()?;
        let stream = LentStream::new(stream);
        let writer = self.create_in(Box::new(stream.device()))?;
        Ok(StreamWriter::new(writer, stream))
    }

    /// As [`Writer::open`], with these options. A block length out of range is an
    /// [`InvalidArgument`](crate::Error::InvalidArgument).
    pub fn open(&self, location: impl Into<Location>) -> Result<Writer> {
        self.check()?;
        self.open_in(FileDevice::open(location.into().file()?)?)
    }

    fn with_metadata(&self, mut writer: Writer) -> Result<Writer> {
        (self.metadata.iter()).try_for_each(|(key, value)| writer.set_metadata(key, value))?;
        Ok(writer)
    }

    /// Where a new store goes.
    pub(crate) fn output(&self, location: Location) -> Result<Box<dyn Device>> {
        self.check()?;
        if let Location::Object(object) = location {
            return Ok(Box::new(StreamDevice::new(object.create(self.overwrite)?)));
        }
        let overwrite = match self.overwrite {
            true => Overwrite::Locked,
            false => Overwrite::Never,
        };
        let draft = Draft::create(location.file()?, overwrite)?;
        Ok(Box::new(FileDevice::from(draft)))
    }

    pub(crate) fn create_in(&self, device: Box<dyn Device>) -> Result<Writer> {
        self.with_metadata(Writer::new(
            Appender::create(device),
            Catalog::default(),
            self,
        ))
    }

    pub(crate) fn open_in(&self, device: impl Device) -> Result<Writer> {
        let (catalog, appender) = Catalog::resume(Box::new(device))?;
        self.with_metadata(Writer::new(appender, catalog, self))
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

    pub(crate) fn check(&self) -> Result<()> {
        let mut metadata = Metadata::default();
        (self.metadata.iter()).try_for_each(|(key, value)| metadata.set(key, value).map(drop))?;
        let is_valid = matches!(self.block_len, None | Some(1..=MAX_BLOCK_VALUES));
        check_argument(is_valid, "the block length must be from 1 to 65,536")
    }
}
