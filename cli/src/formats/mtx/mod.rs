//! Matrix Market's coordinate format: a list of columns a row, and the values beside it.

mod banner;
mod size;
mod values;

use anyhow::{Context, Result, ensure};

use self::banner::{is_matrix_market, read_banner};
use self::size::MatrixSize;
use super::definition::{Format, FormatReader, GraphInput};
use super::{csv, edges};
use crate::basics::graph::{GraphBuilder, Repeats};
use crate::basics::import::Import;
use crate::basics::text::number::DecimalMark;
use crate::basics::text::{Dialect, Lines, Preamble, RowSample, TextOptions, TextTable};

pub use self::banner::{Field, Symmetry};
pub use self::values::MatrixValues;

pub static FORMAT: Format = Format {
    extensions: &["mtx"],
    signature: Some(is_matrix_market),
    overrules,
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "mtx",
        "A sparse Matrix Market file (.mtx)",
        FormatReader::Text(read),
    )
};

fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let (field, symmetry) = read_banner(&mut lines)?;
    // Matrix Market always uses a decimal point.
    let options = TextOptions {
        decimal: import.options.text.decimal.or(Some(DecimalMark::Point)),
        ..import.options.text
    };
    let comments = lines.opening_comments()?;
    let sample = TextTable::sample(&mut lines, Dialect::Numbers, &options)?;
    let size = MatrixSize::in_comment(&comments, &sample);
    import.note(size.map(|_| "its size is taken from a comment".to_owned()));
    let mut table = TextTable::new(lines, &sample, Preamble(&[]), Dialect::Numbers, &options);
    let size = size.map_or_else(|| MatrixSize::read(&mut table), Ok)?;
    let is_undirected = import.options.graph.undirected;
    note_if_not_square(size.rows, size.columns, import);
    let matrix = Matrix {
        field,
        symmetry,
        size,
    };
    let values = MatrixValues::new(field, symmetry, import)?;
    match (values.integer_type().is_some(), is_undirected) {
        (false, _) => matrix.read_entries::<2>(&mut table, values, import),
        (true, false) => matrix.read_entries::<3>(&mut table, values, import),
        (true, true) => matrix.read_entries::<4>(&mut table, values, import),
    }
}

pub fn note_if_not_square(rows: u64, columns: u64, import: &Import) {
    if import.options.graph.undirected && rows != columns {
        import.note(
            "it is not square, and --undirected takes row n and column n for one node".to_owned(),
        );
    }
}

/// A matrix that is read as edges would have its size stored as the first edge.
fn overrules(claimed: &Format, lines: &mut Lines, import: &Import) -> Result<bool> {
    let is_only_named_csv =
        claimed == &csv::FORMAT && !import.is_format_given && !import.options.has_column();
    Ok((claimed == &edges::FORMAT || is_only_named_csv) && has_size_line(lines)?)
}

/// Whether the text under the banner starts with the matrix's size, and not with an entry.
fn has_size_line(lines: &mut Lines) -> Result<bool> {
    let comments = lines.opening_comments()?;
    let sample = RowSample::detect(lines, Dialect::Numbers)?;
    let has_size = (sample.rows.split_first()).is_some_and(|(first, below)| {
        MatrixSize::in_row(first).is_some_and(|size| size.holds(below))
    });
    Ok(has_size && MatrixSize::in_comment(&comments, &sample).is_none())
}

struct Matrix {
    field: Field,
    symmetry: Symmetry,
    size: MatrixSize,
}

impl Matrix {
    /// `N` is the width of the graph builder's records, which depends on whether they have values.
    fn read_entries<const N: usize>(
        &self,
        table: &mut TextTable,
        mut values: MatrixValues,
        import: &Import,
    ) -> Result<()> {
        let MatrixSize {
            rows,
            columns,
            entries,
        } = self.size;
        let width = match self.field {
            Field::Pattern => 2,
            Field::Integer | Field::Real => 3,
            Field::Complex => 4,
        };
        let mut graph = GraphBuilder::<N>::for_matrix(import, rows, columns)?;
        let mut first_wide_line = None;
        for read in 0..entries {
            ensure!(
                table.advance()?,
                "it is cut off after {read} of {entries} entries"
            );
            let (line, found) = (table.row().line, table.row().used_len());
            ensure!(
                found >= width,
                "line {line}: the banner calls for {width} numbers a line, and here are {found}"
            );
            if found > width {
                first_wide_line.get_or_insert(line);
            }
            let (row, column) = (index(table, 0, rows)?, index(table, 1, columns)?);
            let value = values.read(table)?;
            let mut add = |row, column, value| {
                ensure!(
                    row < rows && column < columns,
                    "the matrix is symmetric but not square, and has no room for this entry's mirror image"
                );
                graph.add_weighted(row, column, values.word(value)?)
            };
            let added = add(row, column, value).and_then(|()| match self.symmetry {
                Symmetry::Symmetric if row != column => add(column, row, value),
                Symmetry::Skew if row != column => add(column, row, -value),
                _ => Ok(()),
            });
            added.with_context(|| format!("line {line}"))?;
        }
        ensure!(
            !table.advance()?,
            "line {}: more follows the {entries} entries that it declares",
            table.row().line
        );
        import.note(first_wide_line.map(|line| {
            format!("what follows the {width} numbers of an entry is ignored, from line {line} on")
        }));
        import.note(values.note());
        graph.finish_with_weights(values.integer_type(), Repeats::Sum)
    }
}

/// A row or column of the current entry, counted from 0.
fn index(table: &TextTable, column: usize, size: u64) -> Result<u64> {
    let index = table.integer(column)?;
    ensure!(
        (1..=size.into()).contains(&index),
        "{}: the index {index} is outside 1 to {size}",
        table.place(column)
    );
    Ok(index as u64 - 1)
}
