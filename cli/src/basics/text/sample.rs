//! The first rows of a table, and the separator that they show.

use std::collections::BTreeMap;

use anyhow::Result;

use super::lines::Lines;
use super::number::{self, DecimalMark};
use super::rows::{Dialect, Row, Rows};
use super::separator::{Separator, spaces_or};

const SAMPLE_ROWS: usize = 1000;

pub struct RowSample {
    pub separator: Separator,
    pub rows: Vec<Row>,
    /// The number of cells in a usual row.
    pub width: usize,
    /// As `width`, less the columns at the end that are always empty.
    pub used_width: usize,
    /// Whether no row follows these.
    pub is_whole: bool,
}

impl RowSample {
    pub fn take(lines: &mut Lines, separator: Separator, dialect: Dialect) -> Result<Self> {
        let mut reader = Rows::new(lines.preview()?, separator, dialect);
        let (mut rows, mut is_whole) = (Vec::new(), false);
        for _ in 0..SAMPLE_ROWS {
            let mut row = Row::default();
            match reader.read(&mut row) {
                Ok(true) => rows.push(row),
                Ok(false) => {
                    is_whole = lines.is_all_in_peek()?;
                    break;
                }
                // The error may come from trying a wrong separator. If it is real, the full read
                // will report it.
                Err(_) => {}
            }
        }
        let width = usual_width(&rows);
        let usual_rows = rows.iter().filter(|row| row.len() == width);
        let used_width = usual_rows.map(Row::used_len).max().unwrap_or(0);
        Ok(Self {
            separator,
            rows,
            width,
            used_width,
            is_whole,
        })
    }

    /// Takes the sample with the separator that suits the text best.
    pub fn detect(lines: &mut Lines, dialect: Dialect) -> Result<Self> {
        if dialect == Dialect::Names {
            return Self::detect_among_names(lines);
        }
        // Each mark is tried in the spreadsheet dialect, which never falls back on another
        // separator.
        let mut marked = Vec::new();
        for separator in Separator::MARKS {
            if separator.occurs_in(lines.peek()?) {
                marked.push(Self::take(lines, separator, Dialect::Spreadsheet)?);
            }
        }
        let spaced = Self::take(lines, Separator::Spaces, dialect)?;
        if dialect == Dialect::Numbers {
            // A mark is preferred to spaces, which would hide empty cells, unless it gives far
            // fewer rows of numbers.
            let enough = spaced.numeric_pairs().div_ceil(2).max(1);
            let by_start = marked
                .iter()
                .find(|sample| sample.numeric_pairs() >= enough);
            // The numbers may also stand behind a date or a name.
            let is_better = |sample: &&Self| {
                spaced.numeric_pairs() == 0
                    && sample.rows_of_numbers() >= spaced.rows_of_numbers().max(1)
            };
            return match by_start.or_else(|| marked.iter().find(is_better)) {
                Some(suitable) => Self::take(lines, suitable.separator, dialect),
                None => Ok(spaced),
            };
        }
        let whole = Self::take(lines, Separator::None, dialect)?;
        if whole.is_one_column_of_numbers() {
            return Ok(whole);
        }
        let tables = marked.into_iter().filter(Self::is_table);
        let best = tables.rev().max_by_key(Self::regularity);
        let spaced = Some(spaced).filter(|spaced| spaced.is_table() && spaced.regularity().1 > 0);
        Ok(best.or(spaced).unwrap_or(whole))
    }

    /// Names may hold spaces and marks alike. A mark is the separator if most rows have it, and not
    /// only within the `{...}` that networkx writes after an edge. If every row has spaces too, and
    /// no quotes show the cells, only a tab is sure.
    fn detect_among_names(lines: &mut Lines) -> Result<Self> {
        let is_cut =
            |row: &&Row| row.len() > 1 && memchr::memmem::find(row.cell(0), b" {").is_none();
        for separator in Separator::MARKS {
            let sample = Self::take(lines, separator, Dialect::Names)?;
            if sample.rows.iter().filter(is_cut).count() * 2 <= sample.rows.len() {
                continue;
            }
            let has_spaces = |row: &Row| row.cells().any(|cell| cell.contains(&b' '));
            if let Separator::Byte(mark @ b'!'..) = separator
                && sample.rows.iter().all(has_spaces)
                && !lines.peek()?.contains(&b'"')
            {
                return Err(spaces_or(mark));
            }
            return Ok(sample);
        }
        Self::take(lines, Separator::Spaces, Dialect::Names)
    }

    pub fn evident_mark(&self) -> Option<DecimalMark> {
        number::evident_mark(self.rows.iter().flat_map(Row::cells))
    }

    /// The number of rows that start with two numbers.
    fn numeric_pairs(&self) -> usize {
        let is_pair = |row: &&Row| (0..2).all(|index| number::is_number(row.cell(index)));
        self.rows.iter().filter(is_pair).count()
    }

    /// The number of rows with two numbers in any columns.
    fn rows_of_numbers(&self) -> usize {
        let has_two = |row: &&Row| {
            row.cells()
                .filter(|cell| number::is_number(cell))
                .nth(1)
                .is_some()
        };
        self.rows.iter().filter(has_two).count()
    }

    /// Whether each line below any titles is one value. If every line has a comma, they may be two
    /// columns.
    pub fn is_one_column_of_numbers(&self) -> bool {
        let lines: Vec<_> = self.rows.iter().map(|row| row.cell(0)).collect();
        let is_title = |line: &&&[u8]| !number::is_meant_as_value(line);
        let (titles, values) = lines.split_at(lines.iter().take_while(is_title).count());
        titles.last().is_none_or(|header| !header.contains(&b','))
            && values.iter().all(|line| number::is_value(line))
            && values.iter().any(|line| !line.contains(&b','))
    }

    /// Whether there are several columns in most rows below the titles.
    fn is_table(&self) -> bool {
        let titles = self.rows.iter().take_while(|row| row.len() == 1);
        let titles = titles.count();
        let body = &self.rows[titles..];
        let cut_rows = body.iter().filter(|row| row.len() > 1).count();
        let has_values_above = self.rows[..titles]
            .iter()
            .any(|row| number::is_number(row.cell(0)));
        cut_rows * 2 > body.len() && !has_values_above
    }

    /// A score for the separator: how many rows have the usual width, and how many numbers they
    /// hold.
    fn regularity(&self) -> (usize, usize) {
        let usual_rows = || self.rows.iter().filter(|row| row.len() == self.width);
        let cells = usual_rows().flat_map(Row::cells);
        let numbers = cells.filter(|cell| number::is_number(cell)).count();
        (usual_rows().count(), numbers)
    }
}

/// The most common width, with each row weighted by its number of cells so that titles count for
/// little.
fn usual_width(rows: &[Row]) -> usize {
    let mut cells_by_width = BTreeMap::<usize, usize>::new();
    for row in rows {
        *cells_by_width.entry(row.len()).or_default() += row.len();
    }
    let usual = cells_by_width.into_iter().max_by_key(|&(_, cells)| cells);
    usual.map_or(1, |(width, _)| width)
}
