//! The line that gives a matrix's numbers of rows, columns and entries.

use anyhow::{Context, Result, ensure};

use crate::basics::text::{Row, RowSample, Separator, TextTable, number};

#[derive(Clone, Copy)]
pub struct MatrixSize {
    pub rows: u64,
    pub columns: u64,
    pub entries: u64,
}

impl MatrixSize {
    pub fn read(table: &mut TextTable) -> Result<Self> {
        ensure!(
            table.advance()?,
            "it ends before the line that gives its size"
        );
        ensure!(
            table.row().used_len() == 3 && table.row().cells().take(3).all(number::is_number),
            "line {}: expected the numbers of rows, columns and entries",
            table.row().line
        );
        let count = |column| {
            let count = u64::try_from(table.integer(column)?).ok();
            count.with_context(|| format!("{}: the size is negative", table.place(column)))
        };
        Ok(Self {
            rows: count(0)?,
            columns: count(1)?,
            entries: count(2)?,
        })
    }

    fn of(counts: Vec<u64>) -> Option<Self> {
        let [rows, columns, entries] = counts.try_into().ok()?;
        Some(Self {
            rows,
            columns,
            entries,
        })
    }

    pub fn in_row(row: &Row) -> Option<Self> {
        Self::of(row.counts()?)
    }

    /// Finds the size in a comment, where some collections put it so that the file is an edge list
    /// too. A comment is used only if it agrees with the rows, and the first row is not itself a
    /// size that does.
    pub fn in_comment(comments: &[String], sample: &RowSample) -> Option<Self> {
        let (first, below) = sample.rows.split_first()?;
        if Self::in_row(first).is_some_and(|size| size.suits(below, sample.is_whole)) {
            return None;
        }
        let mut sizes = comments.iter().rev().filter_map(|comment| {
            let cells = Separator::Spaces.split(comment.trim_start_matches('%').as_bytes());
            Self::of(cells.map(number::parse_count).collect::<Option<_>>()?)
        });
        sizes.find(|size| size.suits(&sample.rows, sample.is_whole))
    }

    /// Whether `rows` could be the first entries of such a matrix or, if `is_whole`, all of them.
    fn suits(self, rows: &[Row], is_whole: bool) -> bool {
        let count = rows.len() as u64;
        (count == self.entries || count < self.entries && !is_whole) && self.holds(rows)
    }

    /// Whether the indices in `rows` lie within such a matrix.
    pub fn holds(self, rows: &[Row]) -> bool {
        let is_within = |cell, size| number::parse_count(cell).is_none_or(|index| index <= size);
        rows.iter()
            .all(|row| is_within(row.cell(0), self.rows) && is_within(row.cell(1), self.columns))
    }
}
