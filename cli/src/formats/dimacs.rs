//! The graphs of the DIMACS challenges: a `p` line with the counts, then an arc or an edge a line.

use anyhow::{Context, Result, bail, ensure};

use super::definition::{Format, FormatReader, GraphInput};
use super::edges;
use crate::basics::graph::{EdgeValue, GraphBuilder, MAX_VALUES, ValueColumn};
use crate::basics::import::{Import, Repeats};
use crate::basics::terminal::{counted, grouped};
use crate::basics::text::{Cells, Lines, Notation, Separator, is_comment, number, quoted};

/// It claims no extension: every such file has its `p` line, and a `.col` may as well be a column.
pub static FORMAT: Format = Format {
    signature: Some(is_dimacs),
    overrules: |claimed, _, import| {
        let has_columns = import.options.has_column() || import.options.columns.is_some();
        Ok(!has_columns && (!import.is_format_given || claimed == &edges::FORMAT))
    },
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
        .filter(|line| !is_comment(line))
        .map(|line| Vec::from_iter(Separator::Spaces.split(line).take(5)));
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
}

/// What a line starts with.
enum Designator {
    Problem,
    Arc,
    Edge,
    Node,
    /// The PACE challenges write an edge without its `e`.
    Source(i128),
}

fn read(lines: Lines, import: &Import) -> Result<()> {
    let options = &import.options.text;
    let separator = options.separator.unwrap_or(Separator::Spaces);
    let mut cells = Cells::new(lines, separator, options.decimal);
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
            Some(b"n" | b"v" | b"d" | b"x") => Designator::Node,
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
        let repeats = match cells.next()? {
            Some(b"sp") => Some(Repeats::Min),
            Some(b"max") => Some(Repeats::Sum),
            Some(b"cnf" | b"wcnf" | b"sat") => bail!("it is a DIMACS formula, and no graph"),
            Some(b"aux") => bail!("it only goes with a DIMACS graph; pack the .gr file"),
            _ => None,
        };
        Ok(Self {
            node_count: cells.count("the number of nodes")?,
            edge_count: cells.count("the number of edges")?,
            repeats,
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
        let (mut found, mut has_edges) = (0, false);
        let (mut first_wide_line, mut first_node_line) = (None, None);
        while let Some(designator) = next_designator(&mut cells)? {
            let line = cells.line();
            let source = match designator {
                Designator::Arc | Designator::Edge => cells.integer("a node")?,
                Designator::Source(source) => source,
                Designator::Problem => bail!("line {line}: it has a second `p` line"),
                Designator::Node => {
                    first_node_line.get_or_insert(line);
                    continue;
                }
            };
            let source = cells.node_from_one(source, self.node_count)?;
            let target = cells.integer("a second node")?;
            let target = cells.node_from_one(target, self.node_count)?;
            let has_text = self.read_values(&mut cells, &mut values, import)?;
            ensure!(
                !matches!(designator, Designator::Source(_))
                    || !has_text && values.len() == usize::from(self.repeats.is_some()),
                "line {line}: it has more than two nodes, and a hypergraph is not read"
            );
            first_wide_line = first_wide_line.or(has_text.then_some(line));
            if found == 0 && values.len() != value_count {
                value_count = values.len();
                let columns = vec![ValueColumn::of_numbers(None); value_count];
                (graph.set_columns(columns, None)).with_context(|| format!("line {line}"))?;
            }
            ensure!(
                values.len() == value_count,
                "line {line}: it has {} after its nodes, and the edges before it {value_count}",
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
        self.compare(found, has_edges, import)?;
        import.note(first_wide_line.map(|line| {
            format!("the text that follows a line's numbers is ignored, from line {line} on")
        }));
        import.note(
            first_node_line
                .map(|line| format!("lines that describe nodes are ignored, from line {line} on")),
        );
        graph.finish_from_one()
    }

    /// Reads the numbers after an edge's nodes. Returns whether more follows them.
    fn read_values(
        &self,
        cells: &mut Cells,
        values: &mut Vec<EdgeValue>,
        import: &Import,
    ) -> Result<bool> {
        values.clear();
        if self.repeats.is_some() {
            values.push(cells.weight(EdgeValue::parse)?);
        }
        while let Some(cell) = cells.next()? {
            if !number::is_number(cell) || values.len() > MAX_VALUES {
                return Ok(true);
            }
            let value = EdgeValue::parse(
                cell,
                Notation::of_programs(import.options.text.decimal, cell),
            );
            values.push(value.with_context(|| cells.place())?);
        }
        Ok(false)
    }

    fn compare(&self, found: u64, has_edges: bool, import: &Import) -> Result<()> {
        let declared = self.edge_count;
        if found == declared {
            return Ok(());
        }
        let counts = format!(
            "its `p` line declares {}, and it has {}",
            counted(declared, "edge"),
            grouped(found)
        );
        // Many colouring instances count each edge at both ends, or write it so.
        let is_off_by_half =
            found.checked_mul(2) == Some(declared) || declared.checked_mul(2) == Some(found);
        ensure!(
            has_edges && is_off_by_half,
            "{counts}; it is cut off, or that line needs correcting"
        );
        import.note(counts);
        Ok(())
    }
}
