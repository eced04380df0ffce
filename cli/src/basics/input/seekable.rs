//! An input that is read in several places at once, or from its end.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use rawzip::{FileReader, RangeReader};

use super::lookahead::Input;

pub struct SeekableInput {
    pub(super) file: Rc<FileReader>,
    len: u64,
}

impl SeekableInput {
    /// Copies `input` to a file in `temp_dir`, unless it is a plain file already.
    pub fn new(input: Input, temp_dir: &Path) -> io::Result<Self> {
        let file = input.into_file(temp_dir)?;
        Ok(Self {
            len: file.metadata()?.len(),
            file: Rc::new(file.into()),
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The bytes in `range`, or as many of them as there are.
    pub fn section(&self, range: Range<u64>) -> Input {
        Input::new(RangeReader::new(Rc::clone(&self.file), range))
    }
}
