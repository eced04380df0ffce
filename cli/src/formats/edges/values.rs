//! Finds the values that go with each edge, and reads them.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Result, anyhow, bail, ensure};
use huffstore::ValueType;

use super::columns::NodeColumns;
use crate::basics::graph::{EdgeValue, MAX_VALUES, ValueColumn};
use crate::basics::text::{Notation, Row, RowSample, TextTable, number, quoted, utf8};
use crate::basics::values::types;

/// Where in its row a value is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place<'a> {
    Column(usize),
    /// A key in the `{'weight': 2}` that networkx writes after an edge.
    Attribute(&'a [u8]),
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, text: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Column(column) => write!(text, "column {}", column + 1),
            Self::Attribute(key) => write!(text, "attribute {}", quoted(key)),
        }
    }
}

pub struct ValueCells<'a> {
    sample: &'a RowSample,
    nodes: &'a NodeColumns,
    /// The first column that may hold a value, which is past pandas' index.
    first_column: usize,
    /// The places of the values, each with its type if that is not one of numbers.
    kept: Vec<(Place<'a>, Option<ValueType>)>,
    /// The places that hold text in the sample, in order.
    text: Vec<Place<'a>>,
    values: Vec<EdgeValue>,
    pub first_text_line: Option<u64>,
}

