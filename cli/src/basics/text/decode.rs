//! Turns text in any usual encoding into bytes that agree with ASCII, with `\n` for every line end.
//!
//! A legacy code page seldom needs decoding, because only its digits and separators matter.

use std::borrow::Cow;
use std::io::{self, Read};

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::basics::input::Input;

const SNIFF_BYTES: usize = 1 << 10;
const QUOTED_CHARACTERS: usize = 60;

pub fn decoded(mut input: Input, encoding: Option<&'static Encoding>) -> Result<Input> {
    let start = input.peek(SNIFF_BYTES)?;
    ensure!(
        !start.starts_with(b"\xff\xfe\0\0") && !start.starts_with(b"\0\0\xfe\xff"),
        "the text is UTF-32; save it as UTF-8"
    );
    let encoding = encoding.or_else(|| unmarked_utf16(start));
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(encoding)
        .bom_override(true)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input);
    Ok(Input::new(UnixLineEnds {
        reader: decoder,
        after_return: false,
    }))
}

/// Whether `input` is unlike text in any encoding that is detected.
pub fn is_binary(input: &mut Input) -> io::Result<bool> {
    let start = input.peek(SNIFF_BYTES)?;
    let is_marked = Encoding::for_bom(start).is_some() && start.contains(&b'\n');
    let unprintable = start.iter().filter(|&&byte| !is_printable(byte)).count();
    Ok(!is_marked && unmarked_utf16(start).is_none() && unprintable * 16 > start.len())
}

fn is_printable(byte: u8) -> bool {
    !byte.is_ascii_control() || byte.is_ascii_whitespace()
}

/// UTF-16 without a byte-order mark shows as lines of ASCII between zero bytes.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let units = start.as_chunks::<2>().0;
    let is_text = |unit: fn([u8; 2]) -> u16| {
        let ascii = || {
            units
                .iter()
                .filter_map(|&pair| u8::try_from(unit(pair)).ok())
        };
        ascii().count() * 2 > units.len()
            && ascii().all(is_printable)
            && ascii().any(|byte| matches!(byte, b'\n' | b'\r'))
    };
    let orders = [
        (UTF_16LE, is_text(u16::from_le_bytes)),
        (UTF_16BE, is_text(u16::from_be_bytes)),
    ];
    let mut orders = orders.into_iter();
    orders.find_map(|(encoding, fits)| fits.then_some(encoding))
}

/// A cell as UTF-8 or, failing that, as the commonest code page.
pub fn readable(cell: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(cell) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(cell).0,
    }
}

/// The start of `text`, for a message.
pub fn quoted(text: &[u8]) -> String {
    if text.iter().filter(|&&byte| !is_printable(byte)).count() > 2 {
        return "binary data".to_owned();
    }
    let text = readable(text);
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
