//! zstd files (RFC 8878), with the checks that the `zstd` tool makes and `ruzstd` leaves to us.

use std::io::{self, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use crate::basics::input::lookahead::Input;

/// The largest window that the `zstd` tool accepts unasked, and the largest that it can write.
const USUAL_WINDOW_BYTES: u64 = 128 << 20;
const MAX_WINDOW_BYTES: u64 = 2 << 30;
const MAX_BLOCK_BYTES: u32 = 128 << 10;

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

/// Whether `start` is really zstd: it holds a whole frame, or a block too well formed to be chance.
///
/// The trial decodes block by block, since the decoder gives no output until its window is full.
pub fn is_evident(mut start: &[u8]) -> bool {
    /// Blocks of one repeated byte could otherwise expand to gigabytes.
    const TRIAL_OUTPUT_BYTES: u32 = 16 << 20;
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(MAX_WINDOW_BYTES);
    while let Err(error) = decoder.reset(&mut start) {
        match skipped_bytes(&error).and_then(|count| start.get(count as usize..)) {
            Some(rest) => start = rest,
            None => {
                return matches!(error, FrameDecoderError::DictNotProvided { .. })
                    && BlockHeader::of(start).is_some_and(|block| block.is_compressed);
            }
        }
    }
    let mut output_bytes = 0;
    while let Some(block) = BlockHeader::of(start) {
        let is_cut_off = block.size as usize > start.len();
        if decode_block(&mut decoder, &mut start).is_err() {
            return block.is_compressed && is_cut_off;
        }
        output_bytes += block.size;
        if block.is_compressed || block.size == MAX_BLOCK_BYTES || output_bytes > TRIAL_OUTPUT_BYTES
        {
            return true;
        }
        if decoder.is_finished() {
            return start.is_empty() || has_magic(start);
        }
    }
    false
}

struct BlockHeader {
    is_compressed: bool,
    size: u32,
}

impl BlockHeader {
    fn of(bytes: &[u8]) -> Option<Self> {
        let &[low, middle, high] = bytes.first_chunk()?;
        let bits = u32::from_le_bytes([low, middle, high, 0]);
        let (is_compressed, size) = (bits >> 1 & 3 == 2, bits >> 3);
        (size <= MAX_BLOCK_BYTES).then_some(Self {
            is_compressed,
            size,
        })
    }
}

fn decode_block(decoder: &mut FrameDecoder, source: impl Read) -> io::Result<()> {
    let decoded = decoder.decode_blocks(source, BlockDecodingStrategy::UptoBlocks(1));
    let damaged = |_| io::Error::other("a block is cut off or damaged");
    decoded.map(drop).map_err(damaged)
}

/// The length of a skippable frame, which `ruzstd` reports as an error.
fn skipped_bytes(error: &FrameDecoderError) -> Option<u64> {
    match *error {
        FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
            length, ..
        }) => Some(length.into()),
        _ => None,
    }
}

/// Reads every frame, and checks its checksum and its size.
pub struct Frames {
    input: Input,
    max_window_bytes: u64,
    decoder: FrameDecoder,
    stated_bytes: Option<u64>,
    given_bytes: u64,
}

impl Frames {
    pub fn new(input: Input, memory_bytes: usize) -> Self {
        Self {
            input,
            max_window_bytes: (memory_bytes as u64).clamp(USUAL_WINDOW_BYTES, MAX_WINDOW_BYTES),
            decoder: FrameDecoder::new(),
            stated_bytes: None,
            given_bytes: 0,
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
                let states_size = descriptor & STATES_SIZE != 0;
                self.stated_bytes = states_size.then(|| self.decoder.content_size());
                Ok(())
            }
            Err(error) => match skipped_bytes(&error) {
                Some(count) if self.input.skip_bytes(count)? == count => Ok(()),
                _ => Err(io::Error::other(cause_of(&error))),
            },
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
                    return Ok(0);
                }
                self.start_frame()?;
            } else {
                decode_block(&mut self.decoder, &mut self.input)?;
            }
        }
        let count = self.decoder.read(buffer)?;
        self.given_bytes += count as u64;
        Ok(count)
    }
}
