//! Collects edges, as the graph options say, and decides how many nodes there are.

use std::ops::Range;

use anyhow::{Result, anyhow, ensure};
use huffstore::IntegerType;

use super::edge_sorter::{Edge, EdgeSorter, SortedEdges, edge_sorter};
use super::list_writer::{AtEdge, ListWriter, node_typing};
use super::relabel::NodeIds;
use super::sorter::Sorter;
use super::values::{EdgeValue, MAX_VALUES, OTHER_COLUMNS, ValueColumn, ensure_same_columns};
use crate::basics::import::{Import, MAX_NODES, Repeats};
use crate::basics::terminal::Progress;
use crate::basics::values::{EntrySpec, Role, types};

/// The most lists that an input may ask for without having the edges or values to fill them.
pub const MAX_UNBACKED_LISTS: u64 = 1 << 26;
/// Above that limit, ids are too sparse if there are more than this many nodes for each edge.
const MAX_NODES_PER_EDGE: u64 = 64;
/// An id this large is refused at once, without waiting for the number of edges.
const HUGE_ID: u64 = 1 << 32;

pub(super) const NOT_DIRECTED: &str = "it says that its edges go both ways; leave out --directed";

/// Says what the input calls a node, for a message.
type NodeName<'a> = &'a mut dyn FnMut(u64) -> Result<String>;

pub struct GraphBuilder<'a> {
    import: &'a Import<'a>,
    graph: Gathered,
}

/// What a builder has been given. That of a list of edges passes from one input to the next.
struct Gathered {
    /// When relabelling, each edge is reversed, because the targets are ranked first.
    edges: Box<dyn EdgeSorter>,
    columns: Vec<ValueColumn>,
    repeats: Option<Repeats>,
    /// When relabelling, both ends of every edge, and the nodes that were given alone.
    ends: Sorter<1>,
    edge_count: u64,
    list_count: u64,
    /// From the least source of an edge to the greatest.
    sources: Range<u64>,
    largest_target: u64,
    /// How many nodes have been given one by one, by a list or a name.
    listed_nodes: u64,
    /// The number of columns, if it is a matrix. Its targets are then no nodes.
    width: Option<u64>,
    numbering: Numbering,
}

/// What the numbers of the nodes mean.
#[derive(Clone, Copy, PartialEq)]
enum Numbering {
    /// The input names nodes, which the entry may have already.
    Shared,
    /// The input is a whole graph or matrix.
    Own,
    /// They have been found by their names.
    ByName,
}

impl Gathered {
    fn new(import: &Import, list_count: u64) -> Self {
        Self {
            edges: edge_sorter(0, sort_memory(import), import.temp_dir),
            columns: Vec::new(),
            repeats: None,
            ends: Sorter::new(sort_memory(import), import.temp_dir),
            edge_count: 0,
            list_count,
            sources: Range {
                start: u64::MAX,
                end: 0,
            },
            largest_target: 0,
            listed_nodes: 0,
            width: None,
            numbering: Numbering::Shared,
        }
    }
}

