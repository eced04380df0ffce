//! Blocks taken out of their stores, for the fuzzers that change one block or model.

use std::sync::{Arc, LazyLock};

use super::effort::Effort;
use super::samples::{large_samples, samples};
use super::workload::Choices;
use crate::bits::Cpu;
use crate::block::{Probe, Shape, assert_probe_agrees, assert_reads_agree};
use crate::file::{Entry, Region};

/// A block with all that reading it takes.
#[derive(Clone)]
pub(super) struct LooseBlock {
    pub(super) bytes: Vec<u8>,
    /// The bytes of its shared models, by model index.
    pub(super) models: Vec<Vec<u8>>,
    shape: Shape,
    is_lists: bool,
}

impl LooseBlock {
    /// Returns whether the block is valid. Reading it in all ways takes as long as some hundred probes.
    pub(super) fn assert_reads_agree(&self, probe: Probe, effort: Effort) -> bool {
        let Self {
            bytes,
            models,
            shape,
            is_lists,
        } = self;
        match effort.is_one_in(256) {
            true => assert_reads_agree(bytes, *shape, *is_lists, models).is_some(),
            false => assert_probe_agrees(bytes, *shape, *is_lists, models, probe),
        }
    }
}

/// The blocks of an entry that is not damaged. There are none for floats, which the same kernels decode.
pub(super) fn blocks_of(entry: &Arc<Entry>) -> impl Iterator<Item = LooseBlock> {
    let read = |extent, region| entry.checked_copy(0, extent, region).unwrap();
    entry
        .blocks()
        .filter(|_| !entry.info().value_type().is_float())
        .map(Result::unwrap)
        .map(move |block| LooseBlock {
            bytes: read(block.record.extent, Region::Block),
            models: Vec::from_iter(
                block
                    .record
                    .models
                    .iter()
                    .map(|&model| read(model, Region::Model)),
            ),
            shape: block.place.shape,
            is_lists: entry.info().is_lists(),
        })
}

/// The blocks of each entry of all samples.
fn sample_blocks() -> &'static [Vec<LooseBlock>] {
    static BLOCKS: LazyLock<Vec<Vec<LooseBlock>>> = LazyLock::new(|| {
        let mut entries = Vec::new();
        for sample in samples().iter().chain(large_samples()) {
            let store = sample.store();
            let blocks = store
                .snapshot
                .entries()
                .iter()
                .map(blocks_of)
                .map(Vec::from_iter);
            entries.extend(blocks.filter(|blocks| !blocks.is_empty()));
        }
        entries
    });
    &BLOCKS
}

impl Choices<'_> {
    /// Each entry is as likely as another, however many blocks it has.
    pub(super) fn block(&mut self) -> &'static LooseBlock {
        let entries = sample_blocks();
        let blocks = &entries[self.index(entries.len())];
        &blocks[self.index(blocks.len())]
    }

    pub(super) fn probe(&mut self) -> Probe {
        Probe {
            cpu: self.one_of(&[Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE]),
            is_in_place: self.one_of(&[false, true]),
            place: self.number(2) as usize,
        }
    }
}
