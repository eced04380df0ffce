//! Matrix Market's coordinate format: a list of columns a row, and the values beside it.

mod size;
mod values;

use anyhow::{Context, Result, bail, ensure};

use self::size::Size;
use self::values::Values;
use crate::graph::GraphBuilder;
use crate::import::Import;
use crate::text::number::DecimalMark;
use crate::text::{Dialect, Head, Lines, Sample, Table, TextOptions, quoted, readable};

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

pub fn read(mut lines: Lines, import: &Import) -> Result<()> {
    let (field, symmetry) = read_banner(&mut lines)?;
    // The format fixes the decimal mark.
    let options = TextOptions {
        decimal: import.options.text.decimal.or(Some(DecimalMark::Point)),
        ..import.options.text
    };
    let comments = lines.opening_comments()?;
    let sample = Table::sample(&mut lines, Dialect::Numbers, &options)?;
    let size = Size::in_comment(&comments, &sample);
    import.note(size.map(|_| "its size is taken from a comment".to_owned()));
    let mut table = Table::new(lines, &sample, Head(&[]), Dialect::Numbers, &options);
    let size = size.map_or_else(|| Size::read(&mut table), Ok)?;
    let is_undirected = import.options.graph.undirected;
    if is_undirected && size.rows != size.columns {
        import.note(
            "it is not square, and --undirected takes row n and column n for one node".to_owned(),
        );
    }
    let matrix = Matrix {
        field,
        symmetry,
        size,
    };
    let values = Values::new(&matrix, import)?;
    match (values.integer_type().is_some(), is_undirected) {
        (false, _) => matrix.read_entries::<2>(&mut table, values, import),
        (true, false) => matrix.read_entries::<3>(&mut table, values, import),
        (true, true) => matrix.read_entries::<4>(&mut table, values, import),
    }
}

/// Whether the text under a banner has its size where an edge list would have its first edge.
pub fn has_size_line(lines: &mut Lines) -> Result<bool> {
    let comments = lines.opening_comments()?;
    let sample = Sample::detect(lines, Dialect::Numbers)?;
    let has_size = (sample.rows.split_first())
        .is_some_and(|(first, below)| Size::in_row(first).is_some_and(|size| size.holds(below)));
    Ok(has_size && Size::in_comment(&comments, &sample).is_none())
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
            "%%matrixmarket" | "%matrixmarket",
            "matrix",
            "coordinate",
            field,
            symmetry,
            ..,
        ] => (field, symmetry),
        ["%%matrixmarket" | "%matrixmarket", "matrix", "array", ..] => {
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
    size: Size,
}

impl Matrix {
    /// `N` is the width of the graph builder's records, which depends on whether they have values.
    fn read_entries<const N: usize>(
        &self,
        table: &mut Table,
        mut values: Values,
        import: &Import,
    ) -> Result<()> {
        let Size {
            rows,
            columns,
            entries,
        } = self.size;
        let width = match self.field {
            Field::Pattern => 2,
            Field::Integer | Field::Real => 3,
            Field::Complex => 4,
        };
        let mut graph = GraphBuilder::<N>::for_matrix(import, rows, columns);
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
                let record = [row, column, values.word(value)?, 0];
                graph.add(std::array::from_fn(|at| record[at]))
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
        import.note(
            values
                .left_out
                .map(|cause| format!("{cause}, so only their places are kept")),
        );
        graph.finish_with_weights(values.integer_type())
    }
}

/// A row or column of the current entry, counted from 0.
fn index(table: &Table, column: usize, size: u64) -> Result<u64> {
    let index = table.integer(column)?;
    ensure!(
        (1..=size.into()).contains(&index),
        "{}: the index {index} is outside 1 to {size}",
        table.place(column)
    );
    Ok(index as u64 - 1)
}
