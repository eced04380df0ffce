//! The last step of building a graph: from sorted edges to entries.

use anyhow::{Result, ensure};
use huffstore::IntegerType;

use super::relabel::{NodeIds, ensure_no_nodes_yet};
use super::sorter::Sorted;
use crate::basics::import::Import;
use crate::basics::terminal::{Progress, counted, grouped};
use crate::basics::values::{Collector, Role, Typing, types};

/// The name of the entry that holds the weights.
pub const WEIGHTS: &str = "values";

const PROGRESS_STEP: u64 = 1 << 16;

/// What becomes of the weights of an edge that is given more than once.
#[derive(Clone, Copy)]
pub enum Repeats {
    Sum,
    /// They are lengths, and only the shortest can lie on a shortest path.
    KeepLeast,
    /// They are booleans, of which one that is true is enough.
    KeepGreatest,
}

/// Writes sorted edges as a list of targets for each node, and a parallel list of any weights.
pub struct ListWriter<'a, const N: usize> {
    import: &'a Import<'a>,
    targets: Collector<'a>,
    weights: Option<Collector<'a>>,
    /// The type of the weights' words, which their sums must fit too.
    weight_type: IntegerType,
    repeats: Repeats,
    /// Whether messages speak of rows and columns, and not of nodes.
    is_matrix: bool,
    /// How many records repeated an earlier edge, and how many of those had their weight joined to
    /// its own.
    duplicates: u64,
    joined: u64,
}

/// All the records of one edge.
struct Edge {
    ends: [u64; 2],
    /// The weight that the input gives, and the one that `--undirected` mirrors.
    weights: [Option<i128>; 2],
}

impl<'a, const N: usize> ListWriter<'a, N> {
    pub fn open(
        import: &'a Import<'a>,
        largest_target: u64,
        weight_type: Option<IntegerType>,
        repeats: Repeats,
        is_matrix: bool,
    ) -> Result<Self> {
        let destination = import.destination;
        let targets = destination.lists(Role::DATA, node_typing(largest_target))?;
        let first_list = targets.next_list();
        if import.options.graph.relabel {
            ensure_no_nodes_yet(import)?;
        }
        let weights = weight_type
            .map(|of| destination.parallel_lists(WEIGHTS, Typing::Suggested(of.into()), first_list))
            .transpose()?;
        Ok(Self {
            import,
            targets,
            weights,
            weight_type: weight_type.unwrap_or(IntegerType::I64),
            repeats,
            is_matrix,
            duplicates: 0,
            joined: 0,
        })
    }

    pub fn write_all(
        &mut self,
        mut edges: Sorted<N>,
        mut source_ids: Option<NodeIds>,
        progress: &Progress,
    ) -> Result<()> {
        let written_lists = self.targets.next_list();
        let mut current: Option<Edge> = None;
        while let Some(mut record) = edges.next()? {
            if let Some(ids) = &mut source_ids {
                record[0] = ids.rank_of(record[0])?;
            }
            ensure!(
                record[0] >= written_lists,
                "node {} has its list already, and lists cannot grow; \
                 append nodes from {written_lists} on, or pass another --name",
                record[0]
            );
            let ends = [record[0], record[1]];
            if let Some(done) = current.take_if(|edge| edge.ends != ends) {
                self.write(&done)?;
            }
            self.duplicates += u64::from(current.is_some());
            let edge = current.get_or_insert(Edge {
                ends,
                weights: [None; 2],
            });
            if let (Some(&word), Some(_)) = (record.get(2), &self.weights) {
                let weight = types::value_of(word, self.weight_type.is_signed());
                let held = &mut edge.weights[usize::from(record.get(3) == Some(&1))];
                self.joined += u64::from(held.is_some());
                *held = Some(held.map_or(weight, |held| match self.repeats {
                    Repeats::Sum => held + weight,
                    Repeats::KeepLeast => held.min(weight),
                    Repeats::KeepGreatest => held.max(weight),
                }));
            }
            if (self.targets.value_count() + self.duplicates).is_multiple_of(PROGRESS_STEP) {
                progress.advance(PROGRESS_STEP);
            }
        }
        current.map_or(Ok(()), |last| self.write(&last))
    }

    #[inline]
    fn write(&mut self, edge: &Edge) -> Result<()> {
        let ([source, target], [given, mirrored]) = (edge.ends, edge.weights);
        self.start_lists_below(source + 1)?;
        if let (Some(weights), Some(weight)) = (&mut self.weights, given.or(mirrored)) {
            let place = || place_of(edge.ends, self.is_matrix, self.import);
            ensure!(
                mirrored.is_none_or(|mirrored| mirrored == weight),
                "{} and its reverse have different values; leave out --undirected",
                place()
            );
            ensure!(
                types::range(self.weight_type).contains(&weight),
                "the values of {} sum to {weight}, which does not fit {}",
                place(),
                self.weight_type
            );
            weights.push(weight)?;
        }
        self.targets.push(target.into())
    }

    #[inline]
    fn start_lists_below(&mut self, end: u64) -> Result<()> {
        while self.targets.next_list() < end {
            self.targets.start_list()?;
            self.weights
                .iter_mut()
                .try_for_each(Collector::start_list)?;
        }
        Ok(())
    }

    pub fn finish(mut self, list_count: u64) -> Result<()> {
        self.start_lists_below(list_count)?;
        if self.joined > 0 {
            self.import.note(match self.repeats {
                Repeats::Sum if !self.is_matrix => format!(
                    "added the weight of {} to an earlier one between the same nodes",
                    counted(self.joined, "parallel edge")
                ),
                Repeats::Sum | Repeats::KeepGreatest => format!(
                    "added {} to an earlier one in the same row and column",
                    counted(self.joined, "value")
                ),
                Repeats::KeepLeast => format!(
                    "dropped {}, and kept the least length between each two nodes",
                    counted(self.joined, "parallel arc")
                ),
            });
        }
        if self.duplicates > self.joined {
            self.import.note(format!(
                "dropped {} and kept {}",
                counted(self.duplicates - self.joined, "duplicate edge"),
                grouped(self.targets.value_count())
            ));
        }
        self.targets.finish()?;
        self.weights.map_or(Ok(()), Collector::finish)
    }
}

/// The type for the lists of a graph whose nodes go up to `largest`.
pub fn node_typing(largest: u64) -> Typing {
    Typing::Suggested(
        u32::try_from(largest)
            .map_or(IntegerType::U64, |_| IntegerType::U32)
            .into(),
    )
}

/// Names an edge for a message. Every format that has weights counts its nodes or rows from 1.
fn place_of(ends: [u64; 2], is_matrix: bool, import: &Import) -> String {
    let options = &import.options.graph;
    let is_reversed = options.transpose && !options.undirected;
    let [source, target] = [0, 1].map(|end| ends[end ^ usize::from(is_reversed)] + 1);
    let numbering = if options.relabel {
        " (as renumbered)"
    } else {
        ""
    };
    match is_matrix {
        true => format!("row {source}, column {target}{numbering}"),
        false => format!("the edge from node {source} to node {target}{numbering}"),
    }
}
