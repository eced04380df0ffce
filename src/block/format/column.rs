//! "Columns": keys or amounts, transformed into the tokens of a stream.
//!
//! A block of a sequence is one column, and a block of lists is a few.

use super::fields::{put_key, put_track, take_key, take_totals, take_track};
use super::model::Model;
use super::ranges::tagged;
use super::stream::{Environment, Stream};
use crate::bits::{BitReader, BitWriter, Cpu};
use crate::fault::Fault;

pub(crate) const TOO_FEW_VALUES: Fault =
    Fault::Damaged("a column has fewer values than its block says");

/// What the items of a column are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Keys, which the column may store as their differences.
    Keys,
    /// Amounts, such as lengths or gaps. Reads give their running totals, which start from 0.
    Amounts,
}

/// With repeats, the token `REPEAT + n` stands for `n + 1` zeros.
pub(crate) const REPEAT: u64 = tagged(1, 0);

const FLAG_BITS: u32 = 4;
const DELTA: u64 = 1;
const REPEATS: u64 = 2;

/// How a column's tokens become keys or amounts. The tokens expand to *numbers*, and each number
/// gives the *step* `center + scale * number`, modulo 2^64.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transform {
    pub(crate) flags: Flags,
    pub(crate) center: u64,
    pub(crate) scale: u64,
}

/// The optional stages of a transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flags {
    /// The steps are summed: they are differences between neighbouring keys, or amounts.
    pub(crate) delta: bool,
    /// Consecutive zeros are one token.
    pub(crate) repeats: bool,
}

impl Transform {
    fn write(&self, writer: &mut BitWriter) {
        let flag = |is_set, flag| if is_set { flag } else { 0 };
        writer.put(
            flag(self.flags.delta, DELTA) | flag(self.flags.repeats, REPEATS),
            FLAG_BITS,
        );
        put_key(writer, self.center);
        writer.put_number(self.scale - 1);
    }

    fn parse(reader: &mut BitReader, content: Content) -> Result<Self, Fault> {
        let bits = reader.take(FLAG_BITS)?;
        if bits & !(DELTA | REPEATS) != 0 {
            return Err(Fault::Newer("the transform of a column"));
        }
        let flags = Flags {
            delta: bits & DELTA != 0,
            repeats: bits & REPEATS != 0,
        };
        if content == Content::Amounts && !flags.delta {
            return Err(Fault::Damaged(
                "a column of amounts is not stored as differences",
            ));
        }
        Ok(Self {
            flags,
            center: take_key(reader)?,
            scale: reader.take_number()?.wrapping_add(1),
        })
    }

    /// The step that `number` gives.
    #[inline(always)]
    pub(crate) fn restore(&self, number: u64) -> u64 {
        self.center.wrapping_add(self.scale.wrapping_mul(number))
    }

    /// The sum of the steps of `count` numbers that add up to `sum`.
    #[inline(always)]
    pub(crate) fn restore_total(&self, count: u64, sum: u64) -> u64 {
        self.center
            .wrapping_mul(count)
            .wrapping_add(self.scale.wrapping_mul(sum))
    }

    /// The number that a token stands for, and how many times in a row. A count is below 2^63.
    #[inline(always)]
    pub(crate) fn expand(&self, token: u64) -> (u64, u64) {
        let is_repeat = self.flags.repeats & (token as i64 >= REPEAT as i64);
        // A mask, because repeats and other tokens mix at random and a branch would be
        // mispredicted.
        let mask = u64::from(is_repeat).wrapping_neg();
        (token & !mask, 1 + (token.wrapping_sub(REPEAT) & mask))
    }
}

/// A parsed column, with what is needed to start reading at any run.
#[derive(Debug)]
pub(crate) struct Column<D> {
    pub(crate) len: usize,
    pub(crate) transform: Transform,
    pub(crate) stream: Stream<D>,
    /// With the repeats flag, the position of each run's first item.
    starts: Vec<u32>,
    /// With the delta flag, the running total before each run.
    pub(crate) keys_before: Vec<u64>,
}

