//! A parsed column, and the reads of one position: they decode part of one run.

use std::ops::{ControlFlow, Range};

use super::Content;
use super::transform::{Form, Transform};
use crate::bits::{BitReader, Cpu};
use crate::block::fields::{take_key, take_totals, take_track};
use crate::block::scratch::Scratch;
use crate::block::stream::Stream;
use crate::block::{Fault, SharedModel};

pub(super) const TOO_FEW_VALUES: Fault =
    Fault::Damaged("a column has fewer values than its block says");

pub(super) const WRONG_TRACK: Fault =
    Fault::Damaged("a run's values do not add up to what its block says");

/// A column's header, with the state at the start of each run.
#[derive(Debug)]
pub(in crate::block) struct Column {
    pub(super) len: usize,
    pub(super) transform: Transform,
    pub(super) stream: Stream,
    /// With repeats, the position of each run's first value.
    starts: Vec<u32>,
    /// With differences, the key before each run.
    pub(super) keys_before: Vec<u64>,
}

impl Column {
    /// Parses a column of `len` values. One of none takes no bits.
    pub(in crate::block) fn parse(
        reader: &mut BitReader,
        len: usize,
        content: Content,
        shared: Option<&SharedModel>,
        cpu: Cpu,
    ) -> Result<Self, Fault> {
        if len == 0 {
            let transform = Transform {
                form: Form {
                    delta: false,
                    repeats: false,
                },
                center: 0,
                scale: 1,
            };
            return Ok(Self {
                len,
                transform,
                stream: Stream::empty(cpu),
                starts: Vec::new(),
                keys_before: Vec::new(),
            });
        }
        let transform = Transform::parse(reader, content)?;
        let Form { delta, repeats } = transform.form;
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
        let stream = Stream::parse(reader, tokens, shared, cpu)?;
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

    pub(in crate::block) fn len(&self) -> usize {
        self.len
    }

    pub(in crate::block) fn stream(&self) -> &Stream {
        &self.stream
    }

    /// The run that holds position `at`.
    #[inline]
    pub(super) fn run_of(&self, at: usize) -> usize {
        if self.transform.form.repeats {
            self.starts.partition_point(|&start| start as usize <= at) - 1
        } else {
            (at as u32 / self.stream.run_len() as u32) as usize
        }
    }

    /// The first position of `run`; the column's length for the runs after the last.
    #[inline]
    pub(super) fn run_start(&self, run: usize) -> usize {
        if self.transform.form.repeats {
            self.starts
                .get(run)
                .map_or(self.len, |&start| start as usize)
        } else {
            self.len.min(run * self.stream.run_len())
        }
    }

    /// The key before `run` in a column of differences.
    #[inline]
    pub(super) fn key_before(&self, run: usize) -> Option<u64> {
        self.keys_before.get(run).copied()
    }

    /// The key at position `at`, which must exist.
    #[inline]
    pub(in crate::block) fn get(&self, bytes: &[u8], at: usize) -> Result<u64, Fault> {
        match self.transform.form {
            Form {
                delta: false,
                repeats: false,
            } => Ok(self.transform.restore(self.stream.get(bytes, at)?)),
            Form {
                delta: false,
                repeats: true,
            } => Ok(self.step_and_total(bytes, at)?.0),
            Form { delta: true, .. } => Ok(self.step_and_total(bytes, at)?.1),
        }
    }

    /// In a column of amounts, the totals before and after position `at`, which must exist.
    #[inline]
    pub(in crate::block) fn span(&self, bytes: &[u8], at: usize) -> Result<Range<u64>, Fault> {
        let (step, total) = self.step_and_total(bytes, at)?;
        Ok(total.wrapping_sub(step)..total)
    }

    /// What the number at `at` stands for, and the running total through it.
    fn step_and_total(&self, bytes: &[u8], at: usize) -> Result<(u64, u64), Fault> {
        let (transform, run) = (self.transform, self.run_of(at));
        let mut total = self.key_before(run).unwrap_or(0);
        let mut left = (at + 1 - self.run_start(run)) as u64;
        if !transform.form.repeats
            && let Some(number) = self.stream.constant()
        {
            let step = transform.restore(number);
            return Ok((step, total.wrapping_add(step.wrapping_mul(left))));
        }
        let found = self.stream.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                let (number, count) = transform.expand(token);
                let step = transform.restore(number);
                if count >= left {
                    return ControlFlow::Break((step, total.wrapping_add(step.wrapping_mul(left))));
                }
                total = total.wrapping_add(step.wrapping_mul(count));
                left -= count;
                ControlFlow::Continue(())
            },
        )?;
        found.ok_or(TOO_FEW_VALUES)
    }

    /// Checks that every run starts in the state that the run before ends in. A scan needs only
    /// the first state and a point read only one, so neither would notice.
    pub(in crate::block) fn check_runs(&self, bytes: &[u8]) -> Result<(), Fault> {
        let mut tokens = Scratch::take();
        let tokens = tokens.first_mut(self.stream.len());
        self.stream.decode(bytes, 0, tokens)?;
        for (run, tokens) in tokens.chunks(self.stream.run_len()).enumerate() {
            let mut position = self.run_start(run) as u64;
            let mut key = self.key_before(run).unwrap_or(0);
            for (number, count) in tokens.iter().map(|&token| self.transform.expand(token)) {
                position = position.saturating_add(count);
                key = key.wrapping_add(self.transform.restore(number).wrapping_mul(count));
            }
            if position != self.run_start(run + 1) as u64
                || self.key_before(run + 1).is_some_and(|stated| stated != key)
            {
                return Err(WRONG_TRACK);
            }
        }
        Ok(())
    }

    pub(in crate::block) fn heap_bytes(&self) -> usize {
        self.stream.heap_bytes()
            + size_of_val(&self.starts[..])
            + size_of_val(&self.keys_before[..])
    }

    /// The choices that were made, such as `delta, divisor, bit-packed`.
    pub(in crate::block) fn describe(&self, content: Content) -> String {
        let Transform { form, scale, .. } = self.transform;
        let steps = [
            (form.delta && content == Content::Keys, "delta, "),
            (scale != 1, "divisor, "),
            (form.repeats, "repeats, "),
        ];
        let steps: String = steps
            .iter()
            .filter(|(is_used, _)| *is_used)
            .map(|(_, name)| *name)
            .collect();
        steps + &self.stream.describe()
    }
}
