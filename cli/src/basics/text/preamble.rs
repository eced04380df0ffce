//! Finds the preamble of a table: the titles and the header above its values.
//!
//! A doubtful row is taken for values. If that is wrong it gives an error, where skipping it would
//! lose values in silence.

use super::decode::{quoted, readable};
use super::number;
use super::rows::Row;
use super::sample::RowSample;

/// A message names no more columns than this.
const LISTED_COLUMNS: usize = 30;

/// The rows of a sample that stand above its values.
#[derive(Clone, Copy)]
pub struct Preamble<'a>(pub &'a [Row]);

impl<'a> Preamble<'a> {
    pub fn find(sample: &'a RowSample) -> Self {
        let mut preamble = Self(&[]);
        for (index, row) in sample.rows.iter().enumerate() {
            // A full header ends the preamble, unless a blank line below it or a leading `#` shows
            // that it is only a title.
            let is_complete = preamble.header().is_some_and(|header| {
                is_full(header, sample)
                    && header.line + 1 == row.line
                    && !header.cell(0).starts_with(b"#")
            });
            if is_complete {
                break;
            }
            if is_names(row, sample.rows.get(index + 1)) {
                if preamble.0.len() == index || is_full(row, sample) {
                    preamble = Self(&sample.rows[..=index]);
                }
            } else if !is_detail(row, sample) {
                break;
            }
        }
        preamble
    }

    /// This preamble, or an empty one if the user passed `--all-rows`.
    pub fn unless(self, all_rows: bool) -> Self {
        if all_rows { Self(&[]) } else { self }
    }

    /// The last row of the preamble.
    pub fn header(self) -> Option<&'a Row> {
        self.0.last()
    }

    /// Names `columns` for a message, such as `column 5 ("alt"), column 6 ("tz")`.
    pub fn listing(self, columns: impl IntoIterator<Item = usize>) -> String {
        let mut columns = columns.into_iter();
        let describe = |column: usize| match self.header().map(|header| header.cell(column)) {
            Some(name @ [_, ..]) => format!("column {} ({})", column + 1, quoted(name)),
            _ => format!("column {}", column + 1),
        };
        let mut listed: Vec<_> = columns
            .by_ref()
            .take(LISTED_COLUMNS)
            .map(describe)
            .collect();
        listed.extend(columns.next().map(|_| "and more".to_owned()));
        listed.join(", ")
    }

    /// The note that tells the user which lines were skipped.
    pub fn note(self) -> Option<String> {
        let (first, last) = (self.0.first()?, self.0.last()?);
        let cells: Vec<_> = last.cells().take(last.used_len()).collect();
        let text = quoted(&cells.join(&b' '));
        Some(match self.0.len() {
            1 => format!("line {} is taken for a header: {text}", last.line),
            _ => format!(
                "lines {} to {} are taken for titles and a header, the last being {text}",
                first.line, last.line
            ),
        })
    }
}

/// A column's name without its letter case, and without the `#` of a header that is a comment.
pub fn bare_name(name: &str) -> String {
    name.trim_start_matches('#').trim().to_lowercase()
}

/// The columns whose cell is exactly `name`, or if there are none, those with the same
/// [`bare_name`].
pub fn columns_called(row: &Row, name: &str) -> Vec<usize> {
    let matching = |fits: &dyn Fn(&str) -> bool| -> Vec<_> {
        (0..row.len())
            .filter(|&at| fits(&readable(row.cell(at))))
            .collect()
    };
    let exact = matching(&|cell| cell == name);
    if exact.is_empty() {
        matching(&|cell| bare_name(cell) == bare_name(name))
    } else {
        exact
    }
}

/// Beside another name and above a number, `true` is a name too, as in `true,predicted`.
fn is_names(row: &Row, below: Option<&Row>) -> bool {
    let is_name = |at| !number::is_meant_as_value(row.cell(at));
    let heads_numbers = |at| {
        number::is_boolean(row.cell(at)) && below.is_some_and(|it| number::is_number(it.cell(at)))
    };
    (0..row.used_len()).any(is_name) && (0..row.len()).all(|at| is_name(at) || heads_numbers(at))
}

/// Whether `row` has a cell for every column. An index column, the first, often has no name.
pub fn is_full(row: &Row, sample: &RowSample) -> bool {
    row.used_len() == sample.used_width && (1..row.used_len()).all(|at| !row.cell(at).is_empty())
}

/// Whether `row` could be a line of metadata that an export puts above its table, such as
/// `Rows,120`.
fn is_detail(row: &Row, sample: &RowSample) -> bool {
    !number::is_meant_as_value(row.cell(0)) && row.used_len() != sample.used_width
}
