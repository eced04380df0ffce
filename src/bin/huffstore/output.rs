//! Output that appears whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempPath;

use crate::failure::usage;
use crate::input::is_standard_stream;

const BUFFER_BYTES: usize = 1 << 16;

/// A file that takes its name on [`finish`](Self::finish), or else a stream.
pub struct Output {
    /// What messages call it.
    label: String,
    writer: Box<dyn Write>,
    /// Not a `BufWriter`, which would write out what it holds when a failure drops it.
    buffer: Vec<u8>,
    draft: Option<Draft>,
}

/// A file under a temporary name.
struct Draft {
    file: File,
    temporary: TempPath,
    target: PathBuf,
}

impl Draft {
    /// Syncs first, or a crash could leave an empty file in place of the one that was there.
    fn publish(self) -> io::Result<()> {
        self.file.sync_all()?;
        drop(self.file);
        self.temporary.persist(&self.target)?;
        if cfg!(unix) {
            File::open(folder_of(&self.target))?.sync_all()?;
        }
        Ok(())
    }
}

impl Output {
    /// Opens `path`. Standard output (`-`), devices and pipes are written directly.
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn stdout() -> Self {
        Self::new("standard output", io::stdout().lock(), None)
    }

    fn new(label: impl Display, writer: impl Write + 'static, draft: Option<Draft>) -> Self {
        Self {
            label: label.to_string(),
            writer: Box::new(writer),
            buffer: Vec::new(),
            draft,
        }
    }

    fn open(path: &Path) -> io::Result<Self> {
        if is_standard_stream(path) {
            return Ok(Self::stdout());
        }
        let existing = fs::metadata(path).ok();
        let target = match &existing {
            Some(metadata) if !metadata.is_file() => {
                return Ok(Self::new(path.display(), File::create(path)?, None));
            }
            // Replace what a link points to, not the link.
            Some(_) => fs::canonicalize(path)?,
            None => path.to_owned(),
        };
        // `File::create_new` gives the usual permissions, where a temporary file is private.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".huffstore-")
            .make_in(folder_of(&target), |path| File::create_new(path))?
            .into_parts();
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        let writer = file.try_clone()?;
        Ok(Self::new(
            path.display(),
            writer,
            Some(Draft {
                file,
                temporary,
                target,
            }),
        ))
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        drop(self.writer);
        let published = self.draft.map_or(Ok(()), Draft::publish);
        published.with_context(|| format!("cannot write {}", self.label))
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
        let written = self.writer.write_all(&self.buffer);
        self.buffer.clear();
        written.and_then(|()| self.writer.flush()).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot write {}: {error}", self.label),
            )
        })
    }
}

/// Refuses an output that would replace `input`.
pub fn ensure_distinct(input: &Path, output: &Path) -> Result<()> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(input), Ok(target)) if input == target && target.is_file() => Err(usage(format!(
            "{} is both the input and the output",
            output.display()
        ))),
        _ => Ok(()),
    }
}

/// The folder that holds the file at `path`.
pub fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}
