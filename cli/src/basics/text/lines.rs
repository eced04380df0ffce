//! Numbered lines of a bounded length.

use std::io::{BufRead, Cursor};

use anyhow::{Context, Result, ensure};

use super::comments::Comments;
use super::decode::decoded;
use super::options::TextOptions;
use super::separator::{Characters, Separator};
use crate::basics::input::Input;

pub const MAX_LINE_BYTES: usize = 1 << 20;
/// How many rows show a text's separator, header and decimal marks.
pub const SAMPLE_ROWS: usize = 1000;

pub struct Lines {
    text: Input,
    ended_lines: u64,
    /// The user's flags, with the separator that the text declares.
    pub options: TextOptions,
    pub comments: Comments,
    /// Whether cells may hold any text, so that no line is a comment or has networkx's attributes.
    pub is_spreadsheet: bool,
}

/// A whole line, or some of the cells of a very long one.
pub struct LinePart<'a> {
    pub line: u64,
    pub text: &'a [u8],
    pub ends_line: bool,
}

impl Lines {
    /// Decodes `input`, skips the lines that `--skip-lines` asks for, and reads Excel's line `sep=;`.
    pub fn open(input: Input, options: TextOptions) -> Result<Self> {
        let mut lines = Self {
            text: decoded(input, options.encoding),
            ended_lines: 0,
            options,
            comments: Comments::new(options.comments),
            is_spreadsheet: false,
        };
        while lines.ended_lines < options.skip_lines && lines.next()?.is_some() {}
        if let [b's', b'e', b'p', b'=', byte, b'\n', ..] = *lines.peek()?
            && let Ok(declared) = char::from(byte).to_string().parse()
        {
            ensure!(
                *lines.options.separator.get_or_insert(declared) == declared,
                "its line `sep=` contradicts --separator; leave that out, or pass --skip-lines 1"
            );
            lines.next()?;
        }
        Ok(lines)
    }

    pub fn into_spreadsheet(mut self) -> Self {
        self.comments = Comments::new(self.options.comments.or(Some(Characters::of(b""))));
        self.is_spreadsheet = true;
        self
    }

    /// The start of the unread text: whole lines, unless the first is too long for that.
    pub fn peek(&mut self) -> Result<&[u8]> {
        let text = self.text.peek(MAX_LINE_BYTES)?;
        Ok(match memchr::memrchr(b'\n', text) {
            Some(last) if text.len() == MAX_LINE_BYTES => &text[..=last],
            _ => text,
        })
    }

    /// Whether [`peek`](Self::peek) gives all the text that is left.
    pub fn is_all_in_peek(&mut self) -> Result<bool> {
        Ok(self.text.peek(MAX_LINE_BYTES)?.len() < MAX_LINE_BYTES)
    }

    /// The comments above the first line of values, each with its number.
    pub fn opening_comments(&mut self) -> Result<Vec<(u64, String)>> {
        let (comments, first) = (self.comments, self.ended_lines + 1);
        let lines = self.peek()?.split(|&byte| byte == b'\n');
        Ok((first..)
            .zip(lines.map(<[u8]>::trim_ascii))
            .take_while(|(_, text)| !text.first().is_some_and(u8::is_ascii_digit))
            .filter(|(_, text)| comments.is_comment(text))
            .map(|(line, text)| (line, String::from_utf8_lossy(text).into_owned()))
            .collect())
    }

    /// The first lines, without their comments, for a format whose lines may be of any length.
    pub fn sample(&mut self) -> Result<Vec<Vec<u8>>> {
        let comments = self.comments;
        let lines = self.peek()?.split(|&byte| byte == b'\n');
        Ok(lines
            .filter(|text| !comments.is_comment(text))
            .map(|text| text[..comments.start_within(text)].to_vec())
            .take(SAMPLE_ROWS)
            .collect())
    }

    /// The lines of [`peek`](Self::peek), to be read without moving `self`.
    pub fn preview(&mut self) -> Result<Self> {
        Ok(Self {
            text: Input::new(Cursor::new(self.peek()?.to_vec())),
            ..*self
        })
    }

    /// The next line's number and text.
    #[inline]
    pub fn next(&mut self) -> Result<Option<(u64, &[u8])>> {
        let part = self.next_part(Separator::None)?;
        Ok(part.map(|part| (part.line, part.text)))
    }

    /// As [`next`](Self::next), but a line that is too long is cut at a `separator`.
    #[inline]
    pub fn next_part(&mut self, separator: Separator) -> Result<Option<LinePart<'_>>> {
        let line = self.ended_lines + 1;
        let buffered = self.text.fill_buf()?;
        if buffered.is_empty() {
            return Ok(None);
        }
        let (length, ends_line) = match memchr::memchr(b'\n', buffered) {
            Some(length) if length <= MAX_LINE_BYTES => (length, true),
            _ => self.measure_long(separator)?,
        };
        self.ended_lines += u64::from(ends_line);
        let text = &self.text.next_bytes(length + 1)?[..length];
        Ok(Some(LinePart {
            line,
            // Where `cat` has joined files, each may have begun with a byte-order mark.
            text: text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text),
            ends_line,
        }))
    }

    /// The length of a part that runs past the buffer, and whether it ends its line.
    #[cold]
    fn measure_long(&mut self, separator: Separator) -> Result<(usize, bool)> {
        let text = self.text.peek(MAX_LINE_BYTES + 1)?;
        if let Some(length) = memchr::memchr(b'\n', text) {
            return Ok((length, true));
        }
        if text.len() <= MAX_LINE_BYTES {
            return Ok((text.len(), true));
        }
        let cut = text.iter().rposition(|&byte| separator.is(byte));
        cut.map(|length| (length, false)).with_context(|| {
            let line = self.ended_lines + 1;
            format!("line {line} is longer than the limit of 1 MiB; if it is a list, pass --format text-lists")
        })
    }
}
