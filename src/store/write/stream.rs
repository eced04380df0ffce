//! A writer that gives its stream back.

use std::fmt;
use std::io::Write;
use std::ops::{Deref, DerefMut};

use super::writer::Writer;
use crate::Result;
use crate::file::LentStream;

/// A [`Writer`] whose store goes to a stream, from [`WriterOptions::create_stream`](crate::WriterOptions::create_stream).
///
/// A stream takes one commit, after which every change is an [`InvalidArgument`](crate::Error::InvalidArgument). Its bytes
/// are then a store like any other, and take appends once they are in a file. Without that commit they do not open.
///
/// ```
/// # fn main() -> huffstore::Result<()> {
/// let mut writer = huffstore::WriterOptions::new().create_stream(Vec::new())?;
/// writer.sequence("primes")?.extend_from_slice(&[2u8, 3, 5])?;
/// let store = huffstore::Store::from_bytes(writer.finish()?)?;
/// assert_eq!(store.sequence::<u8>("primes")?.get(2)?, Some(5));
/// # Ok(())
/// # }
/// ```
pub struct StreamWriter<W> {
    writer: Writer,
    stream: LentStream<W>,
}

impl<W: Write + Send + 'static> StreamWriter<W> {
    pub(super) fn new(writer: Writer, stream: LentStream<W>) -> Self {
        Self { writer, stream }
    }

    /// [Commits](Writer::commit), which flushes the stream, and returns that.
    pub fn finish(mut self) -> Result<W> {
        self.writer.commit()?;
        Ok(self.stream.take_back())
    }
}

impl<W> Deref for StreamWriter<W> {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        &self.writer
    }
}

impl<W> DerefMut for StreamWriter<W> {
    fn deref_mut(&mut self) -> &mut Writer {
        &mut self.writer
    }
}

impl<W> fmt::Debug for StreamWriter<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.writer.fmt(formatter)
    }
}
