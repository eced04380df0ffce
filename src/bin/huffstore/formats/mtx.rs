//! Matrix Market's coordinate format: a list of columns a row, and the values beside it.

use anyhow::{Context, Result, bail, ensure};

use crate::graph::GraphBuilder;
use crate::import::Import;
use crate::text::number::DecimalMark;
use crate::text::{Dialect, Head, Lines, Table, TextOptions, quoted, readable};

const BANNER: &str = "%%matrixmarket";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    Pattern,
    Integer,
    Real,
    Complex,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

pub fn has_banner(text: &[u8]) -> bool {
    let start = text.trim_ascii_start().get(..BANNER.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(BANNER.as_bytes()))
}

pub fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let (field, symmetry) = read_banner(&mut lines)?;
    // The format fixes the decimal mark.
    let options = TextOptions {
        decimal: import.options.text.decimal.or(Some(DecimalMark::Point)),
        ..import.options.text
    };
    let sample = Table::sample(&mut lines, Dialect::Numbers, &options)?;
    let mut table = Table::new(lines, &sample, Head(&[]), Dialect::Numbers, &options);
    let matrix = Matrix::read_size(&mut table, field, symmetry)?;
    if matches!(field, Field::Real | Field::Complex) {
        import.note("its values are not integers, so only their places are kept".to_owned());
    }
    match field {
        Field::Integer => matrix.read_entries::<3>(&mut table, import),
        _ => matrix.read_entries::<2>(&mut table, import),
    }
}

fn read_banner(lines: &mut Lines) -> Result<(Field, Symmetry)> {
    let (line, text) = loop {
        match lines.next()? {
            Some((_, text)) if text.trim_ascii().is_empty() => {}
            Some((line, text)) => break (line, text.to_vec()),
            None => bail!("it is empty, where a %%MatrixMarket banner is expected"),
        }
    };
    let banner = readable(&text).to_lowercase();
    let words: Vec<_> = banner.split_whitespace().collect();
    let (field, symmetry) = match words[..] {
        [
            BANNER | "%matrixmarket",
            "matrix",
            "coordinate",
            field,
            symmetry,
        ] => (field, symmetry),
        [BANNER, "matrix", "array", ..] => {
            bail!("line {line}: it is a dense array, and only the coordinate layout is read")
        }
        _ => bail!(
            "line {line}: {} is not the banner \"%%MatrixMarket matrix coordinate FIELD SYMMETRY\"",
            quoted(&text)
        ),
    };
    let field = match field {
        "pattern" => Field::Pattern,
        "integer" | "unsigned-integer" => Field::Integer,
        "real" | "double" => Field::Real,
        "complex" => Field::Complex,
        _ => bail!("line {line}: \"{field}\" is not pattern, integer, real or complex"),
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" | "hermitian" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        _ => bail!(
            "line {line}: \"{symmetry}\" is not general, symmetric, skew-symmetric or hermitian"
        ),
    };
    Ok((field, symmetry))
}

struct Matrix {
    field: Field,
    symmetry: Symmetry,
    rows: u64,
    columns: u64,
    entries: u64,
}

impl Matrix {
    fn read_size(table: &mut Table, field: Field, symmetry: Symmetry) -> Result<Self> {
        ensure!(
            table.advance()?,
            "it ends before the line that gives its size"
        );
        let line = table.row().line;
        ensure!(
            table.row().used_len() == 3,
            "line {line}: expected the numbers of rows, columns and entries"
        );
        let count = |column| {
            let count = u64::try_from(table.integer(column)?).ok();
            count.with_context(|| format!("{}: the size is negative", table.place(column)))
        };
        let (rows, columns, entries) = (count(0)?, count(1)?, count(2)?);
        ensure!(
            symmetry == Symmetry::General || rows == columns,
            "line {line}: a symmetric matrix cannot have {rows} rows and {columns} columns"
        );
        Ok(Self {
            field,
            symmetry,
            rows,
            columns,
            entries,
        })
    }

    /// `N` is 3 if the values are kept.
    fn read_entries<const N: usize>(&self, table: &mut Table, import: &Import) -> Result<()> {
        let mut graph = GraphBuilder::<N>::for_matrix(import, self.rows, self.columns);
        for read in 0..self.entries {
            ensure!(
                table.advance()?,
                "it is cut off after {read} of {} entries",
                self.entries
            );
            let line = table.row().line;
            let (row, column, value) = self.entry(table)?;
            let mut add = |row, column, value: i128| {
                let value = i64::try_from(value)
                    .ok()
                    .with_context(|| format!("{value} does not fit i64"))?;
                graph.add(std::array::from_fn(|at| {
                    [row, column, value.cast_unsigned()][at]
                }))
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
            "line {}: more follows the {} entries that it declares",
            table.row().line,
            self.entries
        );
        graph.finish()
    }

    /// The current row's place, counted from 0, and its value if that is an integer.
    fn entry(&self, table: &Table) -> Result<(u64, u64, i128)> {
        let expected = match self.field {
            Field::Pattern => 2,
            Field::Integer | Field::Real => 3,
            Field::Complex => 4,
        };
        let found = table.row().used_len();
        ensure!(
            found == expected,
            "line {}: the banner calls for {expected} numbers a line, and here are {found}",
            table.row().line
        );
        let index = |column, size: u64| {
            let index = table.integer(column)?;
            ensure!(
                (1..=size.into()).contains(&index),
                "{}: the index {index} is outside 1 to {size}",
                table.place(column)
            );
            Ok(index as u64 - 1)
        };
        let (row, column) = (index(0, self.rows)?, index(1, self.columns)?);
        let value = if self.field == Field::Integer {
            table.integer(2)?
        } else {
            0
        };
        Ok((row, column, value))
    }
}
