//! The graphs of the DIMACS challenges: a `p` line with the counts, then an arc or an edge a line.

use anyhow::{Context, Result, bail, ensure};

use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::graph::{EdgeValue, GraphBuilder, MAX_VALUES, NodeWeights, ValueColumn};
use crate::basics::import::{Import, Repeats};
use crate::basics::terminal::{counted, grouped};
use crate::basics::text::{Cells, Comments, Lines, Separator, number, quoted};

/// It claims no extension: every such file has its `p` line, and a `.col` may as well be a column.
pub static FORMAT: Format = Format {
    signature: Some(is_dimacs),
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "dimacs",
        "A DIMACS graph of arcs or edges (.gr, .col)",
        FormatReader::Text(read),
    )
};

/// Comments that start with `c`, and then a line such as `p sp 3 2`.
fn is_dimacs(text: &[u8]) -> bool {
    let lines = text.split(|&byte| byte == b'\n');
    let mut rows = lines
        .filter(|line| !Comments::new(None).is_comment(line))
        .map(|line| Vec::from_iter(Separator::SPACES.split(line).take(5)));
    let problem = rows.find(|row| !matches!(row[..], [] | [[b'c', ..], ..]));
    match problem.as_deref() {
        Some([b"p", b"aux", b"sp", ..]) => true,
        Some([b"p", _, nodes, edges]) => {
            number::parse_count(nodes).is_some() && number::parse_count(edges).is_some()
        }
        _ => false,
    }
}

/// What the `p` line says.
struct Problem {
    node_count: u64,
    edge_count: u64,
    /// How the weights of parallel arcs are joined, if the problem gives each arc a weight.
    repeats: Option<Repeats>,
    /// The weight of a node without an `n` line. In `p max` those lines hold no numbers.
    default_node_weight: Option<u8>,
}

/// What a line starts with.
enum Designator {
    Problem,
    Arc,
    Edge,
    Node,
    /// A line that says how the graph was made.
    Parameter,
    /// The PACE challenges write an edge without its `e`.
    Source(i128),
}

fn read(lines: Lines, import: &Import) -> Result<()> {
    let mut cells = Cells::new(lines, Separator::SPACES);
    Problem::read(&mut cells)?.read_graph(cells, import)
}

/// Moves to the next line that is neither blank nor a comment, and reads its first cell.
fn next_designator(cells: &mut Cells) -> Result<Option<Designator>> {
    while cells.next_line()? {
        let line = cells.line();
        return Ok(Some(match cells.next()? {
            None | Some([b'c', ..]) => continue,
            Some(b"p") => Designator::Problem,
            Some(b"a") => Designator::Arc,
            Some(b"e") => Designator::Edge,
            Some(b"n") => Designator::Node,
            Some(b"v" | b"d" | b"x") => Designator::Parameter,
            Some(cell) => match number::parse_count(cell) {
                Some(source) => Designator::Source(source.into()),
                None => bail!("line {line}: no DIMACS line starts with {}", quoted(cell)),
            },
        }));
    }
    Ok(None)
}

impl Problem {
    fn read(cells: &mut Cells) -> Result<Self> {
        let Some(Designator::Problem) = next_designator(cells)? else {
            bail!("it does not start with a line such as `p sp NODES ARCS`");
        };
        let (repeats, default_node_weight) = match cells.next()? {
            Some(b"sp") => (Some(Repeats::Min), Some(1)),
            Some(b"max") => (Some(Repeats::Sum), None),
            Some(b"min") => (None, Some(0)),
            Some(b"cnf" | b"wcnf" | b"sat") => bail!("it is a DIMACS formula, and no graph"),
            Some(b"aux") => bail!("it only goes with a DIMACS graph; pack the .gr file"),
            _ => (None, Some(1)),
        };
        Ok(Self {
            node_count: cells.count("the number of nodes")?,
            edge_count: cells.count("the number of edges")?,
            repeats,
            default_node_weight,
        })
    }

