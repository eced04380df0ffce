//! Noticing that separate reads of a sequence make a scan, so that a slow source is read ahead for them.
//!
//! Reads are sequential if each starts where the last one ended. Every thread may be making its own.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::ahead::ScanAhead;
use crate::Result;
use crate::os::PerProcess;

/// Two reads or more are taken for a scan once they cover this many values.
const LEAST_SCAN: u64 = 1 << 14;
/// How many sequential reads are followed among those that are scans, and among the others.
const MAX_FOLLOWED: usize = 16;
/// Nothing says that a scan is over, so what it has read ahead is freed once it has paused this long.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

struct SequentialRead {
    positions: Range<u64>,
    /// `None` unless it is a scan.
    ahead: Option<ScanAhead>,
    last_read: Instant,
}

/// The sequential reads of one sequence, with the most recent at the end.
pub(super) struct SequentialReads(PerProcess<Mutex<Vec<SequentialRead>>>);

impl SequentialReads {
    pub(super) fn new() -> Self {
        Self(PerProcess::new(Mutex::default()))
    }

    fn lock(&self) -> MutexGuard<'_, Vec<SequentialRead>> {
        let reads = self.0.get(Mutex::default);
        reads.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `read`, which reads `range` of a sequence of `len`, with a read-ahead and the position
    /// at which reading ahead must stop.
    pub(super) fn read(
        &self,
        range: Range<u64>,
        len: u64,
        read: impl FnOnce(&mut ScanAhead, u64) -> Result<()>,
    ) -> Result<()> {
        let goes_on = |other: &mut SequentialRead| other.positions.end == range.start;
        let before = self.lock().extract_if(.., goes_on).next();
        let start = before
            .as_ref()
            .map_or(range.start, |other| other.positions.start);
        let is_scan = start < range.start && range.end - start >= LEAST_SCAN;
        let mut ahead = before.and_then(|other| other.ahead).unwrap_or_default();
        read(&mut ahead, if is_scan { len } else { range.end })?;

        let (mut reads, now) = (self.lock(), Instant::now());
        reads.retain(|other| now - other.last_read < LONGEST_PAUSE);
        // Scans and other reads have separate limits, so that random reads cannot evict a scan.
        let is_alike = |other: &SequentialRead| other.ahead.is_some() == is_scan;
        if reads.iter().filter(|other| is_alike(other)).count() == MAX_FOLLOWED
            && let Some(oldest) = reads.iter().position(is_alike)
        {
            reads.remove(oldest);
        }
        reads.extend((range.end < len).then(|| SequentialRead {
            positions: start..range.end,
            ahead: is_scan.then_some(ahead),
            last_read: now,
        }));
        Ok(())
    }
}
