//! Replaces node ids by their ranks, with sorts and joins in place of a table in memory.

use anyhow::{Context, Result, ensure};
use huffstore::IntegerType;

use super::runs::{RunReader, RunWriter};
use super::sorter::Sorter;
use crate::basics::import::Import;
use crate::basics::values::{EntrySpec, Role, Typing};

/// The name of the entry that holds the original ids or names.
pub const IDS: &str = "ids";

/// The distinct ids of a graph, in order.
pub struct NodeIds {
    run: RunReader<[u64; 1]>,
    /// The id that was read from `run` last.
    current: Option<u64>,
    pub count: u64,
}

impl NodeIds {
    /// Drops the repeats from the `ends` of all edges, and stores the rest as the entry `ids`.
    pub fn store(ends: Sorter<1>, import: &Import) -> Result<Self> {
        ensure_no_nodes_yet(import)?;
        let typing = Typing::Declared(IntegerType::U64.into());
        let spec = EntrySpec::sequence(Role::Companion(IDS), typing);
        let mut entry = import.destination.open(spec.key_of(Role::DATA))?;
        let mut run = RunWriter::new(import.temp_dir)?;
        let mut ends = ends.finish()?;
        let mut last = None;
        while let Some([id]) = ends.next()? {
            if last.replace(id) != Some(id) {
                run.push([id])?;
                entry.push(id.into())?;
            }
        }
        let count = entry.value_count();
        entry.finish()?;
        Ok(Self {
            run: run.finish()?,
            current: None,
            count,
        })
    }

    /// The rank of `id`, which must be no less than any asked for since the last `rewind`.
    #[inline]
    pub fn rank_of(&mut self, id: u64) -> Result<u64> {
        while self.current != Some(id) {
            let [next] = self.run.next()?.context("a temporary file lost a node")?;
            self.current = Some(next);
        }
        Ok(self.run.position - 1)
    }

    /// The id of that `rank`. This is slow, and meant for a message.
    pub fn id_of(&mut self, rank: u64) -> Result<u64> {
        self.run.at(rank).map(|[id]| id)
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.current = None;
        self.run.rewind()
    }
}

pub fn ensure_no_nodes_yet(import: &Import) -> Result<()> {
    ensure!(
        import.destination.list_count(Role::DATA)? == 0,
        "--relabel numbers the nodes from 0, and the entry has nodes already; pass another --name"
    );
    Ok(())
}
