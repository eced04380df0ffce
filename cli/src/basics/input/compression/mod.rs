//! gzip, zstd, xz and bzip2, recognised by their magic numbers.

mod gzip;
mod zstd;

use std::io::{self, Read};

use bzip2::bufread::MultiBzDecoder;
use lzma_rust2::XzReader;

use super::lookahead::Input;

#[derive(Clone, Copy, Debug)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// The compression whose magic number `input` starts with.
    pub fn of(input: &mut Input) -> io::Result<Option<Self>> {
        Ok(match input.peek(10)? {
            start if start.starts_with(gzip::MAGIC) => Some(Self::Gzip),
            start if zstd::has_magic(start) => Some(Self::Zstd),
            start if start.starts_with(b"\xfd7zXZ\0") => Some(Self::Xz),
            start if is_bzip2(start) => Some(Self::Bzip2),
            _ => None,
        })
    }

    /// Decompresses all the streams of `input`, with a window of up to `memory_bytes`. Errors
    /// end in `advice`.
    pub fn decompress(self, input: Input, memory_bytes: u64, advice: &'static str) -> Input {
        match self {
            Self::Gzip => with_named_errors(gzip::Members::new(input), "gzip", advice),
            Self::Zstd => with_named_errors(zstd::Frames::new(input, memory_bytes), "zstd", advice),
            Self::Xz => {
                let kibibytes = (memory_bytes >> 10).try_into().unwrap_or(u32::MAX);
                with_named_errors(
                    XzReader::new_mem_limit(input, true, kibibytes),
                    "xz",
                    advice,
                )
            }
            Self::Bzip2 => with_named_errors(MultiBzDecoder::new(input), "bzip2", advice),
        }
    }
}

/// The block size is followed by the magic number of a block, or of the stream's end.
fn is_bzip2(start: &[u8]) -> bool {
    matches!(start, [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
        if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90"))
}

/// The output of `decoder`, with errors that give the compression's `name` and end in `advice`.
pub fn with_named_errors(
    decoder: impl Read + 'static,
    name: &'static str,
    advice: &'static str,
) -> Input {
    Input::new(NamedDecoder {
        decoder,
        name,
        advice,
    })
}

struct NamedDecoder<R> {
    decoder: R,
    name: &'static str,
    advice: &'static str,
}

impl<R: Read> Read for NamedDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let (name, advice) = (self.name, self.advice);
            let cause = match error.kind() {
                io::ErrorKind::OutOfMemory => {
                    "its window does not fit in --memory; pass a larger one"
                }
                io::ErrorKind::UnexpectedEof => "it is cut off",
                _ => &error.to_string(),
            };
            io::Error::other(format!("cannot decompress it as {name}: {cause}{advice}"))
        })
    }
}
