//! An input that is read in several places at once, or from its end.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use super::lookahead::Input;

pub struct SeekableInput {
    file: Rc<File>,
    len: u64,
}

impl SeekableInput {
    /// Copies `input` to a file in `temp_dir`, unless it is a plain file already.
    pub fn new(input: Input, temp_dir: &Path) -> io::Result<Self> {
        let file = input.into_file(temp_dir)?;
        Ok(Self {
            len: file.metadata()?.len(),
            file: Rc::new(file),
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The bytes in `range`, or as many of them as there are.
    pub fn section(&self, range: Range<u64>) -> Input {
        let section = Section {
            file: Rc::clone(&self.file),
            position: range.start,
        };
        Input::new(section.take(range.end.min(self.len).saturating_sub(range.start)))
    }
}

/// Keeps a position of its own, since all sections share that of the file.
struct Section {
    file: Rc<File>,
    position: u64,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}
