//! gzip files, read as the `gzip` tool reads them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use crate::basics::input::lookahead::Input;

pub const MAGIC: &[u8] = b"\x1f\x8b\x08";

/// Reads every member of the file, and skips the zeros that BSD's `tar` and block devices add at the
/// end. `flate2::MultiGzDecoder` refuses those zeros.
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
