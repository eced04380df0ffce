//! Tells comments from cells.

use anyhow::{Result, ensure};

use super::decode::quoted;
use super::number::starts_with_spreadsheet_error;
use super::separator::Characters;

#[derive(Clone, Copy)]
pub struct Comments {
    marks: Characters,
    /// From this line on a name may start with a mark. Only a line that starts with a mark and a
    /// space is then surely a comment.
    pub doubted_from: u64,
}

impl Comments {
    pub fn new(marks: Option<Characters>) -> Self {
        Self {
            marks: marks.unwrap_or(Characters::of(b"#%")),
            doubted_from: u64::MAX,
        }
    }

    /// Whether `text` starts with a mark, or is the fence that comes with a table copied from Markdown.
    #[inline]
    pub fn is_comment(&self, text: &[u8]) -> bool {
        match text.trim_ascii_start() {
            [b'`', b'`', b'`', language @ ..] => language.iter().all(u8::is_ascii_alphabetic),
            text @ [first, ..] => self.marks.has(*first) && !starts_with_spreadsheet_error(text),
            [] => false,
        }
    }

    /// Where a `#` after a space starts a comment, outside quotes and braces. Without one, the length.
    #[inline]
    pub fn start_within(&self, text: &[u8]) -> usize {
        if !self.marks.has(b'#') {
            return text.len();
        }
        let mut is_enclosed = false;
        let start = (1..text.len()).find(|&at| {
            is_enclosed ^= b"\"{}".contains(&text[at - 1]);
            !is_enclosed
                && text[at - 1].is_ascii_whitespace()
                && text[at] == b'#'
                && !starts_with_spreadsheet_error(&text[at..])
        });
        start.unwrap_or(text.len())
    }

    /// What is left of a line, unless all of it is a comment. Only if `may_follow` can one follow cells.
    #[inline(always)]
    pub fn strip(self, line: u64, text: &[u8], may_follow: bool) -> Result<Option<&[u8]>> {
        let end = match self.is_comment(text) {
            true => None,
            false if may_follow && memchr::memchr(b'#', text).is_some() => {
                Some(self.start_within(text))
            }
            false => return Ok(Some(text)),
        };
        let comment = text[end.unwrap_or(0)..].trim_ascii();
        let is_sure = match comment {
            [] => true,
            [mark, next, ..] if ![*mark, b' '].contains(next) => false,
            _ => end.is_none(),
        };
        ensure!(
            is_sure || line < self.doubted_from,
            "line {line}: {} may be a comment or name a node; \
             pass --comments '{}', or --comments none --named-nodes",
            quoted(comment),
            char::from(comment[0])
        );
        Ok(end.map(|end| &text[..end]))
    }
}
