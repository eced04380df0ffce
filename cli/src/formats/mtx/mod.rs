//! Matrix Market's coordinate format: a list of columns a row, and the values beside it.

mod banner;
mod size;

use anyhow::{Context, Result, ensure};
use huffstore::ValueType;

use self::banner::{Field, Symmetry, is_matrix_market, read_banner};
use self::size::MatrixSize;
use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::graph::{EdgeValue, GraphBuilder, ValueColumn};
use crate::basics::import::{Import, Repeats};
use crate::basics::text::number::{self, DecimalMark};
use crate::basics::text::{Lines, Notation, RowSample, TextTable};

pub static FORMAT: Format = Format {
    extensions: &["mtx"],
    signature: Some(is_matrix_market),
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
    lines.options.decimal.get_or_insert(DecimalMark::Point);
    let comments = lines.opening_comments()?;
    let sample = RowSample::detect(&mut lines)?;
    let size = MatrixSize::in_comment(&comments, &sample);
    let mut table = TextTable::new(lines, &sample)?;
    let size = size.map_or_else(|| MatrixSize::read(&mut table), Ok)?;
    let (rows, columns, entries) = (size.rows, size.columns, size.entries);
    let value_columns = match field {
        Field::Pattern => Vec::new(),
        Field::Integer => vec![ValueColumn::of_numbers(None)],
        Field::Real => vec![ValueColumn::of_type(None, ValueType::F64)],
        Field::Complex => ValueColumn::of_complex(ValueType::F64),
    };
    let width = 2 + value_columns.len();
    let mut values = vec![EdgeValue::default(); value_columns.len()];
    let mut graph = GraphBuilder::for_matrix(import, rows, columns)?;
    graph.set_columns(value_columns, Some(Repeats::Sum))?;
    for read in 0..entries {
        ensure!(
            table.advance()?,
            "it is cut off after {read} of {entries} entries"
        );
        let (line, found) = (table.row().line, table.row().used_len());
        ensure!(
            found >= width && !number::is_number(table.row().cell(width)),
            "line {line}: the banner calls for {width} numbers a line, and here are {found}"
        );
        let place = [index(&table, 0, rows)?, index(&table, 1, columns)?];
        for (value, column) in values.iter_mut().zip(2..) {
            *value = value_of(&table, column, field, import)?;
        }
        let added = add(place, symmetry, size, &mut values, &mut graph);
        added.with_context(|| format!("line {line}"))?;
    }
    ensure!(
        !table.advance()?,
        "line {}: more follows the {entries} entries that it declares",
        table.row().line
    );
    graph.finish_from_one()
}

fn value_of(table: &TextTable, column: usize, field: Field, import: &Import) -> Result<EdgeValue> {
    if field == Field::Integer {
        return table.integer(column).map(EdgeValue::integer);
    }
    let cell = table.row().cell(column);
    let notation = Notation::of_programs(import.options.text.decimal, cell);
    if notation.mark == Some(DecimalMark::Point)
        && let Some(float) = finite_float(cell)
    {
        return Ok(EdgeValue::float(float));
    }
    let value = EdgeValue::parse(cell, notation);
    (value.map(EdgeValue::rounded)).with_context(|| table.place(column))
}

/// Adds an entry, and the mirror image that it stands for.
fn add(
    [row, column]: [u64; 2],
    symmetry: Symmetry,
    size: MatrixSize,
    values: &mut [EdgeValue],
    graph: &mut GraphBuilder,
) -> Result<()> {
    if symmetry == Symmetry::General || row == column {
        return graph.add_with([row, column], values);
    }
    ensure!(
        column < size.rows && row < size.columns,
        "the matrix is symmetric but not square, and has no room for this entry's mirror image"
    );
    if symmetry == Symmetry::Symmetric {
        return graph.add_both_ways([row, column], values);
    }
    graph.add_with([row, column], values)?;
    // A conjugate keeps its real part.
    let kept = usize::from(symmetry == Symmetry::Hermitian);
    for value in values.iter_mut().skip(kept) {
        *value = value.negated()?;
    }
    graph.add_with([column, row], values)
}

/// The nearest float to a number of any length. Fortran writes a `D` before the exponent.
fn finite_float(cell: &[u8]) -> Option<f64> {
    let text = str::from_utf8(cell).ok()?;
    let float = (text.parse()).or_else(|_| text.replace(['D', 'd'], "e").parse::<f64>());
    float.ok().filter(|float| float.is_finite())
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