impl<D: From<Model>> Column<D> {
    /// Parses a column of `len` items. An empty column takes no bits.
    pub(super) fn parse(
        reader: &mut BitReader,
        len: usize,
        content: Content,
        environment: &Environment<D>,
    ) -> Result<Self, Fault> {
        if len == 0 {
            let transform = Transform {
                flags: Flags {
                    delta: false,
                    repeats: false,
                },
                center: 0,
                scale: 1,
            };
            return Ok(Self {
                len,
                transform,
                stream: Stream::empty(environment.cpu),
                starts: Vec::new(),
                keys_before: Vec::new(),
            });
        }
        let transform = Transform::parse(reader, content)?;
        let Flags { delta, repeats } = transform.flags;
        let mut key = if delta && content == Content::Keys {
            take_key(reader)?
        } else {
            0
        };
        let tokens = if repeats {
            reader.take_at_most(len, "a column has more tokens than values")?
        } else {
            len
        };
        let stream = Stream::parse(reader, tokens, environment)?;
        let whole_runs = stream.run_count().checked_sub(1).ok_or(TOO_FEW_VALUES)?;

        let starts = if repeats {
            take_totals(reader, whole_runs)?
        } else {
            Vec::new()
        };
        if starts.last().is_some_and(|&last| last as usize >= len) {
            return Err(Fault::Damaged("a run starts past the end of its column"));
        }
        let mut column = Self {
            len,
            transform,
            stream,
            starts,
            keys_before: Vec::new(),
        };
        if delta {
            let mut keys_before = Vec::with_capacity(whole_runs + 1);
            keys_before.push(key);
            take_track(reader, whole_runs, |sum| {
                let run = keys_before.len() - 1;
                let count = (column.run_start(run + 1) - column.run_start(run)) as u64;
                key = key.wrapping_add(transform.restore_total(count, sum));
                keys_before.push(key);
            })?;
            column.keys_before = keys_before;
        }
        Ok(column)
    }
}

impl<D> Column<D> {
    /// The run that holds position `at`.
    #[inline]
    pub(crate) fn run_of(&self, at: usize) -> usize {
        if self.transform.flags.repeats {
            self.starts.partition_point(|&start| start as usize <= at) - 1
        } else {
            (at as u32 / self.stream.run_len as u32) as usize
        }
    }

    /// The first position of `run`, or the column's length if there is no such run.
    #[inline]
    pub(crate) fn run_start(&self, run: usize) -> usize {
        if self.transform.flags.repeats {
            self.starts
                .get(run)
                .map_or(self.len, |&start| start as usize)
        } else {
            self.len.min(run * self.stream.run_len)
        }
    }

    /// With the delta flag, the running total before `run`.
    #[inline]
    pub(crate) fn key_before(&self, run: usize) -> Option<u64> {
        self.keys_before.get(run).copied()
    }

    /// The heap that the column takes apart from its stream.
    pub(crate) fn directory_bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.keys_before[..])
    }
}

/// What a column is written from.
pub(crate) struct ColumnParts<'a> {
    pub(crate) content: Content,
    pub(crate) transform: Transform,
    /// The key before the first. It is written only for keys with the delta flag.
    pub(crate) before: u64,
    pub(crate) tokens: &'a [u64],
    /// The tokens, already written as a stream with runs of `run_len`.
    pub(crate) stream: &'a BitWriter,
    pub(crate) run_len: usize,
}

impl ColumnParts<'_> {
    /// Writes the column, and returns how many items it has.
    pub(crate) fn write(&self, writer: &mut BitWriter) -> usize {
        if self.tokens.is_empty() {
            return 0;
        }
        let Flags { delta, repeats } = self.transform.flags;
        self.transform.write(writer);
        if delta && self.content == Content::Keys {
            put_key(writer, self.before);
        }
        if repeats {
            writer.put_number(self.tokens.len() as u64);
        }
        writer.append(self.stream);
        let Tracks { counts, sums } = Cpu::detect().run(
            #[inline(always)]
            || Tracks::of(self.tokens, &self.transform, self.run_len),
        );
        // The tracks say where the next run starts, so the last run needs no item.
        for track in [&counts, &sums] {
            put_track(writer, &track[..track.len().saturating_sub(1)]);
        }
        if repeats {
            counts.iter().sum::<u64>() as usize
        } else {
            self.tokens.len()
        }
    }
}

/// The two tracks of a column, with an item for every run. Each is empty unless its flag is set.
struct Tracks {
    /// How many numbers each run stands for.
    counts: Vec<u64>,
    /// The sum of those numbers.
    sums: Vec<u64>,
}

impl Tracks {
    #[inline(always)]
    fn of(tokens: &[u64], transform: &Transform, run_len: usize) -> Self {
        let (mut counts, mut sums) = (Vec::new(), Vec::new());
        let Flags { delta, repeats } = transform.flags;
        if delta || repeats {
            for run in tokens.chunks(run_len) {
                let (mut sum, mut count) = (0u64, 0);
                for (number, times) in run.iter().map(|&token| transform.expand(token)) {
                    (sum, count) = (sum.wrapping_add(number), count + times);
                }
                counts.extend(repeats.then_some(count));
                sums.extend(delta.then_some(sum));
            }
        }
        Self { counts, sums }
    }
}
