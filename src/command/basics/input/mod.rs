//! The bytes of an input: opened, counted and decompressed.

mod compression;
mod fields;
mod lookahead;
mod name;

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use super::terminal::Progress;
use crate::os::as_url;

pub use compression::Compression;
pub use fields::{u16_at, u32_at};
pub use lookahead::Input;
pub use name::FileName;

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

/// Opens `path`, to be read under a progress bar and with its bytes added to `bytes_read`.
pub fn open(path: &Path, bytes_read: Rc<Cell<u64>>) -> io::Result<Input> {
    let (reader, size): (Box<dyn Read>, _) = if is_standard_stream(path) {
        (Box::new(io::stdin()), None)
    } else if as_url(path).is_some() {
        return Err(io::Error::other(
            "only a store can be read from a URL; pipe a download to -",
        ));
    } else {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        (Box::new(file), metadata.is_file().then_some(metadata.len()))
    };
    Ok(Input::new(MeteredReader {
        reader,
        bytes_read,
        progress: Progress::new("reading", size),
    }))
}

struct MeteredReader {
    reader: Box<dyn Read>,
    bytes_read: Rc<Cell<u64>>,
    progress: Progress,
}

impl Read for MeteredReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.bytes_read.update(|total| total + count as u64);
        match count {
            0 => self.progress.finish(),
            _ => self.progress.advance(count as u64),
        }
        Ok(count)
    }
}
