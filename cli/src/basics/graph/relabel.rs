//! Replaces node ids by their ranks, with sorts and joins in place of a table in memory.

use anyhow::{Context, Result};
use huffstore::IntegerType;

use super::runs::{RunReader, RunWriter};
use super::sorter::Sorter;
use crate::basics::import::Import;
use crate::basics::values::{EntrySpec, Role, Typing};

/// The name of the entry that holds the original ids or names.
pub const IDS: &str = "ids";
/// Stands for the number of a node that the entry does not have.
pub const UNKNOWN: u64 = u64::MAX;

/// The distinct ids of a graph, in order.
pub struct NodeIds {
    run: RunReader<[u64; 1]>,
    /// The id that was read from `run` last.
    current: Option<u64>,
    /// If the entry has nodes already, the number of each of these among them.
    pub numbers: Option<Vec<u64>>,
    /// How many nodes the graph has with them.
    pub count: u64,
}

impl NodeIds {
    /// Drops the repeats from the `ends` of all edges, and adds the new ones to the entry `ids`.
    pub fn store(ends: Sorter<1>, import: &Import) -> Result<Self> {
        let (mut run, mut ends) = (RunWriter::new(import.temp_dir)?, ends.finish()?);
        let mut count = import.destination.list_count(Role::DATA)?;
        let (mut last, mut keys) = (None, Vec::new());
        while let Some([id]) = ends.next()? {
            if last.replace(id) != Some(id) {
                run.push([id])?;
                keys.extend((count > 0).then(|| i128::from(id).to_be_bytes()));
            }
        }
        let (mut run, mut numbers) = (run.finish()?, known_numbers(&keys, false, import)?);
        let typing = Typing::Declared(IntegerType::U64.into());
        let spec = EntrySpec::sequence(Role::Companion(IDS), typing);
        let mut entry = import.destination.open(spec.key_of(Role::DATA))?;
        while let Some([id]) = run.next()? {
            let known = numbers
                .as_mut()
                .map(|all| &mut all[run.position as usize - 1]);
            if is_added(known.unwrap_or(&mut { UNKNOWN }), &mut count, import) {
                entry.push(id.into())?;
            }
        }
        entry.finish()?;
        run.rewind()?;
        Ok(Self {
            run,
            current: None,
            numbers,
            count,
        })
    }

    /// The number of the node `id`, which must be no less than any asked for since the last `rewind`.
    #[inline]
    pub fn number_of(&mut self, id: u64) -> Result<u64> {
        while self.current != Some(id) {
            let [next] = self.run.next()?.context("a temporary file lost a node")?;
            self.current = Some(next);
        }
        let rank = self.run.position - 1;
        Ok(self.numbers.as_ref().map_or(rank, |all| all[rank as usize]))
    }

    /// The id of the node with that `number`. This is slow, and meant for a message.
    pub fn id_of(&mut self, number: u64) -> Result<u64> {
        let rank = (self.numbers.iter().flatten()).position(|&it| it == number);
        self.run
            .at(rank.map_or(number, |rank| rank as u64))
            .map(|[id]| id)
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.current = None;
        self.run.rewind()
    }
}

/// If the entry has nodes already, the number of each of the ascending `keys` among them, or [`UNKNOWN`].
pub fn known_numbers(
    keys: &[impl AsRef<[u8]>],
    are_names: bool,
    import: &Import,
) -> Result<Option<Vec<u64>>> {
    if import.destination.list_count(Role::DATA)? == 0 {
        return Ok(None);
    }
    let (mut numbers, mut number) = (vec![UNKNOWN; keys.len()], 0);
    import.destination.each_key(are_names, &mut |known| {
        if let Ok(rank) = keys.binary_search_by(|key| key.as_ref().cmp(known)) {
            numbers[rank] = number;
        }
        number += 1;
    })?;
    Ok(Some(numbers))
}

/// Gives an unknown node the number after the `count` others, and says whether the graph gains it.
/// It does not when edges are removed, and those of such a node then match none.
pub fn is_added(number: &mut u64, count: &mut u64, import: &Import) -> bool {
    let is_new = *number == UNKNOWN;
    if is_new {
        (*number, *count) = (*count, *count + 1);
    }
    is_new && !import.options.graph.remove
}
