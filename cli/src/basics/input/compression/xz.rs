//! xz files, within a limit on their window.

use std::io::{self, Read};

use lzma_rust2::XzReader;

use crate::basics::input::lookahead::Input;

pub const MAGIC: &[u8] = b"\xfd7zXZ\0";

/// Reads every stream of the file.
pub struct Streams(XzReader<Input>);

impl Streams {
    pub fn new(input: Input, memory_bytes: u64) -> Self {
        let kibibytes = (memory_bytes >> 10).try_into().unwrap_or(u32::MAX);
        Self(XzReader::new_mem_limit(input, true, kibibytes))
    }
}

impl Read for Streams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::OutOfMemory => {
                io::Error::other("its window does not fit in --memory; pass a larger one")
            }
            io::ErrorKind::UnexpectedEof => io::Error::other("it is cut off"),
            _ => error,
        })
    }
}
