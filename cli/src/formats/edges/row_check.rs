//! Tells edges from other rows that start with two integers: a line of counts, or a node with all
//! its neighbours.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::columns::NodeColumns;
use super::comments::Declaration;
use crate::basics::import::Import;
use crate::basics::text::{Row, RowSample, number};

pub const ADJACENCY_EXTENSION: &str = "adjlist";

/// Some edges may lack a weight and a time that others have.
const MAX_OPTIONAL_CELLS: usize = 2;
/// A first edge gives the exact number of rows by chance only in a file shorter than this.
const MAX_ROWS_OF_CHANCE: u64 = 16;

/// Checks each row as it is read, and gathers what the checks at the end need.
pub struct RowCheck {
    /// A row of integers must have `usual_width` cells, or else at most `max_uneven_width`.
    usual_width: usize,
    max_uneven_width: usize,
    counts: Option<CountsLine>,
    pub row_count: u64,
    /// The least and the greatest id among the sources, and then among the targets.
    bounds: [(u64, u64); 2],
}

/// A first row that may give the numbers of nodes and of edges.
struct CountsLine {
    line: u64,
    /// The numbers of sources and of targets, which bound their ids.
    nodes: [u64; 2],
    edges: u64,
    /// Whether a row below has the id 0, and whether one has the id that equals its bound.
    has_zero: bool,
    has_bound: bool,
    /// The sources less the targets, which is 0 if each edge is written in both directions.
    imbalance: u64,
}

impl RowCheck {
    pub fn of(
        sample: &RowSample,
        columns: &NodeColumns,
        declared: &Declaration,
        import: &Import,
    ) -> Result<Self> {
        let rows = &sample.rows[columns.preamble.0.len()..];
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
                .and_then(CountsLine::of),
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
             and then its neighbours); if it is one, pass --format adjlist, and if only the first \
             two of each line are nodes, --columns 1,2",
            row.line,
            self.usual_width
        );
        self.row_count += 1;
        for ((least, greatest), node) in self.bounds.iter_mut().zip(edge) {
            (*least, *greatest) = (node.min(*least), node.max(*greatest));
        }
        if self.row_count > 1 {
            self.counts.take_if(|counts| !counts.admit(edge));
        }
        Ok(())
    }

    /// Refuses a first row that turned out to count the nodes and the edges below it.
    pub fn ensure_first_row_is_edge(&self) -> Result<()> {
        let Some(counts) = &self.counts else {
            return Ok(());
        };
        let line = counts.line;
        ensure!(
            !counts.agree_with(self.row_count - 1),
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

impl CountsLine {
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
            has_zero: false,
            has_bound: false,
            imbalance: 0,
        })
    }

    /// Records an edge below the counts. Returns false if its ids are too large for them.
    fn admit(&mut self, [source, target]: [u64; 2]) -> bool {
        self.has_zero |= source == 0 || target == 0;
        self.has_bound |= source == self.nodes[0] || target == self.nodes[1];
        self.imbalance = self.imbalance.wrapping_add(source).wrapping_sub(target);
        source <= self.nodes[0] && target <= self.nodes[1]
    }

    /// Whether these are the counts of the `rows` edges that were admitted.
    fn agree_with(&self, rows: u64) -> bool {
        let is_mirrored = self.imbalance == 0 && rows == self.edges.saturating_mul(2);
        // The ids 0 to n are one node too many, though some files give the largest id as the count.
        let has_extra_node = self.has_zero && self.has_bound && rows < MAX_ROWS_OF_CHANCE;
        rows > 0 && (rows == self.edges || is_mirrored) && !has_extra_node
    }
}

/// Whether the widths of `rows` allow them to be edges, perhaps below a line of counts.
pub fn could_be_edges(rows: &[Row]) -> bool {
    let (usual, max_uneven) = allowed_widths(rows);
    let is_edge = |row: &Row| row.used_len() <= usual.max(max_uneven) || !is_all_ids(row);
    !odd_first_rows(rows).is_empty() || rows.iter().all(is_edge)
}

/// The usual width of an edge among `rows`, and the most cells that a row of another width may
/// have.
fn allowed_widths(rows: &[Row]) -> (usize, usize) {
    let narrowest = rows
        .iter()
        .map(Row::used_len)
        .filter(|&width| width > 1)
        .min()
        .unwrap_or(2);
    // An adjacency list has one row for each node. So if a source repeats, extra cells are not
    // neighbours.
    let mut sources = HashSet::new();
    let repeats_a_source = !rows.iter().all(|row| sources.insert(row.cell(0)));
    (
        narrowest,
        if repeats_a_source {
            narrowest + MAX_OPTIONAL_CELLS
        } else {
            2
        },
    )
}

/// The first one or two rows, if they look like counts and differ in width from all rows below.
fn odd_first_rows(rows: &[Row]) -> &[Row] {
    let width = rows.last().map_or(0, Row::used_len);
    let usual_rows = rows.iter().rev().take_while(|row| row.used_len() == width);
    let odd_rows = &rows[..rows.len() - usual_rows.count()];
    let has_counts = |row: &Row, most| row.counts().is_some_and(|counts| counts.len() <= most);
    let are_counts = match odd_rows {
        // No graph with edges has 0 nodes.
        [row] => has_counts(row, 3) && row.cell(0) != b"0" && !is_too_small(row, &rows[1..]),
        [nodes, edges] => has_counts(nodes, 1) && has_counts(edges, 1),
        _ => false,
    };
    if are_counts && width > 1 {
        odd_rows
    } else {
        &[]
    }
}

/// Whether `first` could be an edge, and its numbers are too small to count the nodes or the edges
/// `below`. Such a row is an edge that differs from the others by a weight.
fn is_too_small(first: &Row, below: &[Row]) -> bool {
    let ids = below.iter().flat_map(|row| row.cells().take(2));
    let largest_id = ids.filter_map(number::parse_count).max().unwrap_or(0);
    // Each edge may be written in both directions.
    let least_count = largest_id.min(below.len().div_ceil(2) as u64);
    let mut numbers = first.cells().filter_map(number::parse_count);
    first.used_len() > 1 && numbers.all(|number| number < least_count)
}

fn is_all_ids(row: &Row) -> bool {
    let mut cells = row.cells().take(row.used_len());
    cells.all(|cell| number::parse_count(cell).is_some())
}
