//! zstd files (RFC 8878), of any number of frames. `ruzstd` decodes one frame, and leaves its
//! checksum and its size for the caller to check.

use std::io::{self, Read};

use ruzstd::decoding::BlockDecodingStrategy::UptoBlocks;
use ruzstd::decoding::FrameDecoder;
use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::errors::ReadFrameHeaderError::SkipFrame;

use crate::basics::input::lookahead::Input;

/// The largest window that the `zstd` tool can write.
const MAX_WINDOW_BYTES: u64 = 2 << 30;

/// Bits of the byte that follows a frame's magic number.
const STATES_SIZE: u8 = 0b1110_0000;
const RESERVED: u8 = 0b0000_1000;

/// Whether `start` has the magic number of a data frame or of a skippable frame.
pub fn has_magic(start: &[u8]) -> bool {
    matches!(
        start,
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]
    )
}

/// Reads every frame, and checks its checksum and its size.
pub struct Frames {
    input: Input,
    max_window_bytes: u64,
    decoder: FrameDecoder,
    stated_bytes: Option<u64>,
    given_bytes: u64,
    has_data_frame: bool,
}

impl Frames {
    pub fn new(input: Input, memory_bytes: u64) -> Self {
        Self {
            input,
            max_window_bytes: memory_bytes.min(MAX_WINDOW_BYTES),
            decoder: FrameDecoder::new(),
            stated_bytes: None,
            given_bytes: 0,
            has_data_frame: false,
        }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        // A reused decoder would allocate its whole window at once, where a new one grows as
        // needed.
        self.decoder = FrameDecoder::new();
        self.decoder.set_max_window_size(self.max_window_bytes);
        (self.stated_bytes, self.given_bytes) = (None, 0);
        let start = self.input.peek(5)?;
        if !has_magic(start) {
            return Err(io::Error::other("other bytes follow the compressed data"));
        }
        let descriptor = start.get(4).copied().unwrap_or(0);
        match self.decoder.reset(&mut self.input) {
            Ok(()) if descriptor & RESERVED != 0 => Err(io::Error::other(DAMAGED_HEADER)),
            Ok(()) => {
                self.has_data_frame = true;
                let states_size = descriptor & STATES_SIZE != 0;
                self.stated_bytes = states_size.then(|| self.decoder.content_size());
                Ok(())
            }
            Err(FrameDecoderError::ReadFrameHeaderError(SkipFrame { length, .. }))
                if self.input.skip_bytes(length.into())? == u64::from(length) =>
            {
                Ok(())
            }
            Err(error) => Err(io::Error::other(cause_of(&error))),
        }
    }

    fn check_frame(&self) -> io::Result<()> {
        let checksum = self.decoder.get_checksum_from_data();
        if checksum.is_some() && checksum != self.decoder.get_calculated_checksum() {
            return Err(io::Error::other("a frame's checksum is wrong"));
        }
        match self.stated_bytes {
            Some(stated) if stated != self.given_bytes => Err(io::Error::other(format!(
                "a frame holds {} bytes and its header says {stated}",
                self.given_bytes
            ))),
            _ => Ok(()),
        }
    }
}

const DAMAGED_HEADER: &str = "a frame's header is cut off or damaged";

fn cause_of(error: &FrameDecoderError) -> String {
    match *error {
        FrameDecoderError::WindowSizeTooBig { requested, .. } if requested <= MAX_WINDOW_BYTES => {
            let mebibytes = requested.div_ceil(1 << 20);
            format!(
                "it has a window of {mebibytes} MiB, as `zstd --long` writes; pass --memory {mebibytes}M"
            )
        }
        FrameDecoderError::DictNotProvided { .. } => {
            "it needs the dictionary that it was compressed with".to_owned()
        }
        _ => DAMAGED_HEADER.to_owned(),
    }
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoder.can_collect() == 0 {
            if self.decoder.is_finished() {
                self.check_frame()?;
                if self.input.is_at_end()? {
                    // A short array can pass for a skippable frame, and would then be read as empty.
                    let no_data = || io::Error::other("it has only skippable frames");
                    return self.has_data_frame.then_some(0).ok_or_else(no_data);
                }
                self.start_frame()?;
            } else {
                let decoded = self.decoder.decode_blocks(&mut self.input, UptoBlocks(1));
                decoded.map_err(|_| io::Error::other("a block is cut off or damaged"))?;
            }
        }
        let count = self.decoder.read(buffer)?;
        self.given_bytes += count as u64;
        Ok(count)
    }
}