impl<'a> GraphBuilder<'a> {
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
        let mut graph = Gathered::new(import, node_count);
        graph.numbering = Numbering::Own;
        Ok(Self { import, graph })
    }

    pub(super) fn for_named_nodes(import: &'a Import<'a>, node_count: u64) -> Self {
        let mut graph = Gathered::new(import, node_count);
        (graph.numbering, graph.listed_nodes) = (Numbering::ByName, node_count);
        Self { import, graph }
    }

    /// For a matrix: every row gets a list.
    pub fn for_matrix(import: &'a Import<'a>, rows: u64, columns: u64) -> Result<Self> {
        let options = &import.options.graph;
        let list_count = match (options.undirected, options.transpose) {
            (true, _) => rows.max(columns),
            (false, true) => columns,
            (false, false) => rows,
        };
        if options.undirected && rows != columns {
            let note = "it is not square, and --undirected takes row n and column n for one node";
            import.note(note.to_owned());
        }
        let mut builder = Self::for_nodes(import, list_count)?;
        builder.graph.width = Some(if options.transpose { rows } else { columns });
        Ok(builder)
    }

    /// Says which values each edge of this input has. `repeats` is the format's own rule for an edge that
    /// is given more than once.
    pub fn set_columns(
        &mut self,
        columns: Vec<ValueColumn>,
        repeats: Option<Repeats>,
    ) -> Result<()> {
        let Self { import, graph } = self;
        ensure!(
            columns.len() <= MAX_VALUES,
            "an edge can have at most {MAX_VALUES} values"
        );
        if graph.edge_count > 0 {
            return ensure_same_columns(&graph.columns, &columns);
        }
        graph.edges = edge_sorter(columns.len(), sort_memory(import), import.temp_dir);
        (graph.columns, graph.repeats) = (columns, repeats);
        Ok(())
    }

    /// Counts one more node of an input that spells out each of them in order, and gives that node.
    pub fn next_listed_node(&mut self) -> u64 {
        self.graph.listed_nodes += 1;
        self.graph.numbering = Numbering::Own;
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
            _ if options.remove => return Ok(()),
            Some(nodes) => ensure!(node < nodes, "node {node} is past --nodes {nodes}"),
            None if node >= HUGE_ID => return Err(too_sparse(node)),
            None => {}
        }
        self.graph.list_count = self.graph.list_count.max(node + 1);
        Ok(())
    }

    /// Adds an edge with a value for each of the [columns](Self::set_columns).
    #[inline]
    pub fn add_with(&mut self, ends: [u64; 2], values: &[EdgeValue]) -> Result<()> {
        let options = &self.import.options.graph;
        let ends = reversed_if(options.transpose, ends);
        if options.undirected && ends[0] != ends[1] {
            self.add_directed([ends[1], ends[0]], values, true)?;
        }
        self.add_directed(ends, values, false)
    }

    /// Adds an edge that goes both ways, with or without `--undirected`.
    #[inline]
    pub fn add_both_ways(&mut self, ends: [u64; 2], values: &[EdgeValue]) -> Result<()> {
        ensure!(!self.import.options.graph.directed, NOT_DIRECTED);
        if ends[0] != ends[1] {
            self.add_directed([ends[1], ends[0]], values, false)?;
        }
        self.add_directed(ends, values, false)
    }

    #[inline]
    fn add_directed(
        &mut self,
        ends: [u64; 2],
        values: &[EdgeValue],
        is_mirror: bool,
    ) -> Result<()> {
        let ([source, target], relabel) = (ends, self.import.options.graph.relabel);
        self.add_node(source)?;
        if relabel || self.graph.width.is_none() {
            self.add_node(target)?;
        }
        let graph = &mut self.graph;
        ensure!(values.len() == graph.columns.len(), OTHER_COLUMNS);
        (graph.columns.iter_mut().zip(values)).for_each(|(column, &value)| column.admit(value));
        graph.sources =
            graph.sources.start.min(source)..graph.sources.end.max(source.saturating_add(1));
        graph.largest_target = graph.largest_target.max(target);
        graph.edge_count += 1;
        let ends = reversed_if(relabel, ends);
        (graph.edges).push(&Edge::new(ends, values, graph.edge_count, is_mirror))
    }

    pub fn finish(self) -> Result<()> {
        self.finish_naming(&mut |node| Ok(node.to_string()))
    }

    /// For an input that numbers its nodes or rows from 1.
    pub fn finish_from_one(self) -> Result<()> {
        self.finish_naming(&mut |node| Ok((node + 1).to_string()))
    }

    pub(super) fn finish_naming(self, name_of: NodeName) -> Result<()> {
        let Self { import, graph } = self;
        // An empty shard does not say whether the nodes of the others are numbers or names.
        if !import.shards.is_last() && graph.list_count == 0 && graph.ends.is_empty() {
            return Ok(());
        }
        let finished = import.shards.finished_graph(graph)?;
        finished.map_or(Ok(()), |graph| graph.store(import, name_of))
    }
}

