//! The graphs of METIS: a line of counts, and then a line of neighbours for each node, from 1.

use anyhow::{Context, Result, bail, ensure};
use huffstore::IntegerType::I64;

use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::graph::{EdgeValue, GraphBuilder, NodeWeights, ValueColumn};
use crate::basics::import::{Import, Repeats};
use crate::basics::terminal::{counted, grouped};
use crate::basics::text::{Cells, Lines, Separator, number};
use crate::basics::values::{EntrySpec, Role, Typing};

pub static FORMAT: Format = Format {
    extensions: &["metis"],
    graph: Some(GraphInput::Edges),
    ..Format::new(
        "metis",
        "A METIS graph (.metis, or .graph that is text)",
        FormatReader::Text(read),
    )
};

/// Each lost line costs work, so a tiny file may not claim billions of them.
const MAX_LOST_LINES: u64 = 1 << 20;
const BAD_HEADER: &str = "it does not start as METIS does, with the numbers of nodes and edges, \
     and perhaps a format code such as 011 and the number of a node's weights";

struct Header {
    node_count: u64,
    edge_count: u64,
    has_sizes: bool,
    weights_a_node: u64,
    has_edge_weights: bool,
}

/// What has been read of the neighbours.
#[derive(Default)]
struct Arcs {
    count: u64,
    loops: u64,
    /// A sum of hashes, which is 0 if each arc has its reverse.
    imbalance: u64,
}

fn read(lines: Lines, import: &Import) -> Result<()> {
    let mut cells = Cells::new(lines, Separator::SPACES);
    let read = Header::read(&mut cells).and_then(|header| header.read_graph(cells, import));
    // People call any kind of graph `.graph`.
    match import.name.extension == "graph" && !import.is_format_given {
        true => read.context("read as METIS, unless --format names another, such as edges"),
        false => read,
    }
}

impl Header {
    fn read(cells: &mut Cells) -> Result<Self> {
        let mut fields = Vec::new();
        while fields.is_empty() && cells.next_line()? {
            while fields.len() <= 4
                && let Some(cell) = cells.next()?
            {
                fields.push(number::parse_count(cell));
            }
        }
        let fields: Option<Vec<u64>> = fields.into_iter().collect();
        let (node_count, edge_count, code, weights) = match fields.as_deref() {
            Some(&[nodes, edges]) => (nodes, edges, 0, 0),
            Some(&[nodes, edges, code]) => (nodes, edges, code, 0),
            Some(&[nodes, edges, code, weights]) => (nodes, edges, code, weights),
            _ => bail!(BAD_HEADER),
        };
        let [has_sizes, has_weights, has_edge_weights] = [code / 100, code / 10 % 10, code % 10];
        ensure!(
            (has_sizes | has_weights | has_edge_weights) <= 1 && (has_weights == 1 || weights <= 1),
            BAD_HEADER
        );
        Ok(Self {
            node_count,
            edge_count,
            has_sizes: has_sizes == 1,
            weights_a_node: has_weights * weights.max(1),
            has_edge_weights: has_edge_weights == 1,
        })
    }

    fn read_graph(&self, mut cells: Cells, import: &Import) -> Result<()> {
        let mut graph = GraphBuilder::for_nodes(import, self.node_count)?;
        let column = (self.has_edge_weights).then(|| ValueColumn::of_numbers(None));
        graph.set_columns(Vec::from_iter(column), Some(Repeats::Sum))?;
        let spec =
            EntrySpec::sequence(Role::Companion("node-sizes"), Typing::Suggested(I64.into()));
        let open_sizes = || import.destination.open(spec.per_list_of(Role::DATA));
        let mut sizes = self.has_sizes.then(open_sizes).transpose()?;
        let (mut weights, mut weight_count) = (NodeWeights::new(import), 0);
        let (mut arcs, mut line_count) = (Arcs::default(), 0);
        while line_count < self.node_count && cells.next_line()? {
            let source = next_node(&mut graph).with_context(|| format!("line {}", cells.line()))?;
            line_count += 1;
            if let Some(sizes) = &mut sizes {
                let size = cells.integer("the node's size")?;
                sizes.push(size).with_context(|| cells.place())?;
            }
            for _ in 0..self.weights_a_node {
                weights.push(weight_count, cells.weight(EdgeValue::parse)?)?;
                weight_count += 1;
            }
            while let Some(target) = cells.next_integer()? {
                let target = cells.node_from_one(target, self.node_count)?;
                let weight = (self.has_edge_weights).then(|| cells.weight(EdgeValue::parse));
                arcs.add(source, target);
                let added = graph.add_with([source, target], weight.transpose()?.as_slice());
                added.with_context(|| cells.place())?;
            }
        }
        while cells.next_line()? {
            ensure!(
                cells.next()?.is_none(),
                "line {}: more follows the {} that it declares",
                cells.line(),
                counted(self.node_count, "node")
            );
        }
        self.compare(&arcs, line_count, import)?;
        (line_count..self.node_count).try_for_each(|_| next_node(&mut graph).map(drop))?;
        sizes.map_or(Ok(()), |sizes| sizes.finish())?;
        weights.store(weight_count, self.weights_a_node, 0, import)?;
        graph.finish_from_one()
    }

    fn compare(&self, arcs: &Arcs, line_count: u64, import: &Import) -> Result<()> {
        // Writers differ on whether a loop counts as an edge or as half of one.
        let counts_edges = [arcs.count, arcs.count + arcs.loops]
            .into_iter()
            .any(|ends| self.edge_count.checked_mul(2) == Some(ends));
        let is_whole = counts_edges && arcs.imbalance == 0;
        // The empty lines of the last nodes are easily lost, and then nothing else is.
        let may_end_early = is_whole
            && !self.has_sizes
            && self.weights_a_node == 0
            && self.node_count - line_count <= MAX_LOST_LINES;
        ensure!(
            line_count == self.node_count || may_end_early,
            "it is cut off after {} of {}",
            grouped(line_count),
            counted(self.node_count, "node")
        );
        // Directed graphs are sometimes written this way too, and then count their arcs.
        ensure!(
            counts_edges || arcs.count == self.edge_count,
            "its first line declares {}, each to be listed at both ends, and it has {}; \
             it is damaged, or that line needs correcting",
            counted(self.edge_count, "edge"),
            counted(arcs.count, "neighbour")
        );
        ensure!(
            arcs.imbalance == 0 || import.options.graph.undirected || import.options.graph.directed,
            "some edges are listed at only one end; \
             pass --undirected to store each in both directions, or else --directed"
        );
        Ok(())
    }
}

/// With `--relabel` too, every node keeps its place, which is that of its size and weights.
fn next_node(graph: &mut GraphBuilder) -> Result<u64> {
    let node = graph.next_listed_node();
    graph.add_node(node).map(|()| node)
}

impl Arcs {
    #[inline]
    fn add(&mut self, source: u64, target: u64) {
        // The finalizer of SplitMix64 keeps different arcs from cancelling each other.
        let hash = |from: u64, to: u64| {
            let mixed = from.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ to;
            let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
        };
        self.count += 1;
        self.loops += u64::from(source == target);
        let difference = hash(source, target).wrapping_sub(hash(target, source));
        self.imbalance = self.imbalance.wrapping_add(difference);
    }
}
