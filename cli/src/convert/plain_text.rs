//! Chooses among the formats of plain rows of numbers, which have no signature.

use anyhow::{Result, bail, ensure};

use crate::basics::import::Import;
use crate::basics::text::{Lines, Row, RowSample, Separator, number};
use crate::formats::{Format, csv, text, text_lists};

/// Any other extension may stand for a layout of its own.
const PLAIN_EXTENSIONS: [&str; 4] = ["", "txt", "text", "dat"];

/// Judges by the first rows, and refuses where two formats would read them differently.
pub fn format_of_rows(lines: &mut Lines, import: &Import) -> Result<&'static Format> {
    let extension = import.name.extension.as_str();
    ensure!(
        PLAIN_EXTENSIONS.contains(&extension)
            || number::parse_count(extension.as_bytes()).is_some(),
        "no format is known by the extension {extension:?}; pass --format, such as text for one \
         value a line, text-lists, csv or edges"
    );
    let whole_lines = RowSample::take(lines, Separator::None)?;
    if lines.options.separator == Some(Separator::None) || whole_lines.is_one_column_of_numbers() {
        return Ok(&text::FORMAT);
    }
    let sample = RowSample::detect(lines)?;
    let rows = &sample.rows[sample.rows_of_words()..];
    let widths = || rows.iter().map(Row::used_len);
    let are_lists = (rows.iter().flat_map(Row::cells)).all(number::is_meant_as_value);
    // If most rows have one cell, words are errors in a column of values.
    let is_narrow = widths().filter(|&width| width > 1).count() * 2 < rows.len().max(1);
    if is_narrow && (!are_lists || widths().all(|width| width <= 1)) {
        return Ok(&text::FORMAT);
    }
    let starts_as_edge = |row: &Row| (0..2).all(|at| number::parse(row.cell(at), None).is_ok());
    let are_edges = rows.iter().all(starts_as_edge);
    let is_table = widths().min() == widths().max();
    // A whole line such as `1,234` may be one value.
    let lines = &whole_lines.rows[whole_lines.rows_of_words()..];
    let are_values = lines.iter().all(|line| number::is_number(line.cell(0)));
    let may_have_count = may_start_with_count(rows, sample.is_whole);
    match (are_edges || are_values, are_lists) {
        (false, false) => return Ok(&csv::FORMAT),
        (false, true) if !is_table && !is_narrow && !may_have_count => {
            return Ok(&text_lists::FORMAT);
        }
        _ => {}
    }
    let advice = [
        (are_values, "--format text if each line is one number"),
        (
            are_edges && is_table,
            "--format edges if each line is an edge",
        ),
        (are_lists, "--format text-lists if each line is a list"),
        (
            are_lists && may_have_count,
            "--format metis or --skip-lines if the first line has counts",
        ),
        (
            are_edges && !is_table,
            "--format adjlist if it is a node and its neighbours",
        ),
        (is_table, "--format csv to read columns"),
    ];
    let advice = Vec::from_iter(advice.iter().filter(|it| it.0).map(|it| it.1));
    bail!(
        "its content does not settle its format; pass {}",
        advice.join(", or ")
    )
}

/// Whether the first number may count the lines below it or bound their ids, as in a METIS graph.
fn may_start_with_count(rows: &[Row], is_whole: bool) -> bool {
    let [first, .., last] = rows else {
        return false;
    };
    let count = number::parse_count(first.cell(0)).filter(|_| first.used_len() <= 4);
    let lines = Some(last.line - first.line);
    let ids = rows[1..]
        .iter()
        .flat_map(Row::cells)
        .map(number::parse_count);
    count == lines || count > lines && (!is_whole || Some(count) >= ids.max())
}
