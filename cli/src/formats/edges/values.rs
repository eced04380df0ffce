//! Finds the numbers that go with each edge, and reads them.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{Result, anyhow, bail, ensure};

use super::columns::NodeColumns;
use crate::basics::graph::{EdgeValue, MAX_VALUES, ValueColumn};
use crate::basics::import::Import;
use crate::basics::text::{Row, RowSample, Separator, TextTable, number, quoted, readable};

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
    /// The places of the values, and those of the sample that hold only text, in order.
    kept: Vec<Place<'a>>,
    text: Vec<Place<'a>>,
    values: Vec<EdgeValue>,
    first_text_line: Option<u64>,
}

impl<'a> ValueCells<'a> {
    /// The values are where `--columns` says, or else wherever a row of the sample has a number.
    pub fn find(sample: &'a RowSample, nodes: &'a NodeColumns<'a>) -> Result<Self> {
        let is_spaced = sample.separator == Separator::Spaces;
        let mut has_number = BTreeMap::<_, bool>::new();
        let rows = sample.rows[nodes.preamble.0.len()..].iter();
        for (place, cell) in rows.flat_map(|row| other_cells(row, nodes, is_spaced)) {
            *has_number.entry(place).or_default() |= number::is_number(cell);
        }
        let (mut kept, text): (Vec<_>, _) = has_number.keys().partition(|place| has_number[place]);
        if let Some(chosen) = &nodes.chosen_values {
            kept = chosen.iter().copied().map(Place::Column).collect();
        }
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
        let column = |place| ValueColumn::of_numbers(name(place).map(readable).as_deref());
        let has_rows = sample.rows.len() > self.nodes.preamble.0.len();
        has_rows.then(|| self.kept.iter().map(column).collect())
    }

    /// The values of the current row.
    #[inline]
    pub fn read(&mut self, table: &TextTable) -> Result<&[EdgeValue]> {
        let row = table.row();
        if row.len() > 2 || !self.kept.is_empty() {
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
            if let Some(index) = self.kept.iter().position(|&kept| kept == place) {
                let value = EdgeValue::parse(cell, table.notation());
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
            Some((place, _)) => bail!("{place}: the value is missing, and a store has no gaps"),
            None => Ok(()),
        }
    }

    pub fn note_on_text(&self, import: &Import) {
        let note = |line| format!("text beside the nodes is left out, from line {line} on");
        import.note(self.first_text_line.map(note));
    }
}

/// What a row holds besides its nodes. Where spaces part the cells, they also cut up attributes and
/// comments, whose words are no columns.
fn other_cells<'a>(
    row: &'a Row,
    nodes: &NodeColumns,
    is_spaced: bool,
) -> impl Iterator<Item = (Place<'a>, &'a [u8])> {
    let cells = row.cells().enumerate();
    let others = cells.filter(|&(column, cell)| !cell.is_empty() && nodes.may_be_value(column));
    let columns = others
        .take_while(move |(_, cell)| !(is_spaced && matches!(cell, [b'{' | b'#' | b'%', ..])))
        .map(|(column, cell)| (Place::Column(column), cell));
    let words = || {
        let cells = (row.cells().skip(2)).skip_while(|cell| !cell.starts_with(b"{'"));
        let words = cells.flat_map(|cell| cell.split(|byte| b" ,{}".contains(byte)));
        words.filter(|word| !word.is_empty())
    };
    let attributes = words().zip(words().skip(1)).filter_map(|(key, value)| {
        let key = key.strip_prefix(b"'").unwrap_or(key).strip_suffix(b"':")?;
        Some((Place::Attribute(key), value))
    });
    columns.chain(attributes)
}
