//! Writing a store in one pass, to something that can neither be read nor written again.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use super::sink::Sink;
use super::source::Source;
use crate::Result;

/// What takes the bytes of a [`StreamSink`].
pub(crate) trait Outlet: Send + Sync + 'static {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Says that the store is whole.
    fn finish(&mut self) -> Result<()>;
}

pub(crate) struct StreamSink {
    outlet: Box<dyn Outlet>,
    len: u64,
}

impl StreamSink {
    pub(crate) fn new(outlet: impl Outlet) -> Self {
        Self {
            outlet: Box::new(outlet),
            len: 0,
        }
    }
}

fn one_way() -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, "a stream can only be added to")
}

impl Source for StreamSink {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_exact_at(&self, _: &mut [u8], _: u64) -> io::Result<()> {
        Err(one_way())
    }
}

impl Sink for StreamSink {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        if offset != self.len {
            return Err(one_way());
        }
        self.len += bytes.len() as u64;
        self.outlet.send(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        Err(one_way())
    }

    fn truncate(&mut self, _: u64) -> io::Result<()> {
        Err(one_way())
    }

    fn publish(&mut self) -> Result<()> {
        self.outlet.finish()
    }

    fn is_stream(&self) -> bool {
        true
    }
}

/// The caller's stream, on loan to a sink that does not know its type.
pub(crate) struct LentStream<W>(Arc<Mutex<Option<W>>>);

impl<W: Write + Send + 'static> LentStream<W> {
    pub(crate) fn new(stream: W) -> Self {
        Self(Arc::new(Mutex::new(Some(stream))))
    }

    pub(crate) fn sink(&self) -> StreamSink {
        StreamSink::new(Self(self.0.clone()))
    }

    pub(crate) fn take_back(self) -> W {
        let mut stream = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        stream.take().expect("only the lender takes the stream")
    }

    fn with(&self, work: impl FnOnce(&mut W) -> io::Result<()>) -> io::Result<()> {
        let mut stream = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        work(stream.as_mut().ok_or(io::ErrorKind::BrokenPipe)?)
    }
}

impl<W: Write + Send + 'static> Outlet for LentStream<W> {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.with(|stream| stream.write_all(bytes))
    }

    fn finish(&mut self) -> Result<()> {
        Ok(self.with(W::flush)?)
    }
}
