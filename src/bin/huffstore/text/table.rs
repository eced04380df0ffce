//! Reads the rows of a table as numbers, with errors that say where and why.

use anyhow::{Result, anyhow, ensure};

use super::number::{self, DecimalMark, Flaw};
use super::rows::{Dialect, Row, Rows};
use super::{Head, Lines, Sample, Separator, TextOptions};

pub struct Table {
    rows: Rows,
    row: Row,
    mark: Option<DecimalMark>,
    /// The last line of the head.
    head_end: u64,
    rows_read: u64,
}

impl Table {
    /// Samples `lines` with the separator that the user gave, the file declares or the text shows.
    pub fn sample(lines: &mut Lines, dialect: Dialect, options: &TextOptions) -> Result<Sample> {
        match options.separator.or(declared_separator(lines)?) {
            Some(separator) => Sample::take(lines, separator, dialect),
            None => Sample::detect(lines, dialect),
        }
    }

    /// Starts reading below `head`.
    pub fn new(
        lines: Lines,
        sample: &Sample,
        head: Head,
        dialect: Dialect,
        options: &TextOptions,
    ) -> Self {
        Self {
            rows: Rows::new(lines, sample.separator, dialect),
            row: Row::default(),
            mark: options.decimal.or_else(|| sample.evident_mark()),
            head_end: head.header().map_or(0, |header| header.line),
            rows_read: 0,
        }
    }

    /// Moves to the next row. False at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        while self.rows.read(&mut self.row)? {
            if self.row.line > self.head_end {
                self.rows_read += 1;
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn row(&self) -> &Row {
        &self.row
    }

    /// The value in a column of the current row, counting columns from 0.
    #[inline]
    pub fn integer(&self, column: usize) -> Result<i128> {
        let cell = self.row.cell(column);
        number::parse(cell, self.mark).map_err(|flaw| {
            let mut error = flaw.of(cell);
            let may_be_title = matches!(flaw, Flaw::Empty | Flaw::Missing | Flaw::NotANumber);
            if self.rows_read == 1 && may_be_title {
                let line = self.row.line;
                error = anyhow!("{error}; if the values start below, pass --skip-lines {line}");
            }
            error.context(self.place(column))
        })
    }

    /// Names a cell of the current row.
    pub fn place(&self, column: usize) -> String {
        format!("line {}, column {}", self.row.line, column + 1)
    }

    /// Refuses a text of which nothing but a supposed header was read.
    pub fn ensure_values_below_head(&self) -> Result<()> {
        ensure!(
            self.rows_read > 0 || self.head_end == 0,
            "line {}, column 1: there is text here and no integer below it",
            self.head_end
        );
        Ok(())
    }
}

/// Reads the line `sep=;` with which a file tells Excel its separator.
fn declared_separator(lines: &mut Lines) -> Result<Option<Separator>> {
    let separator = match *lines.peek()? {
        [b's', b'e', b'p', b'=', byte, b'\n', ..] => char::from(byte).to_string().parse().ok(),
        _ => None,
    };
    if separator.is_some() {
        lines.next()?;
    }
    Ok(separator)
}
