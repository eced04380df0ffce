//! The weights of nodes, which wait until all have shown what type they need.

use anyhow::{Context, Result, ensure};
use huffstore::EntryKind::{Lists, Sequence};

use super::sorter::Sorter;
use super::values::{EdgeValue, ValueColumn};
use crate::basics::import::Import;
use crate::basics::values::{EntrySpec, Role, Typing};

pub struct NodeWeights {
    column: ValueColumn,
    sorter: Sorter<3>,
}

impl NodeWeights {
    pub fn new(import: &Import) -> Self {
        let column = ValueColumn::of_numbers(None);
        // The edges are being sorted at the same time.
        let sorter = Sorter::new(import.options.memory / 16, import.temp_dir);
        Self { column, sorter }
    }

    /// `place` is its position among the weights of all nodes.
    pub fn push(&mut self, place: u64, weight: EdgeValue) -> Result<()> {
        self.column.admit(weight);
        let [word, kind] = weight.to_record();
        self.sorter.push([place, word, kind])
    }

    /// If there are any, stores `count` weights: a sequence, or lists if each node has several. Those
    /// that were not given are `default`.
    pub fn store(
        self,
        count: u64,
        weights_a_node: u64,
        default: u8,
        import: &Import,
    ) -> Result<()> {
        if self.sorter.is_empty() {
            return Ok(());
        }
        let kind = if weights_a_node > 1 { Lists } else { Sequence };
        let of = self.column.value_type();
        let spec = EntrySpec::new(Role::Companion("node-weights"), kind, Typing::Suggested(of));
        let mut entry = import.destination.open(spec.per_list_of(Role::DATA))?;
        let mut sorted = self.sorter.finish()?;
        let mut next = sorted.next()?;
        for place in 0..count {
            if kind == Lists && place.is_multiple_of(weights_a_node) {
                entry.start_list()?;
            }
            let mut weight = EdgeValue::integer(default.into());
            if let Some([_, word, kind]) = next.filter(|record| record[0] == place) {
                (weight, next) = (EdgeValue::of_record([word, kind]), sorted.next()?);
            }
            let word = self.column.word_of(weight);
            entry.push_word(word.context("the weights of its nodes")?, of)?;
        }
        ensure!(next.is_none(), "a node has two weights, or is past --nodes");
        entry.finish()
    }
}
