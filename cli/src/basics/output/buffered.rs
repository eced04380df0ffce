//! The buffered writer through which every result leaves the command.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::descriptor::open_descriptor;
use super::target::OutputTarget;
use crate::basics::failure::{OutputError, PartlyDone};
use crate::basics::input::is_standard_stream;

const BUFFER_BYTES: usize = 1 << 16;

/// A stream, or a file that appears under its name only on [`finish`](Self::finish).
pub struct Output {
    /// What messages call it.
    label: String,
    target: OutputTarget,
    /// Not a `BufWriter`, which would write out what it holds when a failure drops it.
    buffer: Vec<u8>,
    written: u64,
}

impl Output {
    /// Opens `path`. Standard output (`-`), descriptors, devices and pipes are written directly.
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(stream) = Self::descriptor(path) {
            return stream;
        }
        let target = OutputTarget::open(path);
        let target = target.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self::new(path.display(), target))
    }

    /// Opens `path` if it is `-` or names an open descriptor, such as `/dev/stdout`.
    pub fn descriptor(path: &Path) -> Option<Result<Self>> {
        if is_standard_stream(path) {
            return Some(Ok(Self::stdout()));
        }
        let file = open_descriptor(path)?;
        let file = file.with_context(|| format!("cannot write {}", path.display()));
        Some(file.map(|file| Self::new(path.display(), OutputTarget::Stream(Box::new(file)))))
    }

    pub fn stdout() -> Self {
        Self::new(
            "standard output",
            OutputTarget::Stream(Box::new(io::stdout())),
        )
    }

    fn new(label: impl Display, target: OutputTarget) -> Self {
        Self {
            label: label.to_string(),
            target,
            buffer: Vec::new(),
            written: 0,
        }
    }

    /// How many bytes have been flushed.
    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        if let OutputTarget::File { draft, replaced } = self.target {
            draft.publish().context(self.label)?;
            replaced.note_changes();
        }
        Ok(())
    }

    /// Finishes files that belong together. None takes its name until all are written.
    pub fn finish_all(mut outputs: Vec<Self>) -> Result<()> {
        outputs.iter_mut().try_for_each(Self::flush)?;
        let mut outputs = outputs.into_iter();
        let Some(first) = outputs.next() else {
            return Ok(());
        };
        let done = PartlyDone(first.label.clone());
        first.finish()?;
        outputs.try_for_each(Self::finish).context(done)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        let written = self.target.write_all(&self.buffer);
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        written.map_err(|error| {
            io::Error::new(
                error.kind(),
                OutputError(format!("cannot write {}: {error}", self.label)),
            )
        })
    }
}
