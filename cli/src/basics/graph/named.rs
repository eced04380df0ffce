//! A graph whose nodes have names, which are numbered in byte order.
//!
//! The edges are taken in batches whose names fit in memory. Each batch gives its names numbers of
//! its own, and writes its edges with those. A merge of all batches' names then finds the rank that
//! each number stands for.

use std::io::{self, Read, Write};
use std::mem;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType;

use super::builder::GraphBuilder;
use super::name_table::NameTable;
use super::relabel::{IDS, UNKNOWN, is_added, known_numbers};
use super::runs::{Record, RunWriter, SortedRuns};
use super::sorter::{Sorted, Sorter};
use super::values::{EdgeValue, OTHER_COLUMNS, ValueColumn, ensure_same_columns};
use crate::basics::import::{Import, Shards};
use crate::basics::text::quoted;
use crate::basics::values::{EntrySpec, Role, Typing};

/// Room for any URL. A merge holds one name from each of its runs.
pub const MAX_NAME_BYTES: usize = 1 << 16;

pub struct NamedGraph<'a> {
    import: &'a Import<'a>,
    graph: NamedEdges,
}

/// What a named graph has been given, which passes from one input to the next.
struct NamedEdges {
    /// The names of the current batch, each with its number there.
    table: NameTable,
    edge_count: u64,
    /// The finished batches, and how many names they have together.
    batches: Vec<Batch>,
    earlier_names: u64,
    names: SortedRuns<Name>,
    /// The ends of each edge, and then a record for each of its values.
    edges: RunWriter<[u64; 2]>,
    columns: Vec<ValueColumn>,
}

struct Batch {
    name_count: usize,
    edge_count: u64,
}

struct Name {
    bytes: Rc<[u8]>,
    /// Its number in its batch, plus the names of all batches before.
    place: u64,
}

impl<'a> NamedGraph<'a> {
    /// Whether `--named-nodes` or an input before this one has settled that the nodes have names.
    pub fn is_required(import: &Import) -> bool {
        import.options.graph.named_nodes || import.shards.has_graph_of::<NamedEdges>()
    }

    pub fn new(import: &'a Import<'a>) -> Result<Self> {
        if let Some(graph) = import.shards.resume_graph() {
            return Ok(Self { import, graph });
        }
        ensure!(
            !import.shards.has_graph(),
            "its nodes have names, and those of the inputs before it were taken for numbers; \
             pass --named-nodes"
        );
        let graph = NamedEdges {
            table: NameTable::default(),
            edge_count: 0,
            batches: Vec::new(),
            earlier_names: 0,
            names: SortedRuns::new(import.temp_dir),
            edges: RunWriter::new(import.temp_dir)?,
            columns: Vec::new(),
        };
        Ok(Self { import, graph })
    }

    /// Says which values each edge of this input has.
    pub fn set_columns(&mut self, columns: Vec<ValueColumn>) -> Result<()> {
        if self.graph.table.len() > 0 || !self.graph.batches.is_empty() {
            return ensure_same_columns(&self.graph.columns, &columns);
        }
        self.graph.columns = columns;
        Ok(())
    }

    /// Gives a node a number and a list, whether or not it has edges.
    pub fn add_node(&mut self, name: &[u8]) -> Result<()> {
        self.graph.table.number(name);
        self.end_batch_if_full()
    }

    pub fn add(&mut self, source: &[u8], target: &[u8], values: &[EdgeValue]) -> Result<()> {
        ensure!(values.len() == self.graph.columns.len(), OTHER_COLUMNS);
        let edge = [source, target].map(|name| self.graph.table.number(name));
        self.graph.edges.push(edge)?;
        for value in values {
            self.graph.edges.push(value.to_record())?;
        }
        self.graph.edge_count += 1;
        self.end_batch_if_full()
    }

    fn end_batch_if_full(&mut self) -> Result<()> {
        if !self.graph.table.is_full(self.import.options.memory) {
            return Ok(());
        }
        self.graph.end_batch()
    }

    /// Stores the graph, and the names as the entry `ids`.
    pub fn finish(self) -> Result<()> {
        let finished = self.import.shards.finished_graph(self.graph)?;
        finished.map_or(Ok(()), |graph| graph.store(self.import))
    }
}

impl NamedEdges {
    fn end_batch(&mut self) -> Result<()> {
        let mut table = mem::take(&mut self.table);
        let batch = Batch {
            name_count: table.len(),
            edge_count: mem::take(&mut self.edge_count),
        };
        self.names
            .add_sorted(table.sorted().map(|(bytes, number)| Name {
                bytes: bytes.into(),
                place: self.earlier_names + u64::from(number),
            }))?;
        self.earlier_names += batch.name_count as u64;
        self.batches.push(batch);
        Ok(())
    }

