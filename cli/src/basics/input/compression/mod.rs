//! gzip, zstd, xz and bzip2, recognised by their first bytes.

mod gzip;
mod xz;
mod zstd;

use std::io::{self, Read};

use bzip2::bufread::MultiBzDecoder;

use super::lookahead::Input;

/// Enough for a whole zstd block.
const TRIAL_BYTES: usize = 1 << 18;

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
            start if start.starts_with(xz::MAGIC) => Some(Self::Xz),
            start if is_bzip2(start) => Some(Self::Bzip2),
            _ => None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// Whether `input` is surely compressed, though perhaps damaged. A short magic number takes a
    /// trial decode, since a raw array can begin with any bytes.
    pub fn is_evident(self, input: &mut Input) -> io::Result<bool> {
        let start = input.peek(TRIAL_BYTES)?;
        Ok(match self {
            Self::Gzip => gzip::is_evident(start),
            Self::Zstd => zstd::is_evident(start),
            Self::Xz | Self::Bzip2 => true,
        })
    }

    /// Decompresses `input`, with a window of up to `memory_bytes`. Errors end in `advice`.
    pub fn decompress(self, input: Input, memory_bytes: usize, advice: &'static str) -> Input {
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(gzip::Members::new(input)),
            Self::Zstd => Box::new(zstd::Frames::new(input, memory_bytes)),
            Self::Xz => Box::new(xz::Streams::new(input, memory_bytes)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(input)),
        };
        with_named_errors(decoder, self.name(), advice)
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
        decoder: Box::new(decoder),
        name,
        advice,
    })
}

struct NamedDecoder {
    decoder: Box<dyn Read>,
    name: &'static str,
    advice: &'static str,
}

impl Read for NamedDecoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let (name, advice) = (self.name, self.advice);
            io::Error::other(format!("cannot decompress it as {name}: {error}{advice}"))
        })
    }
}
