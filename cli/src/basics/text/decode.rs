//! Turns bytes into text, with `\n` for every line end.

use std::io::{self, Read};

use anyhow::{Context, Result};
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::basics::input::Input;

const SNIFF_BYTES: usize = 1 << 10;
const QUOTED_CHARACTERS: usize = 60;

/// Without a byte-order mark or an `encoding` the bytes pass unchecked, since digits and separators
/// are the same in most code pages. Text that is kept must go through [`utf8`].
pub fn decoded(input: Input, encoding: Option<&'static Encoding>) -> Input {
    let reader = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input);
    Input::new(UnixLineEnds {
        reader,
        after_return: false,
    })
}

/// `cell` as a string. A zero byte is refused too, since UTF-16 is full of them.
#[inline]
pub fn utf8(cell: &[u8]) -> Result<&str> {
    let text = str::from_utf8(cell).ok().filter(|_| !cell.contains(&0));
    text.with_context(|| {
        let cell = quoted(cell);
        format!("{cell} is not UTF-8 text; pass --encoding, such as windows-1252 or utf-16le")
    })
}

pub fn is_binary(input: &mut Input) -> io::Result<bool> {
    let start = input.peek(SNIFF_BYTES)?;
    let is_marked = Encoding::for_bom(start).is_some() && start.contains(&b'\n');
    Ok(!is_marked && unprintable_count(start) * 16 > start.len())
}

fn unprintable_count(text: &[u8]) -> usize {
    let is_unprintable = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    text.iter().filter(is_unprintable).count()
}

/// The start of `text`, for a message.
pub fn quoted(text: &[u8]) -> String {
    if unprintable_count(text) > 2 {
        return "binary data".to_owned();
    }
    let text = String::from_utf8_lossy(text);
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((cut, _)) => format!("\"{}...\"", &text[..cut]),
        None => format!("\"{text}\""),
    }
}

struct UnixLineEnds<R> {
    reader: R,
    after_return: bool,
}

impl<R: Read> Read for UnixLineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.reader.read(buffer)?;
            if count == 0 || !self.after_return && memchr::memchr(b'\r', &buffer[..count]).is_none()
            {
                return Ok(count);
            }
            let mut kept = 0;
            for index in 0..count {
                let byte = buffer[index];
                if !(self.after_return && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
