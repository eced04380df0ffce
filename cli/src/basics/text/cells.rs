//! Reads lines of any length a cell at a time.

use anyhow::{Context, Result, bail, ensure};

use super::lines::Lines;
use super::number::{self, Flaw};
use super::scalar::Notation;
use super::separator::{Separator, unquoted};

const TAB_ADVICE: &str = "; if its tabs only align the values, pass --separator space";

pub struct Cells {
    lines: Lines,
    separator: Separator,
    /// The current line, or a part of a very long one, and where its next cell starts.
    part: Vec<u8>,
    at: usize,
    ends_line: bool,
    line: u64,
    column: u64,
}

impl Cells {
    /// The separator is the given one, or else `usual`.
    pub fn new(lines: Lines, usual: Separator) -> Self {
        Self {
            separator: lines.options.separator.unwrap_or(usual),
            lines,
            part: Vec::new(),
            at: 0,
            ends_line: true,
            line: 0,
            column: 0,
        }
    }

    /// The separator of lines of any length: the first mark that occurs in `sample`, or else spaces.
    pub fn separator_of(sample: &[Vec<u8>]) -> Result<Separator> {
        let occurs = |mark: &Separator| sample.iter().any(|line| mark.occurs_in(line.trim_ascii()));
        let Some(mark) = Separator::MARKS.into_iter().find(occurs) else {
            return Ok(Separator::SPACES);
        };
        let cells = |separator: Separator| sample.iter().flat_map(move |it| separator.split(it));
        if !cells(mark).any(|cell| cell.contains(&b' ') && !number::is_value(cell)) {
            return Ok(mark);
        }
        match mark {
            Separator::TAB if !cells(Separator::SPACES).all(number::is_meant_as_value) => Ok(mark),
            Separator::TAB => Ok(Separator::SPACES),
            _ => Err(mark.or(Separator::SPACES)),
        }
    }

    /// Moves to the next line that is no comment, though it may be blank. False at the end.
    pub fn next_line(&mut self) -> Result<bool> {
        while !self.ends_line {
            self.next_part()?;
        }
        self.column = 0;
        loop {
            if let Some(has_part) = self.next_part()? {
                return Ok(has_part);
            }
        }
    }

    /// False at the end of the text, and `None` for a part that is all comment.
    fn next_part(&mut self) -> Result<Option<bool>> {
        let comments = self.lines.comments;
        self.part.clear();
        (self.at, self.ends_line) = (0, true);
        let Some(part) = self.lines.next_part(self.separator)? else {
            return Ok(Some(false));
        };
        let kept = comments.strip(part.line, part.text, true)?;
        self.part.extend_from_slice(kept.unwrap_or_default());
        (self.line, self.ends_line) = (part.line, part.ends_line);
        let (has_comment, has_part) = (
            kept.map(<[u8]>::len) != Some(part.text.len()),
            kept.map(|_| true),
        );
        while has_comment && !self.ends_line {
            let rest = self.lines.next_part(self.separator)?;
            self.ends_line = rest.is_none_or(|rest| rest.ends_line);
        }
        Ok(has_part)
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
                has_gap |= !self.separator.is_runs() || !text.is_empty();
                continue;
            }
            self.column += 1;
            if has_gap {
                let advice = match self.separator {
                    Separator::TAB => TAB_ADVICE,
                    _ => "",
                };
                bail!("{}: {}{advice}", self.place(), Flaw::Empty.of(b""));
            }
            return Ok(Some(self.part[cell].trim_ascii()));
        }
    }

    #[inline]
    pub fn next_integer(&mut self) -> Result<Option<i128>> {
        let mark = self.lines.options.decimal;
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

    /// What `parse` makes of the next cell, in its notation.
    #[inline]
    pub fn next_weight<T>(&mut self, parse: fn(&[u8], Notation) -> Result<T>) -> Result<Option<T>> {
        let given = self.lines.options.decimal;
        let weight = (self.next()?).map(|cell| parse(cell, Notation::of_programs(given, cell)));
        weight.transpose().with_context(|| self.place())
    }

    /// As [`next_weight`](Self::next_weight), for one that the line must have.
    #[inline]
    pub fn weight<T>(&mut self, parse: fn(&[u8], Notation) -> Result<T>) -> Result<T> {
        let weight = self.next_weight(parse)?;
        weight.with_context(|| format!("line {}: it ends where a weight is expected", self.line))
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
