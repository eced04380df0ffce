//! Keeping the blocks ahead of a scan on their way from a slow source.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use super::extent::Extent;
use super::prefetch::{MAX_REQUEST_BYTES, Prefetched, Prefetcher};

/// Blocks are asked for in windows. The first is small, since the scan waits for it and may stop early.
/// Each is four times the last, up to [`MAX_REQUEST_BYTES`].
const FIRST_WINDOW_BYTES: u64 = 256 << 10;
const MAX_WINDOW_REQUESTS: usize = 8;
const MAX_WINDOW_BLOCKS: usize = 4096;
/// How many windows are in flight or in memory: at first, and at most.
const FIRST_WINDOWS: usize = 2;
const MAX_WINDOWS: usize = 8;
const REMEMBERED_MODELS: usize = 4096;

/// What a block needs from the file.
pub(crate) struct Needs {
    pub(crate) number: u64,
    pub(crate) models: Vec<Extent>,
    /// `None` if the block itself is at hand.
    pub(crate) block: Option<Extent>,
}

/// The windows of one scan. They are freed as it passes them, and when this is dropped.
pub(crate) struct ReadAhead {
    /// The windows in flight or in memory, each with the number of its last block.
    windows: VecDeque<(u64, Prefetched)>,
    most_windows: usize,
    window_bytes: u64,
    /// Models that were prefetched, and that the scan will keep.
    models: HashSet<Extent>,
}

impl ReadAhead {
    pub(crate) fn new() -> Self {
        Self {
            windows: VecDeque::new(),
            most_windows: FIRST_WINDOWS,
            window_bytes: FIRST_WINDOW_BYTES,
            models: HashSet::new(),
        }
    }

    /// Notes that the scan has come to block `number`. `coming` yields its next blocks, from the first
    /// that has not been requested.
    pub(crate) fn reach(
        &mut self,
        prefetcher: &Arc<Prefetcher>,
        number: u64,
        mut coming: impl Iterator<Item = Needs>,
    ) {
        while self
            .windows
            .pop_front_if(|(last, _)| *last < number)
            .is_some()
        {
            self.most_windows = MAX_WINDOWS.min(self.most_windows + 1);
        }
        while self.windows.len() < self.most_windows {
            let (mut plan, mut last) = (prefetcher.plan(), None);
            for needs in coming.by_ref().take(MAX_WINDOW_BLOCKS) {
                let models = needs
                    .models
                    .into_iter()
                    .filter(|&model| self.models.insert(model));
                models
                    .chain(needs.block)
                    .for_each(|extent| plan.add(extent));
                last = Some(needs.number);
                // Stopping a little short keeps the window's last block in the same request as the others.
                if plan.bytes() >= self.window_bytes / 8 * 7
                    || plan.request_count() >= MAX_WINDOW_REQUESTS
                {
                    break;
                }
            }
            let Some(last) = last else { return };
            self.windows.push_back((last, plan.start()));
            self.window_bytes = MAX_REQUEST_BYTES.min(4 * self.window_bytes);
            if self.models.len() > REMEMBERED_MODELS {
                self.models.clear();
            }
        }
    }
}
