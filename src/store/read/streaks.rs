//! Noticing that separate reads of a sequence make a scan, so that a slow source is read ahead for them.
//!
//! A *streak* is reads that each start where the last one ended. Threads may have one each.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::ahead::ScanAhead;
use crate::Result;
use crate::os::PerProcess;

/// Two reads or more are taken for a scan once they cover this many values.
const LEAST_SCAN: u64 = 1 << 14;
/// How many streaks are kept of those that are scans, and of the others.
const MAX_STREAKS: usize = 16;
/// Nothing says that a scan is over, so what it has read ahead is freed once it has paused this long.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

struct Streak {
    positions: Range<u64>,
    /// `None` unless it is a scan.
    ahead: Option<ScanAhead>,
    last_read: Instant,
}

/// The one that was read last is at the end.
pub(super) struct Streaks(PerProcess<Mutex<Vec<Streak>>>);

impl Streaks {
    pub(super) fn new() -> Self {
        Self(PerProcess::new(Mutex::default()))
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Streak>> {
        let streaks = self.0.get(Mutex::default);
        streaks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `read`, which reads `range` of a sequence of `len`, with a read-ahead and the position up to
    /// which that may go.
    pub(super) fn read(
        &self,
        range: Range<u64>,
        len: u64,
        read: impl FnOnce(&mut ScanAhead, u64) -> Result<()>,
    ) -> Result<()> {
        let goes_on = |streak: &mut Streak| streak.positions.end == range.start;
        let before = self.lock().extract_if(.., goes_on).next();
        let start = before
            .as_ref()
            .map_or(range.start, |streak| streak.positions.start);
        let is_scan = start < range.start && range.end - start >= LEAST_SCAN;
        let mut ahead = before.and_then(|streak| streak.ahead).unwrap_or_default();
        read(&mut ahead, if is_scan { len } else { range.end })?;

        let (mut streaks, now) = (self.lock(), Instant::now());
        streaks.retain(|streak| now - streak.last_read < LONGEST_PAUSE);
        // Random reads push out only each other.
        let is_alike = |streak: &Streak| streak.ahead.is_some() == is_scan;
        if streaks.iter().filter(|streak| is_alike(streak)).count() == MAX_STREAKS
            && let Some(oldest) = streaks.iter().position(is_alike)
        {
            streaks.remove(oldest);
        }
        streaks.extend((range.end < len).then(|| Streak {
            positions: start..range.end,
            ahead: is_scan.then_some(ahead),
            last_read: now,
        }));
        Ok(())
    }
}
