//! Tells edges from other rows that start with two integers: a line of counts, or a node with all
//! its neighbours.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::columns::Columns;
use super::comments::Declared;
use crate::formats::foreign::ADJACENCY_EXTENSION;
use crate::import::Import;
use crate::text::{Row, Sample, number};

/// An edge with a weight and a time.
const MAX_ANNOTATED_WIDTH: usize = 4;

/// What the rows read so far have in common.
pub struct Shape {
    /// The width that rows are compared with, and the widest row that may differ from it.
    usual_width: usize,
    max_uneven_width: usize,
    counts: Option<Counts>,
    pub row_count: u64,
    /// The least and the greatest source, and target.
    bounds: [(u64, u64); 2],
}

/// A first row that may give the numbers of nodes and of edges.
struct Counts {
    line: u64,
    /// The numbers of sources and of targets, which bound their ids.
    nodes: [u64; 2],
    edges: u64,
}

impl Shape {
    pub fn of(
        sample: &Sample,
        columns: &Columns,
        declared: &Declared,
        import: &Import,
    ) -> Result<Self> {
        let rows = &sample.rows[columns.head.0.len()..];
        let has_header = columns.has_header;
        let all_rows = import.options.text.all_rows;
        let odd_rows = odd_first_rows(rows);
        let is_adjacency = import.name.extension == ADJACENCY_EXTENSION;
        if let Some(last) = odd_rows
            .last()
            .filter(|_| !all_rows && !has_header && !is_adjacency)
        {
            let advice = match odd_rows.iter().all(|row| row.used_len() > 1) {
                true => ", and if it is an edge, --all-rows",
                false => "",
            };
            bail!(
                "line {0} is not as wide as the edges below it; if it holds counts, pass --skip-lines {0}{advice}",
                last.line
            );
        }
        let (usual_width, mut max_uneven_width) = if is_adjacency {
            (2, 2)
        } else {
            allowed_widths(rows)
        };
        if has_header {
            max_uneven_width = max_uneven_width.max(sample.used_width);
        }
        if columns.are_named || declared.is_konect || all_rows && !odd_rows.is_empty() {
            max_uneven_width = usize::MAX;
        }
        let may_have_counts = !all_rows && !has_header && !declared.is_edge_list;
        Ok(Self {
            usual_width,
            max_uneven_width,
            counts: rows
                .first()
                .filter(|_| may_have_counts)
                .and_then(Counts::of),
            row_count: 0,
            bounds: [(u64::MAX, 0); 2],
        })
    }

    #[inline]
    pub fn add(&mut self, row: &Row, edge: [u64; 2]) -> Result<()> {
        let width = row.used_len();
        ensure!(
            width == self.usual_width || width <= self.max_uneven_width || !is_all_ids(row),
            "line {}: it has {width} integers where {} are expected, as in an adjacency list (a node \
             and then its neighbours), a format that is not read; if only the first two of each \
             line are nodes, pass --columns 1,2",
            row.line,
            self.usual_width
        );
        self.row_count += 1;
        for ((least, greatest), node) in self.bounds.iter_mut().zip(edge) {
            (*least, *greatest) = (node.min(*least), node.max(*greatest));
        }
        let rules_out =
            |counts: &mut Counts| edge[0] > counts.nodes[0] || edge[1] > counts.nodes[1];
        if self.row_count > 1 {
            self.counts.take_if(rules_out);
        }
        Ok(())
    }

    /// Refuses a first row that turned out to count the nodes and the edges below it.
    pub fn ensure_first_row_is_edge(&self) -> Result<()> {
        let Some(Counts { line, edges, .. }) = self.counts else {
            return Ok(());
        };
        let below = self.row_count - 1;
        ensure!(
            below == 0 || below != edges && below != edges.saturating_mul(2),
            "line {line} agrees with the numbers of nodes and edges below it; \
             if it holds counts, pass --skip-lines {line}, and if it is an edge, --all-rows"
        );
        Ok(())
    }

    /// Whether some id may be both a source and a target.
    pub fn sides_overlap(&self) -> bool {
        let [sources, targets] = self.bounds;
        sources.0 <= targets.1 && targets.0 <= sources.1
    }
}

impl Counts {
    fn of(row: &Row) -> Option<Self> {
        let (nodes, edges) = match row.counts()?[..] {
            [nodes @ (1..), edges] => ([nodes; 2], edges),
            [rows @ (1..), columns @ (1..), edges] => ([rows, columns], edges),
            _ => return None,
        };
        Some(Self {
            line: row.line,
            nodes,
            edges,
        })
    }
}

/// Whether the widths of `rows` allow them to be edges, perhaps below a line of counts.
pub fn could_be_edges(rows: &[Row]) -> bool {
    let (usual, max_uneven) = allowed_widths(rows);
    let is_edge = |row: &Row| row.used_len() <= usual.max(max_uneven) || !is_all_ids(row);
    !odd_first_rows(rows).is_empty() || rows.iter().all(is_edge)
}

/// The width of an edge among `rows`, and the widest row of integers that may differ from it.
fn allowed_widths(rows: &[Row]) -> (usize, usize) {
    let narrowest = rows
        .iter()
        .map(Row::used_len)
        .filter(|&width| width > 1)
        .min();
    // An adjacency list gives each node one row, so with a repeated source the rest are weights.
    let mut sources = HashSet::new();
    let repeats_a_source = !rows.iter().all(|row| sources.insert(row.cell(0)));
    (
        narrowest.unwrap_or(2),
        if repeats_a_source {
            MAX_ANNOTATED_WIDTH
        } else {
            2
        },
    )
}

/// One or two rows of up to three counts, above rows that are all of another width.
fn odd_first_rows(rows: &[Row]) -> &[Row] {
    let width = rows.last().map_or(0, Row::used_len);
    let usual_rows = rows.iter().rev().take_while(|row| row.used_len() == width);
    let odd_rows = &rows[..rows.len() - usual_rows.count()];
    let has_counts = |row: &Row, most| row.counts().is_some_and(|counts| counts.len() <= most);
    let are_counts = match odd_rows {
        // No graph with edges has 0 nodes.
        [row] => has_counts(row, 3) && row.cell(0) != b"0",
        [nodes, edges] => has_counts(nodes, 1) && has_counts(edges, 1),
        _ => false,
    };
    if are_counts && width > 1 {
        odd_rows
    } else {
        &[]
    }
}

fn is_all_ids(row: &Row) -> bool {
    let mut cells = row.cells().take(row.used_len());
    cells.all(|cell| number::parse_count(cell).is_some())
}
