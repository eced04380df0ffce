//! Reads lines of any length a cell at a time.

use anyhow::{Context, Result, bail, ensure};

use super::lines::{Lines, is_comment};
use super::number::{self, DecimalMark, Flaw};
use super::scalar::Notation;
use super::separator::{Separator, unquoted};

const TAB_ADVICE: &str = "; if its tabs only align the values, pass --separator space";

pub struct Cells {
    lines: Lines,
    separator: Separator,
    mark: Option<DecimalMark>,
    is_comment: fn(&[u8]) -> bool,
    /// The current line, or a part of a very long one, and where its next cell starts.
    part: Vec<u8>,
    at: usize,
    ends_line: bool,
    line: u64,
    column: u64,
}

impl Cells {
    pub fn new(lines: Lines, separator: Separator, mark: Option<DecimalMark>) -> Self {
        Self {
            lines,
            separator,
            mark,
            is_comment,
            part: Vec::new(),
            at: 0,
            ends_line: true,
            line: 0,
            column: 0,
        }
    }

    pub fn with_comments(self, is_comment: fn(&[u8]) -> bool) -> Self {
        Self { is_comment, ..self }
    }

    /// Moves to the next line that is no comment, though it may be blank. False at the end.
    pub fn next_line(&mut self) -> Result<bool> {
        loop {
            while !self.ends_line {
                self.next_part()?;
            }
            self.column = 0;
            if !self.next_part()? {
                return Ok(false);
            }
            if !(self.is_comment)(&self.part) {
                return Ok(true);
            }
        }
    }

    fn next_part(&mut self) -> Result<bool> {
        self.part.clear();
        (self.at, self.ends_line) = (0, true);
        let Some(part) = self.lines.next_part(self.separator)? else {
            return Ok(false);
        };
        self.part.extend_from_slice(part.text);
        (self.line, self.ends_line) = (part.line, part.ends_line);
        Ok(true)
    }

    /// The line's next cell. A spreadsheet pads short rows with empty cells, so one of those is an
    /// error only if a full one follows.
    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        Ok(self.next_with_quotes()?.map(unquoted))
    }

    #[inline]
    pub fn next_with_quotes(&mut self) -> Result<Option<&[u8]>> {
        let mut has_gap = false;
        loop {
            let Some(rest) = self.part.get(self.at..) else {
                if self.ends_line {
                    return Ok(None);
                }
                self.next_part()?;
                continue;
            };
            let len = rest.iter().position(|&byte| self.separator.is(byte));
            let cell = self.at..self.at + len.unwrap_or(rest.len());
            self.at = cell.end + 1;
            let text = self.part[cell.clone()].trim_ascii();
            if unquoted(text).is_empty() {
                has_gap |= self.separator != Separator::Spaces || !text.is_empty();
                continue;
            }
            self.column += 1;
            if has_gap {
                let advice = match self.separator {
                    Separator::Byte(b'\t') => TAB_ADVICE,
                    _ => "",
                };
                bail!("{}: {}{advice}", self.place(), Flaw::Empty.of(b""));
            }
            return Ok(Some(self.part[cell].trim_ascii()));
        }
    }

    #[inline]
    pub fn next_integer(&mut self) -> Result<Option<i128>> {
        let mark = self.mark;
        let Some(cell) = self.next()? else {
            return Ok(None);
        };
        let value = number::parse(cell, mark).map_err(|flaw| flaw.of(cell));
        value.map(Some).with_context(|| self.place())
    }

    /// The next integer, which the line must have. `what` it is goes into the error.
    #[inline]
    pub fn integer(&mut self, what: &str) -> Result<i128> {
        let value = self.next_integer()?;
        value.with_context(|| format!("line {}: it ends where {what} is expected", self.line))
    }

    /// As [`integer`](Self::integer), for one that may not be negative.
    pub fn count(&mut self, what: &str) -> Result<u64> {
        let count = u64::try_from(self.integer(what)?).ok();
        count.with_context(|| format!("{}: {what} is negative", self.place()))
    }

    /// What `parse` makes of the next cell, which the line must have, in its notation.
    #[inline]
    pub fn weight<T>(&mut self, parse: fn(&[u8], Notation) -> Result<T>) -> Result<T> {
        let (line, given) = (self.line, self.mark);
        let Some(cell) = self.next()? else {
            bail!("line {line}: it ends where a weight is expected");
        };
        parse(cell, Notation::of_programs(given, cell)).with_context(|| self.place())
    }

    /// The node that the last cell gave as `id`, counted from 1 up to `node_count`, now from 0.
    #[inline]
    pub fn node_from_one(&self, id: i128, node_count: u64) -> Result<u64> {
        ensure!(
            (1..=node_count.into()).contains(&id),
            "{}: the node {id} is outside 1 to {node_count}",
            self.place()
        );
        Ok(id as u64 - 1)
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    /// Names the cell that was read last.
    pub fn place(&self) -> String {
        format!("line {}, column {}", self.line, self.column)
    }
}
