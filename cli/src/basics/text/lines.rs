//! Numbered lines of a bounded length.

use std::io::{BufRead, Cursor};

use anyhow::{Result, anyhow};

use super::options::TextOptions;
use super::separator::Separator;
use super::{decode, number};
use crate::basics::input::Input;

pub const MAX_LINE_BYTES: usize = 1 << 20;

pub struct Lines {
    text: Input,
    ended_lines: u64,
}

/// A whole line, or some of the cells of a very long one.
pub struct LinePart<'a> {
    pub line: u64,
    pub text: &'a [u8],
    pub ends_line: bool,
}

impl Lines {
    /// Decodes `input`, and skips the lines that `--skip-lines` asks for.
    pub fn open(input: Input, options: &TextOptions) -> Result<Self> {
        let mut lines = Self {
            text: decode::decoded(input, options.encoding)?,
            ended_lines: 0,
        };
        while lines.ended_lines < options.skip_lines && lines.next()?.is_some() {}
        Ok(lines)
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

    /// The comments above the first line of values, each trimmed.
    pub fn opening_comments(&mut self) -> Result<Vec<String>> {
        let lines = self
            .peek()?
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii);
        let opening = lines.take_while(|line| !line.first().is_some_and(u8::is_ascii_digit));
        let comments = opening.filter(|line| is_comment(line));
        Ok(comments
            .map(|line| decode::readable(line).into_owned())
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
        Ok(Some(LinePart {
            line,
            text: &self.text.next_bytes(length + 1)?[..length],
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
        cut.map(|length| (length, false)).ok_or_else(|| {
            let mut separators = Separator::MARKS.into_iter().chain([Separator::Spaces]);
            let is_list = separator == Separator::None
                && separators.any(|other| {
                    other
                        .split(text)
                        .take(3)
                        .filter(|cell| number::is_number(cell))
                        .count()
                        == 3
                });
            let advice = if is_list {
                "; if it is a list, pass --format text-lists"
            } else {
                ""
            };
            anyhow!(
                "line {} is longer than the limit of 1 MiB{advice}",
                self.ended_lines + 1
            )
        })
    }
}

/// Whether `line` is a Markdown fence or starts with `#` or `%`. A spreadsheet's error value, such
/// as `#N/A`, is not a comment.
#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let is_marked = matches!(line.first(), Some(b'#' | b'%'));
    is_marked && !number::starts_with_spreadsheet_error(line) || is_fence(line)
}

/// Whether `line` is a comment even where names may start with `#` or `%`.
pub fn is_plain_comment(line: &[u8]) -> bool {
    is_fence(line)
        || matches!(
            line.trim_ascii(),
            [b'#' | b'%'] | [b'#' | b'%', b' ' | b'\t' | b'#' | b'%', ..]
        )
}

/// Whether `line` is the fence of a Markdown code block, which comes along when a table is copied.
#[inline]
pub fn is_fence(line: &[u8]) -> bool {
    let language = line.strip_prefix(b"```");
    language.is_some_and(|language| language.iter().all(u8::is_ascii_alphabetic))
}
