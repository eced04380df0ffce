//! Finds the titles and the header above the values of a table, and columns by their names.
//!
//! A doubtful row is taken for values. If that is wrong it gives an error, where skipping it would
//! lose values in silence.

use anyhow::{Result, bail, ensure};

use super::decode::{quoted, utf8};
use super::number::{self, is_meant_as_value};
use super::rows::Row;
use super::sample::RowSample;

/// A message names no more columns than this.
const LISTED_COLUMNS: usize = 30;

impl RowSample {
    /// How many rows of words stand above the values.
    pub fn rows_of_words(&self) -> usize {
        let mut count = 0;
        for (index, row) in self.rows.iter().enumerate() {
            // A full header is the last, unless a blank line below it or a leading `#` shows that it
            // is only a title.
            let is_header = |above: &Row| self.is_full(above) && !above.cell(0).starts_with(b"#");
            if count == index
                && row.empty_line_above.is_none()
                && row.used_len() > 0
                && self.rows[..count].last().is_some_and(is_header)
            {
                break;
            }
            // An export puts details such as `Rows,120` above its table.
            let is_detail = !is_meant_as_value(row.cell(0)) && row.used_len() != self.used_width;
            match self.is_names(index) {
                true if count == index || self.is_full(row) => count = index + 1,
                false if !is_detail => break,
                _ => {}
            }
        }
        count
    }

    fn is_names(&self, index: usize) -> bool {
        let (row, below) = (&self.rows[index], &self.rows[index + 1..]);
        row.used_len() > 0 && !row.cells().any(is_meant_as_value)
            || self.is_full(row) && row.cell(0).is_empty() && counts_rows(below)
    }

    /// Whether `row` has a cell for every column. An index column, the first, often has no name.
    pub fn is_full(&self, row: &Row) -> bool {
        row.used_len() == self.used_width && row.cells().skip(1).all(|cell| !cell.is_empty())
    }

    /// The rows down to the one with the first name among `wanted`, which may be numbers of columns too.
    pub fn rows_to_name(&self, wanted: &[String]) -> Option<usize> {
        let name = wanted
            .iter()
            .find(|it| self.column_of_number(it).is_none())?;
        let first_full = self.rows.iter().position(|row| self.is_full(row));
        let values_start = (self.rows.iter()).position(|row| is_meant_as_value(row.cell(0)));
        let is_header = |&index: &usize| {
            let Some(&column) = columns_called(&self.rows[index], name).first() else {
                return false;
            };
            let below = self.rows.get(index + 1).map(|below| below.cell(column));
            first_full.is_none_or(|first| index <= first)
                || !is_meant_as_value(name.as_bytes())
                    && below.is_some_and(is_meant_as_value)
                    && values_start.is_none_or(|start| index < start)
        };
        // A title may have the name too, so a row with a cell for every column comes first.
        let found = (0..self.rows.len()).filter(is_header);
        let index = found.min_by_key(|&index| self.rows[index].used_len() != self.used_width)?;
        Some(index + 1)
    }

    /// Takes the first `count` rows for titles, and the last of them for the header if it `is_sure` or has
    /// several cells. Among spaces the words of a title are cells too, so a header must be full.
    pub fn start_below(&mut self, count: usize, is_sure: bool) -> Result<()> {
        let fits = |row: &Row| row.len() == self.width || row.used_len() == self.used_width;
        // R writes no cell above its row names.
        let is_of_r = |row: &Row| {
            row.len() + 1 == self.width && (row.is_quoted(0) || counts_rows(&self.rows[count..]))
        };
        let header = self.rows[..count].last().filter(|row| {
            let is_title = self.separator.is_runs() && !fits(row) && !is_of_r(row);
            is_sure || row.used_len() >= self.used_width.min(2) && !is_title
        });
        if let Some(header) = header {
            ensure!(
                fits(header),
                "line {0}: the header has {1} cells and the rows have {2}, so the names are in doubt; \
                 pass --skip-lines {0}, and choose columns by their numbers{3}",
                header.line,
                header.len(),
                self.width,
                self.rows.get(count).map_or("", Row::encoding_advice)
            );
        }
        (self.start, self.header) = (count, header.cloned());
        Ok(())
    }

