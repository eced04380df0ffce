//! Repeats a timed piece of work and keeps its best round, the one that was disturbed least.

use std::time::{Duration, Instant};

use anyhow::Result;

const MAX_WARM_ROUNDS: u64 = 8;
const MAX_WARM_TIME: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
pub struct Effort {
    /// Rounds go on until this much time has passed.
    budget: Duration,
    min_rounds: u64,
}

impl Effort {
    pub const FULL: Self = Self {
        budget: Duration::from_millis(200),
        min_rounds: 3,
    };
    pub const QUICK: Self = Self {
        budget: Duration::from_millis(40),
        min_rounds: 1,
    };
    /// For work that is run only to check its answers.
    pub const ONCE: Self = Self {
        budget: Duration::ZERO,
        min_rounds: 1,
    };

    /// The least time that `round` reports. It gets the round's number, to seed its queries.
    pub fn best(self, mut round: impl FnMut(u64) -> Result<Duration>) -> Result<Duration> {
        let start = Instant::now();
        let mut best = Duration::MAX;
        let mut number = 0;
        while number < self.min_rounds || start.elapsed() < self.budget {
            best = best.min(round(number)?);
            number += 1;
        }
        Ok(best)
    }

    /// The same after rounds that do not count, for work that fills caches.
    pub fn best_warm(self, mut round: impl FnMut(u64) -> Result<Duration>) -> Result<Duration> {
        let start = Instant::now();
        let mut done = 0;
        while done < MAX_WARM_ROUNDS && start.elapsed() < MAX_WARM_TIME {
            round(done)?;
            done += 1;
        }
        self.best(|number| round(done + number))
    }
}

pub fn nanos_each(time: Duration, count: usize) -> f64 {
    time.as_secs_f64() * 1e9 / count as f64
}

pub fn micros_each(time: Duration, count: usize) -> f64 {
    nanos_each(time, count) / 1e3
}
