//! Without a header, the first row may be no edge: among numbers a line of counts, and among names
//! a header after all. The rows below tell, or else the user must.

use anyhow::{Result, ensure};

use super::columns::NodeColumns;
use crate::basics::graph::{Node, is_name};
use crate::basics::text::{Row, RowSample, TextOptions, number};

pub struct FirstRow<'a> {
    row: &'a Row,
    columns: &'a NodeColumns,
    /// The numbers of sources, of targets and of edges that it would give.
    counts: [u64; 3],
    /// The sources below it less the targets, which is 0 if each edge is written in both directions.
    imbalance: u64,
}

impl<'a> FirstRow<'a> {
    pub fn if_in_doubt(
        sample: &'a RowSample,
        columns: &'a NodeColumns,
        options: &TextOptions,
    ) -> Result<Option<Self>> {
        let ([row, below @ ..], None, false) = (sample.body(), &sample.header, options.all_rows)
        else {
            return Ok(None);
        };
        let is_named = |row: &Row| columns.ends.iter().all(|&at| is_name(row.cell(at)));
        let counts = match row.counts().as_deref() {
            Some(_) if columns.has_names && (below.is_empty() || !below.iter().all(is_named)) => {
                return Ok(None);
            }
            Some(&[nodes @ (1..), edges]) => [nodes, nodes, edges],
            Some(&[rows @ (1..), columns @ (1..), edges]) => [rows, columns, edges],
            _ if columns.has_names && !row.cells().any(number::is_value) => [0; 3],
            _ => return Ok(None),
        };
        let is_odd = |other: &Row| other.used_len() != row.used_len();
        ensure!(
            columns.has_names || below.len() < 2 || !below.iter().all(is_odd),
            "line {0} is not as wide as the rows below it; if it holds counts, pass --skip-lines {0}, \
             if it is an edge, --all-rows, and if the lines are adjacency lists, --format adjlist or metis",
            row.line
        );
        let first = Self {
            row,
            columns,
            counts,
            imbalance: 0,
        };
        Ok(Some(first).filter(|_| !columns.has_names || options.skip_lines == 0))
    }

    /// Whether `edge`, which is in `row`, shares a name with the first row or has an id past its counts.
    #[inline]
    pub fn is_shown_to_be_edge(&mut self, row: &Row, edge: [Node; 2]) -> bool {
        if self.columns.has_names {
            // A header comes again where `cat` has joined files.
            let own = self.columns.ends.map(|column| self.row.cell(column));
            return edge.iter().any(|node| own.contains(&node.name)) && !row.has_cells_of(self.row);
        }
        if row.line == self.row.line {
            return false;
        }
        self.imbalance = (self.imbalance.wrapping_add(edge[0].id)).wrapping_sub(edge[1].id);
        edge[0].id > self.counts[0] || edge[1].id > self.counts[1]
    }

    /// Refuses the first row, unless it cannot be the counts of the `rows` edges below it.
    pub fn ensure_is_edge(&self, sample: &RowSample, rows: u64) -> Result<()> {
        let (line, edges) = (self.row.line, self.counts[2]);
        ensure!(
            !self.columns.has_names,
            "no other line has a node of line {line}; if it is an edge, pass --all-rows, if it is a \
             title, --skip-lines {line}, and if it is a header, --columns with the names of the \
             source and the target, out of {}",
            sample.listing(0..sample.used_width)
        );
        let is_mirrored = self.imbalance == 0 && rows == edges.saturating_mul(2);
        ensure!(
            rows == 0 || rows != edges && !is_mirrored,
            "line {line} agrees with the numbers of nodes and edges below it; if it holds counts, \
             pass --skip-lines {line} or --format metis, and if it is an edge, --all-rows"
        );
        Ok(())
    }
}
