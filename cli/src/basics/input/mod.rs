//! The bytes of an input: opened, counted, decompressed and taken out of archives.

pub mod archive;
mod compression;
mod fields;
mod lookahead;
mod name;
mod seekable;

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use huffstore::os::as_url;

use super::terminal::Progress;

pub use compression::Compression;
pub use fields::{u16_at, u32_at, u64_at};
pub use lookahead::Input;
pub use name::FileName;
pub use seekable::SeekableInput;

/// Whether `path` stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// How messages call the input at `path`.
pub fn label(path: &Path) -> String {
    if is_standard_stream(path) {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// Opens `path`, to be read under a progress bar and with its size added to `total_bytes`.
pub fn open(path: &Path, total_bytes: &Rc<Cell<u64>>) -> io::Result<Input> {
    let metered = |reader, size: Option<u64>| MeteredReader {
        reader,
        total_bytes: size.is_none().then(|| Rc::clone(total_bytes)),
        progress: Progress::new("reading", size),
    };
    if is_standard_stream(path) {
        return Ok(Input::new(metered(Box::new(io::stdin()), None)));
    }
    if as_url(path).is_some() {
        return Err(io::Error::other(
            "only a store can be read from a URL; pipe a download to -",
        ));
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if !metadata.is_file() {
        return Ok(Input::new(metered(Box::new(file), None)));
    }
    total_bytes.update(|total| total + metadata.len());
    let reader = metered(Box::new(file.try_clone()?), Some(metadata.len()));
    Ok(Input::of_file(reader, file))
}

struct MeteredReader {
    reader: Box<dyn Read>,
    /// Where to count the bytes, if their number was not known beforehand.
    total_bytes: Option<Rc<Cell<u64>>>,
    progress: Progress,
}

impl Read for MeteredReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if let Some(total_bytes) = &self.total_bytes {
            total_bytes.update(|total| total + count as u64);
        }
        match count {
            0 => self.progress.finish(),
            _ => self.progress.advance(count as u64),
        }
        Ok(count)
    }
}
