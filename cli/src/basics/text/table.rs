//! Reads the rows of a table as values, with errors that say where and why.

use std::mem;

use anyhow::{Error, Result, anyhow, ensure};

use super::lines::Lines;
use super::number::{self, Flaw};
use super::rows::{Row, Rows};
use super::sample::RowSample;
use super::scalar::{Notation, Scalar};

pub struct TextTable<'a> {
    pub sample: &'a RowSample,
    rows: Rows,
    row: Row,
    /// The row after the current one, unless that is the last.
    next: Option<Row>,
    /// That of each column of the sample, and then that of all further ones.
    notations: Vec<Notation>,
}

impl<'a> TextTable<'a> {
    /// Starts reading at the body of `sample`, which was taken from `lines`.
    pub fn new(lines: Lines, sample: &'a RowSample) -> Result<Self> {
        let notation = |column| {
            let evident = || number::evident_mark(sample.column(column));
            Notation::new(lines.options.decimal, evident, sample.separator)
        };
        let mut table = Self {
            sample,
            notations: (0..=sample.width).map(notation).collect(),
            rows: Rows::new(lines, sample.separator),
            row: Row::default(),
            next: Some(Row::default()),
        };
        for _ in 0..=sample.start {
            table.advance()?;
        }
        Ok(table)
    }

    /// Moves to the next row. False at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        let Some(next) = &mut self.next else {
            return Ok(false);
        };
        mem::swap(&mut self.row, next);
        if !self.rows.read(next)? {
            self.next = None;
        }
        Ok(true)
    }

    pub fn row(&self) -> &Row {
        &self.row
    }

    pub fn is_at_last_row(&self) -> bool {
        self.next.is_none()
    }

    /// Whether the current row is the header again, as where `cat` has joined files. It is an error
    /// if the row could be data: if it has a number, or `is_text_data` says that words are.
    #[inline]
    pub fn repeats_header(&self, is_text_data: bool) -> Result<bool> {
        let header = self.sample.header.as_ref();
        let Some(header) = header.filter(|header| self.row.has_cells_of(header)) else {
            return Ok(false);
        };
        ensure!(
            !is_text_data && !header.cells().any(number::is_number),
            "line {} may repeat the header or be data; if it is a header, pack the parts as \
             separate inputs, and otherwise pass --skip-lines {} --all-rows",
            self.row.line,
            header.line
        );
        Ok(true)
    }

    /// The integer in a column of the current row, counting columns from 0.
    #[inline]
    pub fn integer(&self, column: usize) -> Result<i128> {
        let integer = number::parse(self.row.cell(column), self.notation(column).mark);
        integer.map_err(|flaw| self.error(column, flaw))
    }

    /// The value in a column of the current row, or the flaw to pass to [`error`](Self::error).
    #[inline]
    pub fn scalar(&self, column: usize) -> Result<Scalar, Flaw> {
        self.notation(column).parse(self.row.cell(column))
    }

    #[inline]
    pub fn notation(&self, column: usize) -> Notation {
        self.notations[column.min(self.sample.width)]
    }

    /// The error for a cell of the current row.
    #[cold]
    pub fn error(&self, column: usize, flaw: Flaw) -> Error {
        let is_title = matches!(flaw, Flaw::NotANumber | Flaw::NotAValue)
            && (self.next.as_ref()).is_some_and(|next| number::is_number(next.cell(column)));
        self.error_at(column, flaw.of(self.row.cell(column)), is_title)
    }

    /// Adds the cell's place to `error`, and in the first row the way past it, if that `may_be_title`.
    #[cold]
    pub fn error_at(&self, column: usize, mut error: Error, may_be_title: bool) -> Error {
        let line = self.row.line;
        if may_be_title && (self.sample.rows.first()).is_some_and(|first| first.line == line) {
            error = anyhow!("{error}; if the values start below, pass --skip-lines {line}");
        }
        error.context(self.place(column))
    }

    /// Names a cell of the current row.
    pub fn place(&self, column: usize) -> String {
        format!("line {}, column {}", self.row.line, column + 1)
    }
}
