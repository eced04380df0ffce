//! Collects edges, as the graph options say, and decides how many nodes there are.

use std::fmt;

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType;

use super::list_writer::{ListWriter, Repeats};
use super::relabel::NodeIds;
use super::sorter::{Sorted, Sorter};
use crate::basics::import::{Import, MAX_NODES};
use crate::basics::terminal::Progress;
use crate::basics::values::types;

/// The most lists that an input may ask for without having the edges or values to fill them.
pub const MAX_UNBACKED_LISTS: u64 = 1 << 26;
/// Above that limit, ids are too sparse if there are more than this many nodes for each edge.
const MAX_NODES_PER_EDGE: u64 = 64;
/// An id this large is refused at once, without waiting for the number of edges.
const HUGE_ID: u64 = 1 << 32;

/// An edge is the first `N` of `[source, target, weight, is_mirror]`.
///
/// `is_mirror` is 1 in the reversed copy that `--undirected` adds. The weights of a repeated edge
/// are summed, and this keeps a mirrored weight out of that sum.
pub struct GraphBuilder<'a, const N: usize> {
    import: &'a Import<'a>,
    graph: Gathered<N>,
}

/// What a builder has been given. That of a list of edges passes from one input to the next.
struct Gathered<const N: usize> {
    /// When relabelling, each edge is reversed, because the targets are ranked first.
    edges: Sorter<N>,
    /// When relabelling, both ends of every edge, and the nodes that were given alone.
    ends: Sorter<1>,
    edge_count: u64,
    list_count: u64,
    largest_target: u64,
    /// How many nodes have been given one by one, by a list or a name.
    listed_nodes: u64,
    /// Whether targets are nodes too, as the columns of a matrix are not.
    is_square: bool,
}

impl<const N: usize> Gathered<N> {
    fn new(import: &Import, list_count: u64) -> Self {
        Self {
            edges: sorter(import),
            ends: sorter(import),
            edge_count: 0,
            list_count,
            largest_target: 0,
            listed_nodes: 0,
            is_square: true,
        }
    }
}

impl<'a, const N: usize> GraphBuilder<'a, N> {
    /// For a list of edges, which joins those of the inputs before and after it. Every node that an
    /// edge names gets a list.
    pub fn new(import: &'a Import<'a>) -> Self {
        let graph = (import.shards.resume_graph()).unwrap_or_else(|| Gathered::new(import, 0));
        Self { import, graph }
    }

    /// For a whole graph that states its number of nodes.
    pub fn for_nodes(import: &'a Import<'a>, node_count: u64) -> Result<Self> {
        ensure!(
            import.shards.is_only(),
            "it numbers its own nodes from 0, so it joins no other input; \
             give it an entry of its own with `huffstore append --name`"
        );
        let graph = Gathered::new(import, node_count);
        Ok(Self { import, graph })
    }

    /// For a matrix: every row gets a list.
    pub fn for_matrix(import: &'a Import<'a>, rows: u64, columns: u64) -> Result<Self> {
        let options = &import.options.graph;
        let list_count = match (options.undirected, options.transpose) {
            (true, _) => rows.max(columns),
            (false, true) => columns,
            (false, false) => rows,
        };
        let mut builder = Self::for_nodes(import, list_count)?;
        builder.graph.is_square = false;
        Ok(builder)
    }

    /// Counts one more node of an input that spells out each of them in order, and gives that node.
    pub fn next_listed_node(&mut self) -> u64 {
        self.graph.listed_nodes += 1;
        self.graph.list_count = self.graph.list_count.max(self.graph.listed_nodes);
        self.graph.listed_nodes - 1
    }

    /// Gives `node` a list, and when relabelling a number, whether or not it has edges.
    #[inline]
    pub fn add_node(&mut self, node: u64) -> Result<()> {
        let options = &self.import.options.graph;
        if options.relabel {
            return self.graph.ends.push([node]);
        }
        match options.nodes {
            Some(nodes) => ensure!(node < nodes, "node {node} is past --nodes {nodes}"),
            None if node >= HUGE_ID => bail!(TooSparse(node)),
            None => {}
        }
        self.graph.list_count = self.graph.list_count.max(node + 1);
        Ok(())
    }

    #[inline]
    pub fn add(&mut self, edge: [u64; N]) -> Result<()> {
        let options = &self.import.options.graph;
        let edge = if options.transpose {
            reversed(edge)
        } else {
            edge
        };
        if options.undirected && edge[0] != edge[1] {
            let mut mirror = reversed(edge);
            if let Some(is_mirror) = mirror.get_mut(3) {
                *is_mirror = 1;
            }
            self.add_directed(mirror)?;
        }
        self.add_directed(edge)
    }