impl Gathered {
    fn store(mut self, import: &Import, name_of: NodeName) -> Result<()> {
        let options = &import.options.graph;
        let old_lists = import.destination.list_count(Role::DATA)?;
        ensure!(
            old_lists > 0 || !options.remove,
            "there are no lists to remove edges from; pass --name"
        );
        ensure!(
            options.relabel
                || self.numbering == Numbering::ByName
                || old_lists == 0
                || !import.destination.has_keys()?,
            "the entry's nodes were relabelled; pass --relabel, and give the edges by the original ids or names"
        );
        let progress = Progress::new("sorting", Some(self.edge_count));
        let (edges, mut ids) = if options.relabel {
            let mut ids = NodeIds::store(self.ends, import)?;
            (self.list_count, self.largest_target) = (ids.count, ids.count);
            let sorter = edge_sorter(self.columns.len(), sort_memory(import), import.temp_dir);
            let edges = with_ranked_targets(self.edges.finish()?, &mut ids, sorter)?;
            ids.rewind()?;
            (edges, Some(ids))
        } else {
            self.list_count = self.settled_list_count(import, old_lists)?;
            (self.edges.finish()?, None)
        };
        let mut targets = EntrySpec::lists(Role::DATA, node_typing(self.largest_target));
        // Both options turn a matrix into a graph.
        let width = (self.width).filter(|_| !options.undirected && !options.relabel);
        match width {
            // An append leaves the entry what it is, which may be a matrix or plain lists.
            None if old_lists > 0 => {}
            None => targets = targets.refers_to(Role::DATA),
            Some(_) if options.remove => {}
            Some(width) if width == self.largest_target + 1 && self.edge_count > 0 => {}
            Some(width) => import.destination.keep_width(width)?,
        }
        let columns = if options.remove {
            &[]
        } else {
            &self.columns[..]
        };
        let mut lists = ListWriter::open(import, targets, columns, self.repeats)?;
        let may_edit = self.numbering != Numbering::Own;
        let Err(mut error) = lists.write_all(edges, ids.as_mut(), may_edit, &progress) else {
            return lists.finish(if options.remove { 0 } else { self.list_count });
        };
        if let Some(AtEdge(ends, place)) = error.downcast_mut() {
            let [source, target] = reversed_if(options.transpose && !options.undirected, *ends)
                .map(|node| name_of(ids.as_mut().map_or(Ok(node), |ids| ids.id_of(node))?));
            *place = match self.width.is_none() {
                true => format!("the edge from node {} to node {}", source?, target?),
                false => format!("row {}, column {}", source?, target?),
            };
        }
        Err(error)
    }

    fn settled_list_count(&self, import: &Import, old_lists: u64) -> Result<u64> {
        let backed = (self.edge_count.saturating_mul(MAX_NODES_PER_EDGE)).max(self.listed_nodes);
        // Graphs of earlier releases have no target and no values, and are extended by edges past their lists.
        let extends_old_graph = self.sources.start >= old_lists && self.columns.is_empty();
        let targets_are_nodes = old_lists == 0
            || self.numbering != Numbering::Shared
            || (import.destination.is_graph()?).unwrap_or(extends_old_graph);
        let count = if targets_are_nodes {
            self.list_count
        } else {
            self.sources.end
        };
        match import.options.graph.nodes {
            Some(nodes) => Ok(nodes),
            None if import.options.graph.remove => Ok(0),
            None if count <= backed.max(MAX_UNBACKED_LISTS).saturating_add(old_lists) => Ok(count),
            None => Err(too_sparse(count - 1)),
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

/// Relabelling has two sorts in use at a time.
fn sort_memory(import: &Import) -> usize {
    import.options.memory / if import.options.graph.relabel { 2 } else { 1 }
}

#[inline]
fn reversed_if(is_reversed: bool, [a, b]: [u64; 2]) -> [u64; 2] {
    if is_reversed { [b, a] } else { [a, b] }
}

/// The error for a node whose id is out of all proportion to the number of edges.
/// A column of times or hashes gives such ids too.
fn too_sparse(node: u64) -> anyhow::Error {
    let all = match node < MAX_NODES {
        true => ", or --nodes with their number to store them all",
        false => "",
    };
    anyhow!(
        "node {node} would need as many lists, nearly all empty; if the nodes are in other columns, \
         pass --columns, and otherwise --relabel to number them from 0{all}"
    )
}

fn with_ranked_targets(
    mut next_reversed: SortedEdges,
    ids: &mut NodeIds,
    mut edges: Box<dyn EdgeSorter>,
) -> Result<SortedEdges> {
    let mut edge = Edge::default();
    while next_reversed(&mut edge)? {
        let [target, source] = *edge.ends();
        *edge.ends() = [source, ids.number_of(target)?];
        edges.push(&edge)?;
    }
    edges.finish()
}
