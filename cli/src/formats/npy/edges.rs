//! An array of two dimensions as an edge list: an edge a row, or an edge a column.

use std::io::{self, Read, Seek};

use anyhow::{Context, Result, bail, ensure};
use huffstore::ValueType;

use super::header::{NpyHeader, ensure_nothing_follows};
use crate::basics::array::ArrayReader;
use crate::basics::graph::{EdgeValue, GraphBuilder, ValueColumn, node_id};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::values::types;

/// Adds an edge, given its number and the words of its chosen fields.
type AddEdge<'a> = &'a mut dyn FnMut(u64, &[u64]) -> Result<()>;

/// Stores the array that follows `header` as a graph.
pub fn read_edges(input: Input, header: &NpyHeader, import: &Import) -> Result<()> {
    let layout = EdgeLayout::of(header, import)?;
    let (of, bytes) = (header.element.value_type()?, header.element.bytes);
    ensure!(
        types::is_number(of),
        "it holds {of} values, which are no node ids"
    );
    let mut graph = GraphBuilder::new(import);
    graph.set_columns(
        vec![ValueColumn::of_type(None, of); layout.fields.len() - 2],
        None,
    )?;
    let mut values = Vec::new();
    let add: AddEdge = &mut |number, words| {
        let node = |end: usize| match of {
            ValueType::Integer(of) => node_id(words[end], of),
            _ => float_id(types::float_of(words[end], of), bytes),
        };
        values.clear();
        values.extend(words[2..].iter().map(|&word| EdgeValue::stated(word)));
        let added = node(0).and_then(|source| graph.add_with([source, node(1)?], &values));
        added.with_context(|| format!("edge {number}"))
    };
    let rest = match layout.is_edge_a_row == header.is_fortran_order {
        true => layout.read_apart(input, header, import, add)?,
        false => layout.read_together(header.values(input)?, add)?,
    };
    ensure_nothing_follows(rest)?;
    graph.finish()
}

/// The node id in a float of that many `bytes`. An array has one type, so weights make floats of the ids.
fn float_id(float: f64, bytes: u64) -> Result<u64> {
    let digits = match bytes {
        2 => 11,
        4 => f32::MANTISSA_DIGITS,
        _ => f64::MANTISSA_DIGITS,
    };
    ensure!(
        float >= 0.0 && float.fract() == 0.0,
        "{float} is no node id"
    );
    let id = float as u64;
    ensure!(
        id < 1 << digits,
        "the node id {float} may have been rounded, as a float of {bytes} bytes; save the ids as integers"
    );
    Ok(id)
}

struct EdgeLayout {
    is_edge_a_row: bool,
    edge_count: u64,
    /// How many numbers the array has for an edge.
    field_count: u64,
    /// Which of them are its source, its target and the values to keep.
    fields: Vec<u64>,
}

impl EdgeLayout {
    fn of(header: &NpyHeader, import: &Import) -> Result<Self> {
        let &[rows, columns] = &header.shape[..] else {
            bail!(
                "its shape is {:?}, and an array of edges is 2 by m or m by 2",
                header.shape
            );
        };
        let (is_edge_a_row, fields) = match (&import.options.columns, &import.options.rows) {
            (Some(chosen), _) => (true, numbers(chosen, "column", columns)?),
            (_, Some(chosen)) => (false, numbers(chosen, "row", rows)?),
            _ if (rows, columns) == (2, 2) => bail!(
                "it is 2 by 2, so an edge may be a row or a column; pass --rows 1,2 if the first row \
                 holds the sources, or --columns 1,2 if the first column does"
            ),
            _ if rows == 2 || columns == 2 => (columns == 2, vec![0, 1]),
            _ => bail!(
                "it is {rows} by {columns}, so an edge may be a row or a column; pass --columns S,T,V... \
                 or --rows S,T,V... with those that hold the sources, the targets and any values"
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
            fields,
        })
    }

    /// Reads an array in which the values of each edge lie side by side, and gives back the rest.
    fn read_together(&self, mut array: ArrayReader, add: AddEdge) -> Result<Input> {
        let (mut edge, mut field, mut chosen) = (0, 0, vec![0; self.fields.len()]);
        array.read_exactly(self.edge_count * self.field_count, |words| {
            for &word in words {
                if let Some(at) = self.fields.iter().position(|&wanted| wanted == field) {
                    chosen[at] = word;
                }
                field += 1;
                if field == self.field_count {
                    add(edge, &chosen)?;
                    (edge, field) = (edge + 1, 0);
                }
            }
            Ok(())
        })?;
        Ok(array.into_input())
    }

    /// Reads an array in which all sources lie together, and so do all targets. The input may be a
    /// stream, so all fields but the last wait in temporary files.
    fn read_apart(
        &self,
        mut input: Input,
        header: &NpyHeader,
        import: &Import,
        add: AddEdge,
    ) -> Result<Input> {
        let field_bytes = self.edge_count.saturating_mul(header.element.bytes);
        let skip = |input: &mut Input, fields: u64| {
            let bytes = fields.saturating_mul(field_bytes);
            ensure!(input.skip_bytes(bytes)? == bytes, "it is cut off");
            Ok(())
        };
        let mut in_order = Vec::from_iter(self.fields.iter().copied().zip(0..));
        in_order.sort_unstable();
        let (last, last_at) = in_order.pop().expect("an edge has two ends");
        let (mut spools, mut next) = (Vec::new(), 0);
        for (field, at) in in_order {
            skip(&mut input, field - next)?;
            let mut spool = tempfile::spooled_tempfile_in(1 << 20, import.temp_dir);
            let copied = io::copy(&mut input.by_ref().take(field_bytes), &mut spool);
            ensure!(
                copied.context("copying to a temporary file (see --temp-dir)")? == field_bytes,
                "it is cut off"
            );
            spool.rewind()?;
            spools.push((at, header.values(Input::new(spool))?));
            next = field + 1;
        }
        skip(&mut input, last - next)?;

        let mut array = header.values(input)?.of_len(self.edge_count);
        let mut chosen = vec![0; self.fields.len()];
        for edge in 0..self.edge_count {
            for (at, spool) in &mut spools {
                chosen[*at] = spool.next_word()?;
            }
            chosen[last_at] = array.next_word()?;
            add(edge, &chosen)?;
        }
        let mut rest = array.into_input();
        skip(&mut rest, self.field_count - last - 1)?;
        Ok(rest)
    }
}

/// The rows or columns that the user has `chosen` from `count`, counted from 0.
fn numbers(chosen: &[String], noun: &str, count: u64) -> Result<Vec<u64>> {
    let mut fields = Vec::new();
    for text in chosen {
        let field = match text.parse::<u64>() {
            Ok(number) if (1..=count).contains(&number) => number - 1,
            _ => bail!("there is no {noun} {text}: the array has {count}, numbered from 1"),
        };
        ensure!(
            !fields.contains(&field),
            "--{noun}s names {noun} {text} twice"
        );
        fields.push(field);
    }
    Ok(fields)
}
