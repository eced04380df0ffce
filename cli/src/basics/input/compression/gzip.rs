//! gzip files, read as the `gzip` tool reads them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use crate::basics::input::lookahead::Input;

pub const MAGIC: &[u8] = b"\x1f\x8b\x08";

/// Bytes that are not gzip do not inflate this far without an error.
const TRIAL_OUTPUT_BYTES: u64 = 1 << 16;

/// Whether `start` is really gzip: it inflates without an error, or it inflates in part and has a
/// header that a real tool would write.
pub fn is_evident(start: &[u8]) -> bool {
    let mut inflated = Vec::new();
    let mut trial = GzDecoder::new(start).take(TRIAL_OUTPUT_BYTES);
    let is_sound = trial.read_to_end(&mut inflated).is_ok();
    // These two bytes give the level of compression and the operating system.
    let is_usual_header = matches!(start.get(8..10), Some([0 | 2 | 4, 0..=19 | 255]));
    is_sound || is_usual_header && !inflated.is_empty()
}

/// Reads every member of the file, and skips the zeros that tapes and block devices add at the end.
pub struct Members(Option<GzDecoder<Input>>);

impl Members {
    pub fn new(input: Input) -> Self {
        Self(Some(GzDecoder::new(input)))
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if member.get_mut().peek(MAGIC.len())? == MAGIC {
                self.0 = self.0.take().map(|last| GzDecoder::new(last.into_inner()));
            } else {
                pass_padding(member.get_mut())?;
                self.0 = None;
            }
        }
        Ok(0)
    }
}

fn pass_padding(input: &mut Input) -> io::Result<()> {
    while let bytes @ [_, ..] = input.fill_buf()? {
        if bytes.iter().any(|&byte| byte != 0) {
            return Err(io::Error::other("other bytes follow the compressed data"));
        }
        let count = bytes.len();
        input.consume(count);
    }
    Ok(())
}
