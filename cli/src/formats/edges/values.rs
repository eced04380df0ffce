//! Finds the values that go with each edge, and reads them.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Result, anyhow, bail, ensure};
use huffstore::ValueType;

use super::columns::NodeColumns;
use crate::basics::graph::{EdgeValue, MAX_VALUES, ValueColumn};
use crate::basics::import::Import;
use crate::basics::text::{
    Notation, Row, RowSample, Separator, TextTable, number, quoted, readable,
};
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
    nodes: &'a NodeColumns<'a>,
    is_spaced: bool,
    /// The places of the values, each with its type if that is not one of numbers.
    kept: Vec<(Place<'a>, Option<ValueType>)>,
    /// The places that hold text in the sample, in order.
    text: Vec<Place<'a>>,
    values: Vec<EdgeValue>,
    first_text_line: Option<u64>,
}

impl<'a> ValueCells<'a> {
    /// The values are where `--columns` says, or else wherever the sample has any.
    pub fn find(sample: &'a RowSample, nodes: &'a NodeColumns<'a>) -> Result<Self> {
        let is_spaced = sample.separator == Separator::Spaces;
        let mut cells = BTreeMap::<_, Vec<_>>::new();
        let rows = sample.rows[nodes.preamble.0.len()..].iter();
        for (place, cell) in rows.flat_map(|row| other_cells(row, nodes, is_spaced)) {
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
            nodes,
            is_spaced,
            values: vec![EdgeValue::default(); kept.len()],
            kept,
            text,
            first_text_line: None,
        })
    }

    /// `None` if the input has no rows to show them.
    pub fn columns(&self, sample: &RowSample) -> Option<Vec<ValueColumn>> {
        let header = (self.nodes.preamble.header()).filter(|_| self.nodes.has_header);
        let name = |&place: &Place<'a>| match place {
            Place::Column(column) => Some(header?.cell(column)).filter(|name| !name.is_empty()),
            Place::Attribute(key) => Some(key),
        };
        let column = |(place, of): &(_, Option<ValueType>)| {
            let name = name(place).map(readable);
            of.map_or(ValueColumn::of_numbers(name.as_deref()), |of| {
                ValueColumn::of_type(name.as_deref(), of)
            })
        };
        let has_rows = sample.rows.len() > self.nodes.preamble.0.len();
        has_rows.then(|| self.kept.iter().map(column).collect())
    }

    /// The values of the current row.
    #[inline]
    pub fn read(&mut self, table: &TextTable) -> Result<&[EdgeValue]> {
        let row = table.row();
        if !self.kept.is_empty() || row.len() > 2 && self.nodes.chosen_values.is_none() {
            self.read_cells(table).map_err(|error| {
                let [source, target] = self.nodes.ends.map(|column| column + 1);
                anyhow!(
                    "line {}, {error}; to keep only the nodes, pass --columns {source},{target}",
                    row.line
                )
            })?;
        }
        Ok(&self.values)
    }

    fn read_cells(&mut self, table: &TextTable) -> Result<()> {
        let (row, mut is_read) = (table.row(), [false; MAX_VALUES]);
        for (place, cell) in other_cells(row, self.nodes, self.is_spaced) {
            if let Some(index) = self.kept.iter().position(|&(kept, _)| kept == place) {
                ensure!(!is_read[index], "{place}: it is given twice");
                let value = match (self.kept[index].1, place) {
                    (Some(of), _) => EdgeValue::parse_as(cell, of),
                    (None, Place::Column(_)) => EdgeValue::parse(cell, table.notation()),
                    (None, _) => EdgeValue::parse(cell, Notation::of_programs(None, cell)),
                };
                self.values[index] = value.map_err(|error| anyhow!("{place}: {error}"))?;
                is_read[index] = true;
            } else if self.nodes.chosen_values.is_none() {
                ensure!(
                    self.text.binary_search(&place).is_ok() || !number::is_number(cell),
                    "{place}: it has a value that the first edges lack"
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

    pub fn note_on_text(&self, import: &Import) {
        let note = |line| format!("text beside the nodes is left out, from line {line} on");
        import.note(self.first_text_line.map(note));
    }
}

/// The type of `cells` if all are booleans, or times of one kind, or words such as `nan`.
fn literal_type(cells: &[&[u8]]) -> Option<ValueType> {
    // NaT is a time of any kind.
    let cells = cells.iter().filter(|&&cell| cell != b"NaT");
    let all = cells.map(|cell| number::parse_literal(cell).map(|(_, of)| of));
    all.reduce(|a, b| types::joined(a?, b?))?
}

/// What a row holds besides its nodes. The separator may also cut up attributes and comments, whose
/// words are no columns.
fn other_cells<'a>(
    row: &'a Row,
    nodes: &NodeColumns,
    is_spaced: bool,
) -> impl Iterator<Item = (Place<'a>, &'a [u8])> {
    let len = row.len();
    let has_keys = |column| matches!(row.cell(column), [b'{', b'\'' | b'"', ..]);
    let opens =
        |&column: &usize| has_keys(column) || is_spaced && row.cell(column).starts_with(b"{");
    let is_comment = move |cell: &[u8]| is_spaced && matches!(cell, [b'#' | b'%', ..]);
    let mut uncommented = (2..len).take_while(|&column| !is_comment(row.cell(column)));
    let (start, mut depth) = (uncommented.find(opens).unwrap_or(len), 0);
    let last = (start..len).find(|&column| {
        let count = |brace| {
            row.cell(column)
                .iter()
                .filter(|&&byte| byte == brace)
                .count() as isize
        };
        depth += count(b'{') - count(b'}');
        depth <= 0
    });
    let braces = start..last.map_or(len, |last| last + 1);
    // Braces without keys count as one column of text.
    let before = start + usize::from(start < len && !has_keys(start));
    let columns = ((0..before).chain(braces.end..len))
        .map(|column| (column, row.cell(column)))
        .filter(|&(column, cell)| !matches!(cell, b"" | b"{}") && nodes.may_be_value(column))
        .take_while(move |(_, cell)| !is_comment(cell))
        .map(|(column, cell)| (Place::Column(column), cell));
    columns.chain(attributes(braces.map(|column| row.cell(column))))
}

/// The keys and values in the cells of `{'weight': 2}`, as Python or JSON writes it.
fn attributes<'a>(
    cells: impl Iterator<Item = &'a [u8]> + Clone,
) -> impl Iterator<Item = (Place<'a>, &'a [u8])> {
    let words = (cells.flat_map(|cell| cell.split(|byte| b" ,{}".contains(byte))))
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
        Some((
            Place::Attribute(key.strip_prefix(&[*quote]).unwrap_or(key)),
            value,
        ))
    })
}