    /// Whether the first column counts the rows.
    pub fn is_numbered(&self) -> bool {
        counts_rows(self.body())
    }

    /// Whether the header has no name for the first column, as pandas and R have none for their index.
    pub fn starts_without_name(&self) -> bool {
        (self.header.as_ref()).is_some_and(|header| matches!(header.cell(0), b"" | b"Unnamed: 0"))
    }

    /// Whether the first column is an index that only counts the rows, and so holds no data.
    pub fn has_index(&self) -> bool {
        self.starts_without_name() && self.is_numbered()
    }

    /// What the header calls a column.
    pub fn name_of(&self, column: usize) -> Option<&[u8]> {
        Some(self.header.as_ref()?.cell(column).trim_ascii()).filter(|name| !name.is_empty())
    }

    fn column_of_number(&self, wanted: &str) -> Option<usize> {
        let widest = self.rows.iter().map(Row::len).max()?;
        let column = wanted.trim().parse::<usize>().ok()?.checked_sub(1);
        column.filter(|&column| column < widest)
    }

    /// The column that `wanted` gives by its number from 1, or by its name.
    pub fn find_column(&self, wanted: &str) -> Result<usize> {
        let mut header = self.header.iter();
        let mut columns = Vec::from_iter(header.clone().flat_map(|it| columns_called(it, wanted)));
        columns.extend(
            self.column_of_number(wanted)
                .filter(|it| !columns.contains(it)),
        );
        let Some(&column) = columns.first() else {
            header.try_for_each(|it| it.cells().try_for_each(|name| utf8(name).map(drop)))?;
            let all = self.listing(0..self.used_width);
            bail!("there is no column \"{wanted}\", only {all}");
        };
        ensure!(
            columns.len() == 1,
            "{wanted:?} fits {}; pass a number with a plus sign in its place, such as +1",
            self.listing(columns)
        );
        Ok(column)
    }

    /// Names `columns` for a message, by the header or else the first row: `column 5 ("alt"), column 6 ("tz")`.
    pub fn listing(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let names = self.header.as_ref().or(self.body().first());
        let mut columns = columns
            .into_iter()
            .map(|at| match names.map(|names| names.cell(at)) {
                Some(name @ [_, ..]) => format!("column {} ({})", at + 1, quoted(name)),
                _ => format!("column {}", at + 1),
            });
        let mut listed = Vec::from_iter(columns.by_ref().take(LISTED_COLUMNS));
        listed.extend(columns.next().map(|_| "and more".to_owned()));
        listed.join(", ")
    }

    /// The note that tells the user which rows hold no values.
    pub fn note(&self) -> Option<String> {
        let last = self.rows[..self.start].last()?;
        let text = quoted(&Vec::from_iter(last.cells()).join(&b' '));
        Some(format!("the values start below line {}: {text}", last.line))
    }
}

/// The columns whose cell is exactly `name`, or else those that differ from it only in letter case,
/// in spaces, or in the `#` of a header that is a comment.
fn columns_called(row: &Row, name: &str) -> Vec<usize> {
    let bare = |name: &str| name.trim_start_matches('#').trim().to_lowercase();
    let matching = |fits: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..row.len()).filter(|&at| str::from_utf8(row.cell(at)).is_ok_and(fits)))
    };
    let exact = Some(matching(&|cell| cell == name)).filter(|exact| !exact.is_empty());
    exact.unwrap_or_else(|| matching(&|cell| bare(cell) == bare(name)))
}

/// Whether the first cells of `rows` count up by one from 0 or 1.
fn counts_rows(rows: &[Row]) -> bool {
    let numbers = || rows.iter().map(|row| number::parse_count(row.cell(0)));
    !rows.is_empty() && (0..2).any(|first| numbers().eq((first..).map(Some).take(rows.len())))
}
