//! Output that appears whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
pub use huffstore::os::folder_of;
use huffstore::os::{self, Draft, Overwrite};
use huffstore::{Error, Store};

use crate::failure::{PartlyDone, usage};
use crate::input::is_standard_stream;
use crate::terminal;

const BUFFER_BYTES: usize = 1 << 16;

/// A file that takes its name on [`finish`](Self::finish), or else a stream.
pub struct Output {
    /// What messages call it.
    label: String,
    target: Target,
    /// Not a `BufWriter`, which would write out what it holds when a failure drops it.
    buffer: Vec<u8>,
}

enum Target {
    Stream(Box<dyn Write>),
    File {
        draft: Draft,
        len: u64,
        replaced: Box<Replaced>,
    },
}

impl Output {
    /// Opens `path`. Standard output (`-`), descriptors, devices and pipes are written directly.
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(stream) = Self::descriptor(path) {
            return stream;
        }
        let target = Target::open(path);
        let target = target.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self::new(path.display(), target))
    }

    /// Opens `path` if it is `-` or names an open descriptor, such as `/dev/stdout`.
    pub fn descriptor(path: &Path) -> Option<Result<Self>> {
        if is_standard_stream(path) {
            return Some(Ok(Self::stdout()));
        }
        let file = os::open_descriptor(path)?;
        let file = file.with_context(|| format!("cannot write {}", path.display()));
        Some(file.map(|file| Self::new(path.display(), Target::Stream(Box::new(file)))))
    }

    pub fn stdout() -> Self {
        Self::new(
            "standard output",
            Target::Stream(Box::new(io::stdout().lock())),
        )
    }

    fn new(label: impl Display, target: Target) -> Self {
        Self {
            label: label.to_string(),
            target,
            buffer: Vec::new(),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        if let Target::File {
            draft, replaced, ..
        } = self.target
        {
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

impl Target {
    fn open(path: &Path) -> Result<Self> {
        let mut overwrite = Overwrite::Unlocked;
        if let Ok(existing) = fs::metadata(path) {
            if !existing.is_file() {
                return Ok(Self::Stream(Box::new(File::create(path)?)));
            }
            // The system would let root replace it, and no `--force` has said that this is meant.
            ensure!(!existing.permissions().readonly(), "the file is read-only");
            if may_be_store(path) {
                overwrite = Overwrite::Locked;
            }
        }
        Ok(Self::File {
            draft: Draft::create(path, overwrite)?,
            len: 0,
            replaced: Box::new(Replaced::at(path)),
        })
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            Self::File { draft, len, .. } => {
                // A mount may report a broken pipe, which must not pass for a reader that has left.
                draft
                    .file()
                    .write_all_at(bytes, *len)
                    .map_err(io::Error::other)?;
                *len += bytes.len() as u64;
                Ok(())
            }
        }
    }
}

/// A read that fails does not show that the file is something else.
fn may_be_store(path: &Path) -> bool {
    match File::open(path) {
        Ok(file) => !matches!(Store::from_source(file), Err(Error::NotAStore)),
        Err(error) => error.kind() != io::ErrorKind::PermissionDenied,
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
        self.buffer.clear();
        written.map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot write {}: {error}", self.label),
            )
        })
    }
}

/// What was at a path before a new file took its place, to tell the user what that could not keep.
pub struct Replaced {
    path: PathBuf,
    before: Option<fs::Metadata>,
}

impl Replaced {
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            before: fs::metadata(path).ok(),
        }
    }

    /// Call this once the new file is in place.
    pub fn note_changes(self) {
        #[cfg(unix)]
        if let (Some(before), Ok(after)) = (self.before, fs::metadata(&self.path)) {
            use std::os::unix::fs::MetadataExt;

            let path = self.path.display();
            for (what, old, new) in [
                ("user", before.uid(), after.uid()),
                ("group", before.gid(), after.gid()),
            ] {
                if old != new {
                    terminal::note(format_args!(
                        "{path} now belongs to {what} {new}, since it could not be given to {what} {old}"
                    ));
                }
            }
            if before.nlink() > 1 {
                terminal::note(format_args!(
                    "{path} is a new file; any other hard link to the old one keeps the old contents"
                ));
            }
        }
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