    fn read_graph(&self, mut cells: Cells, import: &Import) -> Result<()> {
        let mut graph = GraphBuilder::for_nodes(import, self.node_count)?;
        // The first edge shows how many values each has.
        let (mut values, mut value_count) = (Vec::new(), usize::from(self.repeats.is_some()));
        graph.set_columns(
            vec![ValueColumn::of_numbers(None); value_count],
            self.repeats,
        )?;
        let (mut found, mut has_edges) = (0u64, false);
        let (mut weights, mut first_unread_line) = (NodeWeights::new(import), None);
        while let Some(designator) = next_designator(&mut cells)? {
            let line = cells.line();
            let source = match designator {
                Designator::Arc | Designator::Edge => cells.integer("a node")?,
                Designator::Source(source) => source,
                Designator::Problem => bail!("line {line}: it has a second `p` line"),
                Designator::Node
                    if self.default_node_weight.is_some()
                        && self.read_node(&mut cells, &mut weights, import)? =>
                {
                    continue;
                }
                Designator::Node | Designator::Parameter => {
                    first_unread_line.get_or_insert(line);
                    continue;
                }
            };
            let source = cells.node_from_one(source, self.node_count)?;
            let target = cells.integer("a second node")?;
            let target = cells.node_from_one(target, self.node_count)?;
            values.clear();
            while values.len() <= MAX_VALUES
                && let Some(value) = cells.next_weight(EdgeValue::parse)?
            {
                values.push(value);
            }
            ensure!(
                !matches!(designator, Designator::Source(_)) || values.len() <= value_count,
                "line {line}: it has more than two nodes, and a hypergraph is not read"
            );
            if found == 0 && values.len() > value_count {
                value_count = values.len();
                let columns = vec![ValueColumn::of_numbers(None); value_count];
                (graph.set_columns(columns, None)).with_context(|| format!("line {line}"))?;
            }
            ensure!(
                values.len() == value_count,
                "line {line}: it has {} after its nodes, where each edge has {value_count}",
                counted(values.len() as u64, "number")
            );
            let is_edge = !matches!(designator, Designator::Arc);
            let added = match is_edge {
                true => graph.add_both_ways([source, target], &values),
                false => graph.add_with([source, target], &values),
            };
            added.with_context(|| format!("line {line}"))?;
            found += 1;
            has_edges |= is_edge;
        }
        // Many colouring instances count each edge at both ends, or write it so.
        let declared = self.edge_count;
        let is_off_by_half =
            found.checked_mul(2) == Some(declared) || declared.checked_mul(2) == Some(found);
        ensure!(
            found == declared || has_edges && is_off_by_half,
            "its `p` line declares {}, and it has {}; it is cut off, or that line needs correcting",
            counted(declared, "edge"),
            grouped(found)
        );
        import.note(first_unread_line.map(|line| {
            format!("lines that give no edge and no weight are left out, from line {line} on")
        }));
        // The graph comes first, since it refuses an absurd number of nodes.
        graph.finish_from_one()?;
        let node_count = import.options.graph.nodes.unwrap_or(self.node_count);
        weights.store(node_count, 1, self.default_node_weight.unwrap_or(0), import)
    }

    /// Reads the rest of an `n` line. False if it has no weight.
    fn read_node(
        &self,
        cells: &mut Cells,
        weights: &mut NodeWeights,
        import: &Import,
    ) -> Result<bool> {
        let node = cells.integer("a node")?;
        let node = cells.node_from_one(node, self.node_count)?;
        let Some(weight) = cells.next_weight(EdgeValue::parse)? else {
            return Ok(false);
        };
        ensure!(
            cells.next()?.is_none() && !import.options.graph.relabel,
            "line {}: a node can have one weight, and only without --relabel",
            cells.line()
        );
        weights.push(node, weight).map(|()| true)
    }
}
