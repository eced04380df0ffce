//! Keeping the blocks ahead of a scan on their way from a slow source.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use super::extent::Extent;
use super::staging::{MAX_SPAN_BYTES, Staged, Staging};

/// Blocks are asked for in *stages*. The first is small, since the scan waits for it and may stop early.
/// Each is four times the last, up to [`MAX_SPAN_BYTES`].
const FIRST_STAGE_BYTES: u64 = 256 << 10;
const MAX_STAGE_SPANS: usize = 8;
const MAX_STAGE_BLOCKS: usize = 4096;
/// How many stages are in flight or in memory: at first, and at most.
const FIRST_STAGES: usize = 2;
const MAX_STAGES: usize = 8;
const REMEMBERED_MODELS: usize = 4096;

/// What a block needs from the file.
pub(crate) struct Needs {
    pub(crate) number: u64,
    pub(crate) models: Vec<Extent>,
    /// `None` if the block itself is at hand.
    pub(crate) block: Option<Extent>,
}

/// The stages of one scan. They are freed as it passes them, and when this is dropped.
pub(crate) struct ReadAhead {
    /// Each with the number of its last block.
    stages: VecDeque<(u64, Staged)>,
    most_stages: usize,
    stage_bytes: u64,
    /// Models that were staged, and that the scan will keep.
    models: HashSet<Extent>,
}

impl ReadAhead {
    pub(crate) fn new() -> Self {
        Self {
            stages: VecDeque::new(),
            most_stages: FIRST_STAGES,
            stage_bytes: FIRST_STAGE_BYTES,
            models: HashSet::new(),
        }
    }

    /// Notes that the scan has come to block `number`. `coming` are its blocks from the first that no call has taken.
    pub(crate) fn reach(
        &mut self,
        staging: &Arc<Staging>,
        number: u64,
        mut coming: impl Iterator<Item = Needs>,
    ) {
        while self
            .stages
            .pop_front_if(|(last, _)| *last < number)
            .is_some()
        {
            self.most_stages = MAX_STAGES.min(self.most_stages + 1);
        }
        while self.stages.len() < self.most_stages {
            let (mut plan, mut last) = (staging.plan(), None);
            for needs in coming.by_ref().take(MAX_STAGE_BLOCKS) {
                let models = needs
                    .models
                    .into_iter()
                    .filter(|&model| self.models.insert(model));
                models
                    .chain(needs.block)
                    .for_each(|extent| plan.add(extent));
                last = Some(needs.number);
                // Stopping a little short keeps the stage's last block in the same span as the others.
                if plan.bytes() >= self.stage_bytes / 8 * 7 || plan.span_count() >= MAX_STAGE_SPANS
                {
                    break;
                }
            }
            let Some(last) = last else { return };
            self.stages.push_back((last, plan.start()));
            self.stage_bytes = MAX_SPAN_BYTES.min(4 * self.stage_bytes);
            if self.models.len() > REMEMBERED_MODELS {
                self.models.clear();
            }
        }
    }
}
