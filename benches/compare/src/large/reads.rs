//! Warms an encoding up, and times random reads of it.

use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use contenders::{Opened, Reader, Tiled, timed};
use fastrand::Rng;

use super::heap;
use super::scan::{Scanner, Summary};
use crate::queries::RandomReads;
use crate::timing::{Effort, nanos_each};

/// The random reads before and after the warm-up's scan stop at either of these.
const WARM_READS: usize = 500_000;
const WARM_TIME: Duration = Duration::from_secs(1);

const MIN_ROUND_READS: usize = 1000;

/// An encoding that was read in full and found right, and whose caches have settled.
pub struct Warm<'a> {
    set: Tiled<'a>,
    opened: Opened<'a>,
    round_reads: usize,
    pub summary: Summary,
    /// The most that was on the heap from the opening to the end of the warm-up.
    pub heap_bytes: usize,
}

impl<'a> Warm<'a> {
    pub fn new(set: Tiled<'a>, open: impl FnOnce() -> Result<Opened<'a>>) -> Result<Self> {
        let (mut sampler, mut scanner) = (Sampler::new(set), Scanner::new(set));
        let (warmed, heap_bytes) = heap::peak_during(|| -> Result<_> {
            let opened = open()?;
            let mut reader = (opened.reader)()?;
            // The scan's buffers come on top of a full cache.
            sampler.verify(&mut reader)?;
            let summary = scanner.verify(&mut reader)?;
            let reads = sampler.verify(&mut reader)?;
            Ok((opened, summary, reads))
        });
        let (opened, summary, reads) = warmed?;
        Ok(Self {
            set,
            opened,
            round_reads: MIN_ROUND_READS.max(reads / 2),
            summary,
            heap_bytes,
        })
    }

    pub fn bytes(&self) -> usize {
        self.opened.bytes
    }

    pub fn reader(&self) -> Result<Reader> {
        (self.opened.reader)()
    }

    /// Nanoseconds that a read takes on each of `threads` threads that share the encoding.
    pub fn random_read(&self, threads: u64, effort: Effort) -> Result<f64> {
        let time = effort.best(|round| {
            // No seed comes twice, so no round finds what another left in the processor's cache.
            let seeds = (0..threads).map(|thread| round << 16 | threads << 8 | thread);
            let draw = |seed| RandomReads::new(self.set, self.round_reads, seed);
            self.side_by_side(&seeds.map(draw).collect::<Vec<_>>())
        })?;
        Ok(nanos_each(time, self.round_reads))
    }

    /// Gives each of `shares` a thread, and returns the time of the slowest.
    fn side_by_side(&self, shares: &[RandomReads]) -> Result<Duration> {
        let ready = Barrier::new(shares.len());
        let work = |reads: &RandomReads| {
            let reader = self.reader();
            ready.wait();
            let mut reader = reader?;
            timed(|| reads.run(&mut reader))
        };
        let outcomes = thread::scope(|scope| {
            let spawn = |reads| scope.spawn(move || work(reads));
            let workers: Vec<_> = shares.iter().map(spawn).collect();
            let join = workers.into_iter().map(|worker| worker.join());
            join.map(|outcome| outcome.expect("a reader panicked"))
                .collect::<Result<Vec<_>>>()
        })?;
        let mut slowest = Duration::ZERO;
        for (reads, (digest, time)) in shares.iter().zip(outcomes) {
            reads.check(digest)?;
            slowest = slowest.max(time);
        }
        Ok(slowest)
    }
}

/// Untimed random reads. It has its buffers from the start, so they are not the reader's heap.
struct Sampler<'a> {
    set: Tiled<'a>,
    rng: Rng,
    list: Vec<u32>,
    expected: Vec<u32>,
}

impl<'a> Sampler<'a> {
    fn new(set: Tiled<'a>) -> Self {
        Self {
            set,
            // The timed rounds count their seeds up from 0.
            rng: Rng::with_seed(u64::MAX),
            list: Vec::with_capacity(set.longest_list()),
            expected: Vec::with_capacity(set.longest_list()),
        }
    }

    /// Compares whole answers with the oracle's, and returns how many.
    fn verify(&mut self, reader: &mut Reader) -> Result<usize> {
        let start = Instant::now();
        let mut done = 0;
        while done < WARM_READS && start.elapsed() < WARM_TIME {
            let at = self.rng.usize(..self.set.places());
            let is_right = match (self.set, &mut *reader) {
                (Tiled::U32(values), Reader::U32(reader)) => reader.get(at)? == values.get(at),
                (Tiled::I64(values), Reader::I64(reader)) => reader.get(at)? == values.get(at),
                (Tiled::Lists(lists), Reader::Lists(reader)) => {
                    reader.read(at, &mut self.list)?;
                    self.list == lists.get(at, &mut self.expected)
                }
                _ => bail!("the reader is of the wrong kind"),
            };
            ensure!(is_right, "the read at {at} gave a wrong answer");
            done += 1;
        }
        Ok(done)
    }
}
