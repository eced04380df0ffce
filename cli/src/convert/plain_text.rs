//! Chooses among the formats of plain rows of numbers, which have no signature.

use anyhow::{Result, bail};

use crate::basics::import::Import;
use crate::basics::text::{Dialect, Lines, Preamble, Row, RowSample, Separator, number};
use crate::formats::{Format, csv, edges, text, text_lists};

#[derive(Clone, Copy, PartialEq, Eq)]
enum RowLayout {
    Text,
    TextLists,
    Csv,
    Edges,
}

impl RowLayout {
    fn format(self) -> &'static Format {
        match self {
            Self::Text => &text::FORMAT,
            Self::TextLists => &text_lists::FORMAT,
            Self::Csv => &csv::FORMAT,
            Self::Edges => &edges::FORMAT,
        }
    }
}

/// Judges by the first rows, and refuses to guess where two formats would read them differently.
pub fn guess_format(lines: &mut Lines, import: &Import) -> Result<&'static Format> {
    let whole_lines = RowSample::take(lines, Separator::None, Dialect::Numbers)?;
    let separator = import.options.text.separator;
    if separator == Some(Separator::None) || whole_lines.is_one_column_of_numbers() {
        return Ok(&text::FORMAT);
    }
    let sample = match separator {
        Some(separator) => RowSample::take(lines, separator, Dialect::Numbers)?,
        None => RowSample::detect(lines, Dialect::Numbers)?,
    };
    let rows = &sample.rows[Preamble::find(&sample).0.len()..];
    let mut fitting = layouts_of_rows(rows);
    // A whole line that is a number, such as `1,234`, may be one value and not two cells.
    let is_number = |row: &Row| number::is_number(row.cell(0));
    if !fitting.contains(&RowLayout::Text) && whole_lines.rows.iter().any(is_number) {
        fitting.extend((fitting != [RowLayout::TextLists]).then_some(RowLayout::Text));
    }
    let first = match fitting[..] {
        [] => return Ok(&csv::FORMAT),
        [only] => return Ok(only.format()),
        [first, ..] => first,
    };
    // Several layouts fit, so the user must choose. Advise only those that would read the sample.
    let values = &whole_lines.rows[Preamble::find(&whole_lines).0.len()..];
    let advice = fitting.iter().filter_map(|layout| match layout {
        RowLayout::Text if values.iter().all(is_number) => {
            Some("--format text if each line is one number")
        }
        RowLayout::Edges if edges::could_be_edges(rows) => {
            Some("--format edges if each line is an edge")
        }
        RowLayout::TextLists => Some("--format text-lists if each line is a list"),
        RowLayout::Csv => Some("--format csv to read one column"),
        _ => None,
    });
    let advice: Vec<_> = advice.collect();
    if advice.is_empty() {
        return Ok(first.format());
    }
    bail!(
        "its content does not settle its format; pass {}",
        advice.join(", or ")
    )
}

/// The layouts that fit these rows of values.
fn layouts_of_rows(rows: &[Row]) -> Vec<RowLayout> {
    let lengths = || rows.iter().map(Row::used_len);
    // If most rows have one cell, the others are errors in a column of values, or longer lists.
    if lengths().filter(|&length| length > 1).count() * 2 < rows.len().max(1) {
        let is_text = lengths().all(|length| length <= 1) || !rows.iter().all(is_list);
        return [RowLayout::Text, RowLayout::TextLists][..if is_text { 1 } else { 2 }].to_vec();
    }
    let starts_as_edge = |row: &Row| (0..2).all(|at| number::parse(row.cell(at), None).is_ok());
    let fits = [
        (RowLayout::Edges, rows.iter().all(starts_as_edge)),
        (RowLayout::TextLists, rows.iter().all(is_list)),
        (RowLayout::Csv, lengths().min() == lengths().max()),
    ];
    let fitting = fits.into_iter().filter(|&(_, fits)| fits);
    fitting.map(|(layout, _)| layout).collect()
}

fn is_list(row: &Row) -> bool {
    row.cells()
        .take(row.used_len())
        .all(number::is_meant_as_value)
}
