//! The last step of building a graph: from sorted edges to entries.

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType;

use super::relabel::Ranks;
use super::sorter::Sorted;
use crate::import::Import;
use crate::terminal::{Progress, counted, grouped};
use crate::values::{Collector, Role, Typing};

const PROGRESS_STEP: u64 = 1 << 16;

/// Writes sorted edges as a list of targets a node and, if they have them, one of weights.
pub struct ListWriter<'a, const N: usize> {
    import: &'a Import<'a>,
    targets: Collector<'a>,
    weights: Option<Collector<'a>>,
    duplicates: u64,
}

impl<'a, const N: usize> ListWriter<'a, N> {
    pub fn open(import: &'a Import<'a>, largest_target: u64) -> Result<Self> {
        let target_type = match u32::try_from(largest_target) {
            Ok(_) => IntegerType::U32,
            Err(_) => IntegerType::U64,
        };
        let destination = import.destination;
        let targets = destination.lists(Role::DATA, Typing::Suggested(target_type))?;
        let first_list = targets.next_list();
        ensure!(
            first_list == 0 || !import.options.graph.relabel,
            "--relabel numbers the nodes from 0, and the entry has nodes already; pass another --name"
        );
        let weight_type = Typing::Suggested(IntegerType::I64);
        let weights = (N > 2)
            .then(|| destination.parallel_lists("values", weight_type, first_list))
            .transpose()?;
        Ok(Self {
            import,
            targets,
            weights,
            duplicates: 0,
        })
    }

    pub fn write_all(
        &mut self,
        mut edges: Sorted<N>,
        mut source_ranks: Option<Ranks>,
        progress: &Progress,
    ) -> Result<()> {
        let written_lists = self.targets.next_list();
        let mut last: Option<[u64; N]> = None;
        while let Some(mut edge) = edges.next()? {
            if let Some(ranks) = &mut source_ranks {
                edge[0] = ranks.of(edge[0])?;
            }
            ensure!(
                edge[0] >= written_lists,
                "node {} has its list already, and lists cannot grow; \
                 append nodes from {written_lists} on, or pass another --name",
                edge[0]
            );
            match last.replace(edge) {
                Some(last) if last == edge => self.duplicates += 1,
                Some(last) if last[..2] == edge[..2] => bail!(
                    "row {}, column {} of the matrix is given two different values",
                    edge[0] + 1,
                    edge[1] + 1
                ),
                _ => self.write(edge)?,
            }
            if (self.targets.value_count() + self.duplicates).is_multiple_of(PROGRESS_STEP) {
                progress.advance(PROGRESS_STEP);
            }
        }
        Ok(())
    }

    #[inline]
    fn write(&mut self, edge: [u64; N]) -> Result<()> {
        self.start_lists_below(edge[0] + 1)?;
        if let (Some(weights), Some(weight)) = (&mut self.weights, edge.get(2)) {
            weights.push(weight.cast_signed().into())?;
        }
        self.targets.push(edge[1].into())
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
        if self.duplicates > 0 {
            self.import.note(format!(
                "dropped {} and kept {}",
                counted(self.duplicates, "duplicate edge"),
                grouped(self.targets.value_count())
            ));
        }
        self.targets.finish()?;
        self.weights.map_or(Ok(()), Collector::finish)
    }
}
