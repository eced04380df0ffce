//! gzip and zstd, recognised by their first bytes.

use std::io::{self, Cursor, Read};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::Input;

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
        Ok(match input.peek(4)? {
            [0x1f, 0x8b, 0x08, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some(Self::Zstd),
            _ => None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }

    /// Whether the start of `input` really decompresses. A raw array can begin with any bytes.
    pub fn fits(self, input: &mut Input) -> io::Result<bool> {
        let start = Input::new(Cursor::new(input.peek(TRIAL_BYTES)?.to_vec()));
        Ok(decompressed(start, self).peek(1).is_ok())
    }
}

pub fn decompressed(input: Input, compression: Compression) -> Input {
    let decoder: Box<dyn Read> = match compression {
        Compression::Gzip => Box::new(MultiGzDecoder::new(input)),
        Compression::Zstd => Box::new(ZstdFrames::new(input)),
    };
    Input::new(Blamed {
        decoder,
        compression,
    })
}

/// Names the compression in a decoder's errors.
struct Blamed {
    decoder: Box<dyn Read>,
    compression: Compression,
}

impl Read for Blamed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            io::Error::other(format!(
                "cannot decompress it as {} ({error}); if it is not compressed, pass --no-decompress",
                self.compression.name()
            ))
        })
    }
}

/// Reads every frame and checks its checksum, where ruzstd's own reader stops after the first.
struct ZstdFrames {
    input: Input,
    decoder: FrameDecoder,
}

impl ZstdFrames {
    fn new(input: Input) -> Self {
        let mut decoder = FrameDecoder::new();
        // The most that the zstd tool itself accepts unasked.
        decoder.set_max_window_size(128 << 20);
        Self { input, decoder }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.input) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut frame = self.input.by_ref().take(length.into());
                if io::copy(&mut frame, &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                Ok(())
            }
            started => started.map_err(io::Error::other),
        }
    }

    fn check_frame(&self) -> io::Result<()> {
        let stated = self.decoder.get_checksum_from_data();
        if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
            return Err(io::Error::other("a frame's checksum is wrong"));
        }
        Ok(())
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if self.decoder.is_finished() {
                self.check_frame()?;
                if self.input.is_at_end()? {
                    return Ok(0);
                }
                self.start_frame()?;
            } else {
                self.decoder
                    .decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            }
        }
        self.decoder.read(buffer)
    }
}
