//! gzip and zstd, recognised by their first bytes.

mod gzip;
mod zstd;

use std::io::{self, Read};

use super::lookahead::Input;

/// Enough for a whole zstd block.
const TRIAL_BYTES: usize = 1 << 18;

#[derive(Clone, Copy, Debug)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    /// The compression whose magic number `input` starts with.
    pub fn of(input: &mut Input) -> io::Result<Option<Self>> {
        let start = input.peek(4)?;
        Ok(if start.starts_with(gzip::MAGIC) {
            Some(Self::Gzip)
        } else {
            zstd::has_magic(start).then_some(Self::Zstd)
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }

    /// Whether a trial decode shows that `input` is compressed, though perhaps damaged. The magic
    /// number alone does not, since a raw array can begin with any bytes.
    pub fn is_evident(self, input: &mut Input) -> io::Result<bool> {
        let start = input.peek(TRIAL_BYTES)?;
        Ok(match self {
            Self::Gzip => gzip::is_evident(start),
            Self::Zstd => zstd::is_evident(start),
        })
    }

    /// Decompresses `input`, with a zstd window of up to `memory_bytes`. Errors end in `advice`.
    pub fn decompress(self, input: Input, memory_bytes: usize, advice: &'static str) -> Input {
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(gzip::Members::new(input)),
            Self::Zstd => Box::new(zstd::Frames::new(input, memory_bytes)),
        };
        Input::new(NamedDecoder {
            decoder,
            compression: self,
            advice,
        })
    }
}

/// Names the compression in a decoder's errors.
struct NamedDecoder {
    decoder: Box<dyn Read>,
    compression: Compression,
    advice: &'static str,
}

impl Read for NamedDecoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let (name, advice) = (self.compression.name(), self.advice);
            io::Error::other(format!("cannot decompress it as {name}: {error}{advice}"))
        })
    }
}
