//! gzip, zstd, xz and bzip2, recognised by their magic numbers.

mod gzip;

use std::io::{self, Read};

use bzip2::bufread::MultiBzDecoder;
use lzma_rust2::XzReader;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge as WINDOW_TOO_LARGE;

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
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            start if start.starts_with(b"\xfd7zXZ\0") => Some(Self::Xz),
            start if is_bzip2(start) => Some(Self::Bzip2),
            _ => None,
        })
    }

    /// Decompresses all the streams of `input`, with a window of about `memory_bytes` at most. Errors
    /// end in `advice`.
    pub fn decompress(
        self,
        input: Input,
        memory_bytes: u64,
        advice: &'static str,
    ) -> io::Result<Input> {
        Ok(match self {
            Self::Gzip => with_named_errors(gzip::Members::new(input), "gzip", advice),
            Self::Zstd => with_named_errors(zstd_decoder(input, memory_bytes)?, "zstd", advice),
            Self::Xz => {
                let kibibytes = (memory_bytes >> 10).try_into().unwrap_or(u32::MAX);
                let decoder = XzReader::new_mem_limit(input, true, kibibytes);
                with_named_errors(decoder, "xz", advice)
            }
            Self::Bzip2 => with_named_errors(MultiBzDecoder::new(input), "bzip2", advice),
        })
    }
}

fn zstd_decoder(mut input: Input, memory_bytes: u64) -> io::Result<impl Read> {
    // A short array can pass for a skippable frame, which would decode to nothing. Without those
    // frames, the decoder finds that the file is cut off.
    while let &[0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d] = input.peek(8)? {
        input.skip_bytes(8 + u64::from(u32::from_le_bytes([a, b, c, d])))?;
    }
    let mut decoder = zstd::Decoder::with_buffer(input)?;
    let largest = if usize::BITS < 64 { 1 << 30 } else { 1 << 31 };
    decoder.window_log_max(memory_bytes.min(largest).next_power_of_two().ilog2())?;
    Ok(decoder)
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
            let of_zstd = error
                .get_ref()
                .and_then(|cause| cause.downcast_ref::<zstd::Error>());
            let cause = match error.kind() {
                _ if of_zstd.is_some_and(|cause| cause.is(WINDOW_TOO_LARGE)) => {
                    "its window, as `zstd --long` writes it, is too large; pass --memory 2048M"
                }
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
