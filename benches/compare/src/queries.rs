//! Timed reads. Every contender gets the same queries, and each answer is checked off the clock.

use std::hint::black_box;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use contenders::{Data, Lists, ListsReader, Reader, SequenceReader, Sink, Tiled, timed};
use fastrand::Rng;

use crate::timing::{Effort, nanos_each};

/// Random reads in one round. Each round draws new ones, so no round finds its data in the
/// processor's cache because the last one left it there.
pub const READS: usize = 10_000;

/// Nanoseconds a value to decode everything.
pub fn scan(data: &Data, reader: &mut Reader, effort: Effort) -> Result<f64> {
    let time = match (data, reader) {
        (Data::U32(values), Reader::U32(reader)) => scan_sequence(values, &mut **reader, effort),
        (Data::I64(values), Reader::I64(reader)) => scan_sequence(values, &mut **reader, effort),
        (Data::Lists(lists), Reader::Lists(reader)) => scan_lists(lists, &mut **reader, effort),
        _ => bail!("the reader is of the wrong kind"),
    }?;
    Ok(nanos_each(time, data.value_count()))
}

fn scan_sequence<T: Copy + Default + Eq>(
    expected: &[T],
    reader: &mut dyn SequenceReader<T>,
    effort: Effort,
) -> Result<Duration> {
    let mut values = vec![T::default(); expected.len()];
    reader.read_from(0, &mut values)?;
    effort.best(|_| {
        values.fill(T::default());
        let ((), time) = timed(|| reader.read_from(0, &mut values))?;
        ensure!(values == expected, "a scan gave wrong values");
        Ok(time)
    })
}

fn scan_lists(expected: &Lists, reader: &mut dyn ListsReader, effort: Effort) -> Result<Duration> {
    let mut checker = Checker {
        expected: expected.iter(),
        all_equal: true,
    };
    reader.scan(&mut checker)?;
    let complete = checker.expected.next().is_none();
    ensure!(checker.all_equal && complete, "a scan gave wrong lists");
    effort.best(|_| Ok(timed(|| reader.scan(&mut Discard))?.1))
}

struct Checker<I> {
    expected: I,
    all_equal: bool,
}

impl<'a, I: Iterator<Item = &'a [u32]>> Sink for Checker<I> {
    fn list(&mut self, values: &[u32]) {
        self.all_equal &= self.expected.next() == Some(values);
    }

    fn wide_list(&mut self, values: &[usize]) {
        self.all_equal &= self.expected.next().is_some_and(|expected| {
            let widened = expected.iter().map(|&value| value as usize);
            widened.eq(values.iter().copied())
        });
    }
}

struct Discard;

impl Sink for Discard {
    fn list(&mut self, values: &[u32]) {
        black_box(values);
    }

    fn wide_list(&mut self, values: &[usize]) {
        black_box(values);
    }
}

/// Nanoseconds to read one random value of a sequence, or one random list, in rounds of `reads`.
pub fn random_read(data: &Data, reader: &mut Reader, reads: usize, effort: Effort) -> Result<f64> {
    let set = Tiled::whole(data);
    let time = effort.best_warm(|round| RandomReads::new(set, reads, round).time(reader))?;
    Ok(nanos_each(time, reads))
}

/// Reads every list by its id, because a timed read checks only a list's length and last value.
pub fn check_each_list(data: &Data, reader: &mut Reader) -> Result<()> {
    if let (Data::Lists(lists), Reader::Lists(reader)) = (data, reader) {
        let mut values = Vec::new();
        for (id, list) in lists.iter().enumerate() {
            reader.read(id, &mut values)?;
            ensure!(values == list, "list {id} was read wrongly");
        }
    }
    Ok(())
}

/// Positions in a sequence or ids of lists, drawn uniformly.
pub struct RandomReads<'a> {
    set: Tiled<'a>,
    places: Vec<usize>,
}

impl<'a> RandomReads<'a> {
    pub fn new(set: Tiled<'a>, count: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self::at(set, (0..count).map(|_| rng.usize(..set.places())).collect())
    }

    pub fn at(set: Tiled<'a>, places: Vec<usize>) -> Self {
        Self { set, places }
    }

    pub fn time(&self, reader: &mut Reader) -> Result<Duration> {
        let (digest, time) = timed(|| self.run(reader))?;
        self.check(digest)?;
        Ok(time)
    }

    /// Makes the reads, and returns a digest of the answers.
    pub fn run(&self, reader: &mut Reader) -> Result<u64> {
        let mut list = Vec::new();
        match reader {
            Reader::U32(reader) => self.digest(|at| Ok(reader.get(at)?.into())),
            Reader::I64(reader) => self.digest(|at| Ok(reader.get(at)? as u64)),
            Reader::Lists(reader) => self.digest(|id| {
                reader.read(id, &mut list)?;
                Ok(list_digest(&list))
            }),
        }
    }

    pub fn check(&self, digest: u64) -> Result<()> {
        let mut buffer = Vec::new();
        let expected = self.digest(|at| {
            Ok(match self.set {
                Tiled::U32(values) => values.get(at).into(),
                Tiled::I64(values) => values.get(at) as u64,
                Tiled::Lists(lists) => list_digest(lists.get(at, &mut buffer)),
            })
        })?;
        ensure!(digest == expected, "a random read gave a wrong answer");
        Ok(())
    }

    fn digest(&self, mut read: impl FnMut(usize) -> Result<u64>) -> Result<u64> {
        let mut digest = 0u64;
        for &place in &self.places {
            digest = digest.rotate_left(1).wrapping_add(read(place)?);
        }
        Ok(digest)
    }
}

/// A list's length and last value, which are cheap enough to take on the clock.
pub fn list_digest(list: &[u32]) -> u64 {
    (list.len() as u64) << 32 | u64::from(list.last().copied().unwrap_or(0))
}
