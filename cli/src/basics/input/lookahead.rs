//! A buffered reader that can look any distance ahead, so that most formats need not seek.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::path::Path;

const READ_BYTES: usize = 1 << 16;

pub struct Input {
    reader: Box<dyn Read>,
    buffer: Vec<u8>,
    consumed: usize,
    at_end: bool,
    /// The file that `reader` reads, if it is a regular one and nothing lies between them.
    file: Option<File>,
}

impl Input {
    pub fn new(reader: impl Read + 'static) -> Self {
        Self {
            reader: Box::new(reader),
            buffer: Vec::new(),
            consumed: 0,
            at_end: false,
            file: None,
        }
    }

    /// As [`new`](Self::new), for a `reader` that gives the bytes of the regular `file`.
    pub fn of_file(reader: impl Read + 'static, file: File) -> Self {
        Self {
            file: Some(file),
            ..Self::new(reader)
        }
    }

    /// The whole input as a file at its start, for a format that must seek. A pipe or a compressed
    /// input is copied to a nameless file in `temp_dir`. It may have been peeked at, but not read.
    pub fn into_file(mut self, temp_dir: &Path) -> io::Result<File> {
        let mut file = match self.file.take() {
            Some(file) => file,
            None => self.copy_to_temporary(temp_dir)?,
        };
        file.rewind()?;
        Ok(file)
    }

    fn copy_to_temporary(&mut self, temp_dir: &Path) -> io::Result<File> {
        let unwritten = |error| {
            io::Error::other(format!(
                "cannot write a temporary file (see --temp-dir): {error}"
            ))
        };
        let mut copy = tempfile::tempfile_in(temp_dir).map_err(unwritten)?;
        while let bytes @ [_, ..] = self.next_bytes(READ_BYTES)? {
            copy.write_all(bytes).map_err(unwritten)?;
        }
        Ok(copy)
    }

    /// The next `count` bytes, left unread. There are fewer only at the end of the input.
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.consumed < count && !self.at_end {
            self.refill(count)?;
        }
        let unread = &self.buffer[self.consumed..];
        Ok(&unread[..count.min(unread.len())])
    }

    /// Reads the next `count` bytes, or all that are left.
    #[inline]
    pub fn next_bytes(&mut self, count: usize) -> io::Result<&[u8]> {
        let count = self.peek(count)?.len();
        self.consumed += count;
        Ok(&self.buffer[self.consumed - count..self.consumed])
    }

    /// Skips the next `count` bytes, or all that are left, and returns how many it skipped.
    pub fn skip_bytes(&mut self, count: u64) -> io::Result<u64> {
        io::copy(&mut self.by_ref().take(count), &mut io::sink())
    }

    pub fn is_at_end(&mut self) -> io::Result<bool> {
        Ok(self.peek(1)?.is_empty())
    }

    fn refill(&mut self, count: usize) -> io::Result<()> {
        self.buffer.drain(..self.consumed);
        self.consumed = 0;
        let wanted = (count - self.buffer.len()).max(READ_BYTES);
        let mut reader = self.reader.by_ref().take(wanted as u64);
        self.at_end = reader.read_to_end(&mut self.buffer)? < wanted;
        Ok(())
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Input {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)?;
        Ok(&self.buffer[self.consumed..])
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}
