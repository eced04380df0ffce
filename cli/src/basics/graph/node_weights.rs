//! The weights of nodes, which wait in a temporary file until all have shown what type they need.

use anyhow::Result;
use huffstore::EntryKind::{Lists, Sequence};

use super::runs::RunWriter;
use super::values::{EdgeValue, ValueColumn};
use crate::basics::import::Import;
use crate::basics::values::{EntrySpec, Role, Typing};

pub struct NodeWeights {
    column: ValueColumn,
    run: RunWriter<[u64; 2]>,
}

impl NodeWeights {
    pub fn new(import: &Import) -> Result<Self> {
        let column = ValueColumn::of_numbers(None);
        RunWriter::new(import.temp_dir).map(|run| Self { column, run })
    }

    pub fn push(&mut self, weight: EdgeValue) -> Result<()> {
        self.column.admit(weight);
        self.run.push(weight.to_record())
    }

    /// Stores a sequence, or lists if each node has several weights.
    pub fn store(self, weights_a_node: u64, import: &Import) -> Result<()> {
        let kind = if weights_a_node > 1 { Lists } else { Sequence };
        let of = self.column.value_type();
        let spec = EntrySpec::new(Role::Companion("node-weights"), kind, Typing::Suggested(of));
        let mut entry = import.destination.open(spec.per_list_of(Role::DATA))?;
        let mut run = self.run.finish()?;
        while let Some(record) = run.next()? {
            if kind == Lists && entry.value_count().is_multiple_of(weights_a_node) {
                entry.start_list()?;
            }
            entry.push_word(self.column.word_of(EdgeValue::of_record(record))?, of)?;
        }
        entry.finish()
    }
}
