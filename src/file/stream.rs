//! Writing a store in one pass, to something that can neither be read nor written again.

use std::io::{self, Write};
use std::sync::Arc;

use parking_lot::Mutex;

use super::device::Device;
use super::source::Source;
use crate::Result;
use crate::os::Process;

/// What takes the bytes of a new [`Object`](crate::Object), in order. If it is dropped before it is
/// published, it must leave the object as it was. A forked child never uses or drops its copy.
pub trait Sink: Send + 'static {
    /// Takes the next bytes.
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Makes the whole store appear. An error after which it may have appeared must be [in doubt](crate::Error::in_doubt).
    fn publish(&mut self) -> Result<()>;
}

pub(crate) struct StreamDevice {
    /// `None` only while it is dropped. The mutex only makes it `Sync`.
    sink: Option<Mutex<Box<dyn Sink>>>,
    creator: Process,
    len: u64,
}

impl StreamDevice {
    pub(crate) fn new(sink: Box<dyn Sink>) -> Self {
        Self {
            sink: Some(Mutex::new(sink)),
            creator: Process::current(),
            len: 0,
        }
    }

    fn sink(&mut self) -> &mut Box<dyn Sink> {
        self.sink
            .as_mut()
            .expect("it is not being dropped")
            .get_mut()
    }
}

impl Drop for StreamDevice {
    fn drop(&mut self) {
        if !self.creator.is_current() {
            // Dropping it could abort the parent's upload, or flush the parent's bytes a second time.
            std::mem::forget(self.sink.take());
        }
    }
}

fn one_way() -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, "a stream can only be added to")
}

impl Source for StreamDevice {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_exact_at(&self, _: &mut [u8], _: u64) -> io::Result<()> {
        Err(one_way())
    }
}

impl Device for StreamDevice {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        if offset != self.len {
            return Err(one_way());
        }
        self.len += bytes.len() as u64;
        self.sink().write_all(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        Err(one_way())
    }

    fn truncate(&mut self, _: u64) -> io::Result<()> {
        Err(one_way())
    }

    fn publish(&mut self) -> Result<()> {
        self.sink().publish()
    }

    fn shared_source(&self) -> Option<Arc<dyn Source>> {
        None
    }

    fn is_stream(&self) -> bool {
        true
    }
}

/// The caller's stream, on loan to a device that does not know its type.
pub(crate) struct LentStream<W>(Arc<Mutex<Option<W>>>);

impl<W: Write + Send + 'static> LentStream<W> {
    pub(crate) fn new(stream: W) -> Self {
        Self(Arc::new(Mutex::new(Some(stream))))
    }

    pub(crate) fn device(&self) -> StreamDevice {
        StreamDevice::new(Box::new(Self(self.0.clone())))
    }

    pub(crate) fn take_back(self) -> W {
        self.0
            .lock()
            .take()
            .expect("only the lender takes the stream")
    }

    fn with(&self, work: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        work(self.0.lock().as_mut().ok_or(io::ErrorKind::BrokenPipe)?)
    }
}

impl<W: Write + Send + 'static> Sink for LentStream<W> {
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.with(|stream| stream.write_all(bytes))
    }

    fn publish(&mut self) -> Result<()> {
        Ok(self.with(W::flush)?)
    }
}
