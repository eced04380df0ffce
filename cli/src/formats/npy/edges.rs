//! An array of two dimensions as an edge list: an edge a row, or an edge a column.

use std::io::{self, Read, Seek};

use anyhow::{Context, Result, bail, ensure};

use super::header::{NpyHeader, ensure_nothing_follows};
use crate::basics::array::ArrayReader;
use crate::basics::graph::{GraphBuilder, node_id};
use crate::basics::import::Import;
use crate::basics::input::Input;

/// Adds an edge, given its number and the words of its ends.
type AddEdge<'a> = &'a mut dyn FnMut(u64, [u64; 2]) -> Result<()>;

/// Stores the array that follows `header` as a graph.
pub fn read_edges(input: Input, header: &NpyHeader, import: &Import) -> Result<()> {
    let layout = EdgeLayout::of(header, import)?;
    let integer_type = header.element.integer_type()?;
    let mut graph = GraphBuilder::new(import);
    let add: AddEdge = &mut |number, ends| {
        let [source, target] = ends.map(|word| node_id(word, integer_type));
        let added = source.and_then(|source| graph.add([source, target?]));
        added.with_context(|| format!("edge {number}"))
    };
    let rest = match layout.is_edge_a_row == header.is_fortran_order {
        true => layout.read_apart(input, header, import, add)?,
        false => layout.read_together(header.values(input)?, add)?,
    };
    ensure_nothing_follows(rest)?;
    graph.finish()
}

struct EdgeLayout {
    is_edge_a_row: bool,
    edge_count: u64,
    /// How many values an edge has, and which of them are its source and its target.
    field_count: u64,
    ends: [u64; 2],
}

impl EdgeLayout {
    fn of(header: &NpyHeader, import: &Import) -> Result<Self> {
        let &[rows, columns] = &header.shape[..] else {
            bail!(
                "its shape is {:?}, and an array of edges is 2 by m or m by 2",
                header.shape
            );
        };
        let (is_edge_a_row, ends) = match (&import.options.columns, &import.options.rows) {
            (Some(chosen), _) => (true, numbers(chosen, "column", columns)?),
            (_, Some(chosen)) => (false, numbers(chosen, "row", rows)?),
            _ if (rows, columns) == (2, 2) => bail!(
                "it is 2 by 2, so an edge may be a row or a column; pass --rows 1,2 if the first row \
                 holds the sources, or --columns 1,2 if the first column does"
            ),
            _ if rows == 2 || columns == 2 => (columns == 2, [0, 1]),
            _ => bail!(
                "it is {rows} by {columns}, and an array of edges is 2 by m or m by 2; \
                 pass --rows or --columns with those that hold the sources and the targets"
            ),
        };
        let (edge_count, field_count) = match is_edge_a_row {
            true => (rows, columns),
            false => (columns, rows),
        };
        Ok(Self {
            is_edge_a_row,
            edge_count,
            field_count,
            ends,
        })
    }

    /// Reads an array in which the values of each edge lie side by side, and gives back the rest.
    fn read_together(&self, mut array: ArrayReader, add: AddEdge) -> Result<Input> {
        let (mut edge, mut field, mut ends) = (0, 0, [0; 2]);
        array.read_exactly(self.edge_count * self.field_count, |words| {
            for &word in words {
                for side in (0..2).filter(|&side| self.ends[side] == field) {
                    ends[side] = word;
                }
                field += 1;
                if field == self.field_count {
                    add(edge, ends)?;
                    (edge, field) = (edge + 1, 0);
                }
            }
            Ok(())
        })?;
        Ok(array.into_input())
    }

    /// Reads an array in which all sources lie together, and so do all targets. The input may be a
    /// stream, so whichever come first wait in a temporary file.
    fn read_apart(
        &self,
        mut input: Input,
        header: &NpyHeader,
        import: &Import,
        add: AddEdge,
    ) -> Result<Input> {
        let field_bytes = self.edge_count.saturating_mul(header.element.bytes);
        let [first, second] = [
            self.ends[0].min(self.ends[1]),
            self.ends[0].max(self.ends[1]),
        ];
        let skip = |input: &mut Input, fields: u64| {
            let bytes = fields.saturating_mul(field_bytes);
            ensure!(input.skip_bytes(bytes)? == bytes, "it is cut off");
            Ok(())
        };
        skip(&mut input, first)?;
        let mut spool = tempfile::spooled_tempfile_in(1 << 20, import.temp_dir);
        let copied = io::copy(&mut input.by_ref().take(field_bytes), &mut spool);
        ensure!(
            copied.context("copying to a temporary file (see --temp-dir)")? == field_bytes,
            "it is cut off"
        );
        spool.rewind()?;
        skip(&mut input, second - first - 1)?;

        let mut earlier = header.values(Input::new(spool))?;
        let mut later = header.values(input)?.of_len(self.edge_count);
        for edge in 0..self.edge_count {
            let mut ends = [earlier.next_word()?, later.next_word()?];
            if self.ends[0] == second {
                ends.reverse();
            }
            add(edge, ends)?;
        }
        let mut rest = later.into_input();
        skip(&mut rest, self.field_count - second - 1)?;
        Ok(rest)
    }
}

/// The two rows or columns that the user has `chosen` from `count`, counted from 0.
fn numbers(chosen: &[String], noun: &str, count: u64) -> Result<[u64; 2]> {
    let number = |text: &String| match text.parse() {
        Ok(number) if (1..=count).contains(&number) => Ok(number - 1),
        _ => bail!("there is no {noun} {text}: the array has {count}, numbered from 1"),
    };
    ensure!(
        chosen.len() == 2,
        "only the sources and the targets of an array are read; for weights, save a sparse matrix"
    );
    let ends = [number(&chosen[0])?, number(&chosen[1])?];
    ensure!(
        ends[0] != ends[1],
        "the sources and the targets are both {noun} {}",
        chosen[0]
    );
    Ok(ends)
}