    fn store(mut self, import: &Import) -> Result<()> {
        const LOST: &str = "a temporary file is too short";
        self.end_batch()?;
        // From here on the nodes are numbers, and two sorts share the memory.
        let mut options = import.options.clone();
        (options.graph.relabel, options.memory) = (false, options.memory / 2);
        let import = &Import {
            options: &options,
            shards: &Shards::new(1),
            ..*import
        };
        // A fault in an edge's values is found last, and its message needs the names of the nodes.
        let mut copy = RunWriter::new(import.temp_dir)?;
        let wanted_copy = (!self.columns.is_empty()).then_some(&mut copy);
        let (node_count, mut ranks) = store_names(self.names, wanted_copy, import)?;
        let mut graph = GraphBuilder::for_named_nodes(import, node_count);
        let mut values = vec![EdgeValue::default(); self.columns.len()];
        graph.set_columns(self.columns, None)?;
        let mut edges = self.edges.finish()?;
        for batch in self.batches {
            let next_rank = |_| Ok(ranks.next()?.context(LOST)?[1]);
            let ranks: Vec<u64> = (0..batch.name_count)
                .map(next_rank)
                .collect::<Result<_>>()?;
            for _ in 0..batch.edge_count {
                let edge = edges.next()?.context(LOST)?;
                for value in &mut values {
                    *value = EdgeValue::of_record(edges.next()?.context(LOST)?);
                }
                graph.add_with(edge.map(|number| ranks[number as usize]), &values)?;
            }
        }
        drop(ranks);
        let mut names = copy.finish()?;
        graph.finish_naming(&mut |node| {
            names.rewind()?;
            loop {
                let name = names.next()?.context(LOST)?;
                if name.place == node {
                    return Ok(quoted(&name.bytes));
                }
            }
        })
    }
}

/// Stores each new name once. Returns the number of nodes, and each place with the number of its name.
/// `copy` gets each name with its number in place of its place.
fn store_names(
    names: SortedRuns<Name>,
    mut copy: Option<&mut RunWriter<Name>>,
    import: &Import,
) -> Result<(u64, Sorted<2>)> {
    let (mut names, mut count) = (names.merge()?, import.destination.list_count(Role::DATA)?);
    // Only names that have to be looked up are held in memory.
    let mut held = Vec::new();
    while count > 0
        && let Some(name) = names.next()?
    {
        held.push(name);
    }
    let mut keys = Vec::from_iter(held.iter().map(|name| Rc::clone(&name.bytes)));
    keys.dedup();
    let mut known = known_numbers(&keys, true, import)?.into_iter().flatten();

    let typing = Typing::Declared(IntegerType::U8.into());
    let spec = EntrySpec::lists(Role::Companion(IDS), typing);
    let mut entry = import.destination.open(spec.key_of(Role::DATA))?;
    let mut numbers = Sorter::new(import.options.memory, import.temp_dir);
    let (mut held, mut last, mut number) = (held.into_iter(), None, 0);
    while let Some(Name { bytes, place }) = held
        .next()
        .map_or_else(|| names.next(), |it| Ok(Some(it)))?
    {
        if last.as_ref() != Some(&bytes) {
            number = known.next().unwrap_or(UNKNOWN);
            if is_added(&mut number, &mut count, import) {
                entry.start_list()?;
                bytes.iter().try_for_each(|&byte| entry.push(byte.into()))?;
            }
            if let Some(copy) = &mut copy {
                let bytes = Rc::clone(&bytes);
                copy.push(Name {
                    bytes,
                    place: number,
                })?;
            }
            last = Some(bytes);
        }
        numbers.push([place, number])?;
    }
    entry.finish()?;
    Ok((count, numbers.finish()?))
}

impl Record for Name {
    type Key = Rc<[u8]>;

    fn key(&self) -> Rc<[u8]> {
        Rc::clone(&self.bytes)
    }

    fn write(&self, file: &mut impl Write) -> io::Result<()> {
        [self.place, self.bytes.len() as u64].write(file)?;
        file.write_all(&self.bytes)
    }

    fn read(file: &mut impl Read) -> io::Result<Self> {
        let [place, len] = Record::read(file)?;
        let mut bytes = vec![0; len as usize];
        file.read_exact(&mut bytes)?;
        Ok(Self {
            bytes: bytes.into(),
            place,
        })
    }
}