impl<'a> ValueCells<'a> {
    /// The values are where `--columns` says, or else wherever the sample has any.
    pub fn find(sample: &'a RowSample, nodes: &'a NodeColumns) -> Result<Self> {
        let first_column = usize::from(sample.has_index() && nodes.chosen_values.is_none());
        let mut cells = BTreeMap::<_, Vec<_>>::new();
        let rows = sample.body().iter();
        let rows = rows.filter(|row| !sample.header.iter().any(|header| row.has_cells_of(header)));
        for (place, cell) in rows.flat_map(|row| other_cells(row, first_column, nodes)) {
            cells.entry(place).or_default().push(cell);
        }
        let (mut kept, text): (Vec<_>, _) = cells.keys().partition(|place| {
            let cells = &cells[place];
            cells.iter().any(|cell| number::is_number(cell)) || literal_type(cells).is_some()
        });
        if let Some(chosen) = &nodes.chosen_values {
            kept = chosen.iter().copied().map(Place::Column).collect();
        }
        let kept = Vec::from_iter(kept.into_iter().map(|place| {
            let of = cells.get(&place).and_then(|cells| literal_type(cells));
            (place, of.filter(|of| !of.is_float()))
        }));
        ensure!(
            kept.len() <= MAX_VALUES,
            "an edge can have at most {MAX_VALUES} values, and these have {}; pass --columns with the \
             source, the target and the values to keep, or --format adjlist if all are nodes",
            kept.len()
        );
        Ok(Self {
            sample,
            nodes,
            first_column,
            values: vec![EdgeValue::default(); kept.len()],
            kept,
            text,
            first_text_line: None,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub fn columns(&self) -> Result<Vec<ValueColumn>> {
        let column = |&(place, of): &(Place, Option<ValueType>)| {
            let name = match place {
                Place::Column(column) => self.sample.name_of(column),
                Place::Attribute(key) => Some(key),
            };
            let name = name.map(utf8).transpose()?;
            Ok(of.map_or(ValueColumn::of_numbers(name), |of| {
                ValueColumn::of_type(name, of)
            }))
        };
        self.kept.iter().map(column).collect()
    }

    /// The values of the current row.
    #[inline]
    pub fn read(&mut self, table: &TextTable) -> Result<&[EdgeValue]> {
        let row = table.row();
        if self.kept.is_empty() && row.len() <= 2 {
            return Ok(&[]);
        }
        let header = self.sample.header.as_ref();
        // A name with a separator in it shifts the cells after it.
        ensure!(
            header.is_none_or(|header| row.used_len() <= header.len()),
            "line {}: it has more cells than the header, so its columns are in doubt",
            row.line
        );
        self.read_cells(table).map_err(|error| {
            let [source, target] = self.nodes.ends.map(|column| column + 1);
            let others = match header {
                Some(_) => "",
                None => ", and if a line has a node and all its neighbours, --format adjlist",
            };
            anyhow!(
                "line {}, {error}; if only columns {source} and {target} are wanted as the nodes, \
                 pass --columns {source},{target}{others}",
                row.line
            )
        })?;
        Ok(&self.values)
    }

    fn read_cells(&mut self, table: &TextTable) -> Result<()> {
        let (row, mut is_read) = (table.row(), [false; MAX_VALUES]);
        for (place, cell) in other_cells(row, self.first_column, self.nodes) {
            if let Some(index) = self.kept.iter().position(|&(kept, _)| kept == place) {
                ensure!(!is_read[index], "{place}: it is given twice");
                let value = match (self.kept[index].1, place) {
                    (Some(of), _) => EdgeValue::parse_as(cell, of),
                    (None, Place::Column(column)) => EdgeValue::parse(cell, table.notation(column)),
                    (None, _) => EdgeValue::parse(cell, Notation::of_programs(None, cell)),
                };
                self.values[index] = value.map_err(|error| anyhow!("{place}: {error}"))?;
                is_read[index] = true;
            } else if self.nodes.chosen_values.is_none() {
                ensure!(
                    self.text.binary_search(&place).is_ok() || !number::is_number(cell),
                    "{place}: it has a value that the first edges lack"
                );
                ensure!(
                    !self.nodes.has_names
                        || self.sample.header.is_some()
                        || matches!(place, Place::Attribute(_)),
                    "{place}: it is a third name, so any two may be the nodes, or names hold the --separator"
                );
                self.first_text_line.get_or_insert(row.line);
            }
        }
        match self.kept.iter().zip(is_read).find(|&(_, is_read)| !is_read) {
            Some(((place, _), _)) => {
                bail!("{place}: the value is missing, and a store has no gaps")
            }
            None => Ok(()),
        }
    }
}

/// The type of `cells` if all are booleans, or times of one kind, or words such as `nan`.
fn literal_type(cells: &[&[u8]]) -> Option<ValueType> {
    // NaT is a time of any kind.
    let cells = cells.iter().filter(|&&cell| cell != b"NaT");
    let all = cells.map(|cell| number::parse_literal(cell).map(|(_, of)| of));
    all.reduce(|a, b| types::joined(a?, b?))?
}

/// What a row holds besides its nodes, from `first_column` on.
fn other_cells<'a>(
    row: &'a Row,
    first_column: usize,
    nodes: &NodeColumns,
) -> impl Iterator<Item = (Place<'a>, &'a [u8])> {
    let columns = (first_column..row.len()).filter(|column| !nodes.ends.contains(column));
    columns.flat_map(|column| {
        let (cell, braces) = match row.cell(column) {
            braces @ ([] | [b'{', b'}' | b'\'' | b'"', ..]) => (None, braces),
            cell => (Some((Place::Column(column), cell)), &[][..]),
        };
        cell.into_iter().chain(attributes(braces))
    })
}

/// The keys and values of `{'weight': 2}`, as Python or JSON writes it.
fn attributes(braces: &[u8]) -> impl Iterator<Item = (Place<'_>, &[u8])> {
    let words = (braces.split(|byte| b" ,{}".contains(byte)))
        .flat_map(|word| word.split_inclusive(|&byte| byte == b':'));
    (words.clone().zip(words.skip(1))).filter_map(|(key, value)| {
        let [key @ .., quote @ (b'\'' | b'"'), b':'] = key else {
            return None;
        };
        // NumPy 2 writes `np.float64(2.5)`.
        let value = match value {
            [b'n', b'p', b'.', call @ .., b')'] => call.rsplit(|&byte| byte == b'(').next()?,
            _ => value,
        };
        let key = key.strip_prefix(&[*quote]).unwrap_or(key);
        Some((Place::Attribute(key), value))
    })
}
