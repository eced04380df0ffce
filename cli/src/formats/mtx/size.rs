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
        let (line, size) = (table.row().line, table.row().counts().and_then(Self::of));
        size.with_context(|| {
            format!("line {line}: expected the numbers of rows, columns and entries")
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

    /// Finds the size in a comment, where some collections put it so that the file is an edge list
    /// too. A comment is used only if it agrees with the rows, and the first row is not itself a
    /// size that does.
    pub fn in_comment(comments: &[(u64, String)], sample: &RowSample) -> Option<Self> {
        let (first, below) = sample.rows.split_first()?;
        if (first.counts().and_then(Self::of))
            .is_some_and(|size| size.suits(below, sample.is_whole))
        {
            return None;
        }
        let mut sizes = comments.iter().rev().filter_map(|(_, comment)| {
            let cells = Separator::SPACES.split(comment.trim_start_matches('%').as_bytes());
            Self::of(cells.map(number::parse_count).collect::<Option<_>>()?)
        });
        sizes.find(|size| size.suits(&sample.rows, sample.is_whole))
    }

    /// Whether `rows` could be the first entries of such a matrix or, if `is_whole`, all of them.
    fn suits(self, rows: &[Row], is_whole: bool) -> bool {
        let count = rows.len() as u64;
        let is_within =
            |cell: &[u8], size| number::parse_count(cell).is_none_or(|index| index <= size);
        let holds =
            |row: &Row| is_within(row.cell(0), self.rows) && is_within(row.cell(1), self.columns);
        (count == self.entries || count < self.entries && !is_whole) && rows.iter().all(holds)
    }
}