    /// As [`add`](Self::add). The word `weight` is left out if the records have no room for it.
    #[inline]
    pub fn add_weighted(&mut self, source: u64, target: u64, weight: u64) -> Result<()> {
        let record = [source, target, weight, 0];
        self.add(std::array::from_fn(|at| record[at]))
    }

    /// Adds an edge that goes both ways, with or without `--undirected`.
    #[inline]
    pub fn add_both_ways(&mut self, source: u64, target: u64, weight: u64) -> Result<()> {
        if source != target && !self.import.options.graph.undirected {
            self.add_weighted(target, source, weight)?;
        }
        self.add_weighted(source, target, weight)
    }

    #[inline]
    fn add_directed(&mut self, edge: [u64; N]) -> Result<()> {
        let (source, target) = (edge[0], edge[1]);
        self.graph.edge_count += 1;
        if self.import.options.graph.relabel {
            self.add_node(source)?;
            self.add_node(target)?;
            return self.graph.edges.push(reversed(edge));
        }
        self.add_node(match self.graph.is_square {
            true => source.max(target),
            false => source,
        })?;
        self.graph.largest_target = self.graph.largest_target.max(target);
        self.graph.edges.push(edge)
    }

    /// Stores the graph without its weights.
    pub fn finish(self) -> Result<()> {
        self.finish_with_weights(None, Repeats::Sum)
    }

    /// Stores the graph, and its weights too if `weight_type` is given.
    pub fn finish_with_weights(
        self,
        weight_type: Option<IntegerType>,
        repeats: Repeats,
    ) -> Result<()> {
        let Self { import, graph } = self;
        // An empty shard does not say whether the nodes of the others are numbers or names.
        if !import.shards.is_last() && graph.list_count == 0 && graph.ends.is_empty() {
            return Ok(());
        }
        let finished = import.shards.finished_graph(graph)?;
        finished.map_or(Ok(()), |graph| graph.store(import, weight_type, repeats))
    }
}

impl<const N: usize> Gathered<N> {
    fn store(
        mut self,
        import: &Import,
        weight_type: Option<IntegerType>,
        repeats: Repeats,
    ) -> Result<()> {
        let progress = Progress::new("sorting", Some(self.edge_count));
        let (edges, source_ids) = if import.options.graph.relabel {
            let mut ids = NodeIds::store(self.ends, import)?;
            (self.list_count, self.largest_target) = (ids.count, ids.count);
            let edges = with_ranked_targets(self.edges.finish()?, &mut ids, import)?;
            ids.rewind()?;
            (edges, Some(ids))
        } else {
            self.list_count = self.settled_list_count(import)?;
            (self.edges.finish()?, None)
        };
        let mut lists = ListWriter::open(
            import,
            self.largest_target,
            weight_type,
            repeats,
            !self.is_square,
        )?;
        lists.write_all(edges, source_ids, &progress)?;
        lists.finish(self.list_count)
    }

    fn settled_list_count(&self, import: &Import) -> Result<u64> {
        let backed = (self.edge_count.saturating_mul(MAX_NODES_PER_EDGE)).max(self.listed_nodes);
        match import.options.graph.nodes {
            Some(nodes) => Ok(nodes),
            None if self.list_count <= backed.max(MAX_UNBACKED_LISTS) => Ok(self.list_count),
            None => bail!(TooSparse(self.list_count - 1)),
        }
    }
}

/// The node that a `word` of a binary input stands for.
#[inline]
pub fn node_id(word: u64, integer_type: IntegerType) -> Result<u64> {
    let id = types::value_of(word, integer_type.is_signed());
    ensure!(id >= 0, "the node id {id} is negative");
    Ok(word)
}

/// A sorter with its share of the memory. Relabelling has two in use at a time.
fn sorter<const N: usize>(import: &Import) -> Sorter<N> {
    let shares = if import.options.graph.relabel { 2 } else { 1 };
    Sorter::new(import.options.memory / shares, import.temp_dir)
}

fn reversed<const N: usize>(mut edge: [u64; N]) -> [u64; N] {
    edge.swap(0, 1);
    edge
}

/// A node whose id is out of all proportion to the number of edges.
#[derive(Debug, thiserror::Error)]
pub struct TooSparse(u64);

impl fmt::Display for TooSparse {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "node {} would need as many lists, nearly all empty; \
             pass --relabel to number the nodes from 0",
            self.0
        )?;
        if self.0 < MAX_NODES {
            formatter.write_str(", or --nodes with their number to store them all")?;
        }
        Ok(())
    }
}

fn with_ranked_targets<const N: usize>(
    mut reversed_edges: Sorted<N>,
    ids: &mut NodeIds,
    import: &Import,
) -> Result<Sorted<N>> {
    let mut edges = sorter(import);
    while let Some(mut edge) = reversed_edges.next()? {
        edge[0] = ids.rank_of(edge[0])?;
        edges.push(reversed(edge))?;
    }
    edges.finish()
}
