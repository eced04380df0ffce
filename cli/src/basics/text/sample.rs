//! The first rows of a table, and the separator that they show.

use std::collections::BTreeMap;

use anyhow::Result;
use memchr::memmem;

use super::lines::{Lines, SAMPLE_ROWS};
use super::number;
use super::rows::{Row, Rows};
use super::separator::Separator;

pub struct RowSample {
    pub separator: Separator,
    pub rows: Vec<Row>,
    /// The number of cells in a usual row.
    pub width: usize,
    /// As `width`, less the columns at the end that are always empty.
    pub used_width: usize,
    /// Whether no row follows these.
    pub is_whole: bool,
    /// How many of the rows are titles or the header.
    pub start: usize,
    pub header: Option<Row>,
}

impl RowSample {
    pub fn take(lines: &mut Lines, separator: Separator) -> Result<Self> {
        let mut reader = Rows::new(lines.preview()?, separator);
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
            start: 0,
            header: None,
        })
    }

    /// For a text with one value a line, below any lines of words.
    pub fn of_one_column(lines: &mut Lines) -> Result<Self> {
        let mut sample = Self::take(lines, lines.options.separator.unwrap_or(Separator::None))?;
        if !lines.options.all_rows {
            sample.start = sample.rows_of_words();
            sample.header = sample.rows[..sample.start].last().cloned();
        }
        Ok(sample)
    }

    /// Takes the sample with the separator that is given, or else the mark that parts its rows most
    /// evenly, or else spaces.
    pub fn detect(lines: &mut Lines) -> Result<Self> {
        if let Some(given) = lines.options.separator {
            return Self::take(lines, given);
        }
        let mut tables = Vec::new();
        for mark in Separator::MARKS.into_iter().rev() {
            if mark.occurs_in(lines.peek()?) {
                let sample = Self::take(lines, mark)?;
                tables.extend(Some(sample).filter(|it| it.is_table(lines.is_spreadsheet)));
            }
        }
        let marked = (tables.into_iter()).max_by_key(|it| it.count(|row| row.len() == it.width));
        let spaced = Self::take(lines, Separator::SPACES)?;
        if !lines.is_spreadsheet {
            return match marked {
                Some(marked) => marked.unless_nodes_hold_a_separator(spaced),
                None => Ok(spaced),
            };
        }
        let whole = Self::take(lines, Separator::None)?;
        let has_numbers = spaced.count(|row| row.cells().any(number::is_number)) > 0;
        Ok(match marked {
            _ if whole.is_one_column_of_numbers() => whole,
            Some(marked) => marked,
            None if spaced.is_table(true) && has_numbers => spaced,
            None => whole,
        })
    }

    /// Another separator within the first two cells may part them, or be part of names.
    fn unless_nodes_hold_a_separator(self, spaced: Self) -> Result<Self> {
        let rows_with = |other: Separator| {
            let has_other = |row: &Row, at| !row.is_quoted(at) && other.occurs_in(row.cell(at));
            self.count(|row| (0..2).any(|at| has_other(row, at) && !number::is_value(row.cell(at))))
        };
        let is_pair = |row: &Row| (0..2).all(|at| number::is_number(row.cell(at)));
        if rows_with(Separator::SPACES) > 0 && spaced.count(is_pair) > self.count(is_pair) {
            return Ok(spaced);
        }
        let mut others = Separator::MARKS.into_iter().chain([Separator::SPACES]);
        match others.find(|&other| rows_with(other) == self.rows.len()) {
            Some(other) if self.separator != Separator::TAB => Err(self.separator.or(other)),
            _ => Ok(self),
        }
    }

    /// The rows below the titles and the header.
    pub fn body(&self) -> &[Row] {
        &self.rows[self.start..]
    }

    /// The cells of a column of the body.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.body().iter().map(move |row| row.cell(column))
    }

    fn count(&self, fits: impl Fn(&Row) -> bool) -> usize {
        self.rows.iter().filter(|row| fits(row)).count()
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

    /// Whether at least half of the rows have several cells. A spreadsheet's titles do not count.
    fn is_table(&self, is_spreadsheet: bool) -> bool {
        let titles = (self.rows.iter()).take_while(|row| is_spreadsheet && row.len() == 1);
        // The commas of networkx's attributes part nothing.
        let is_cut = |row: &Row| {
            row.len() > 1 && (is_spreadsheet || memmem::find(row.cell(0), b" {").is_none())
        };
        self.count(is_cut) * 2 >= (self.rows.len() - titles.count()).max(1)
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
