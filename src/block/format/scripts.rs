//! "Scripts": increasing lists as edits of earlier ones, which is how graphs are stored.
//!
//! Copies and insertions come in the order of the list, so running a script merges nothing.

use super::fields::{put_key, put_track, take_key, take_totals};
use super::model::Model;
use super::ranges::{kind_of, number_of};
use super::shape::{Shape, WRONG_LENGTHS};
use super::stream::{Environment, Stream};
use crate::bits::{BitReader, BitWriter};
use crate::fault::Fault;

/// The bits that tell the kinds of [`op`] apart.
pub(crate) const KIND_BITS: u32 = 3;
/// The most references that lead from a list to one without a reference.
pub(crate) const MAX_CHAIN: usize = 64;

/// The kinds of token in a script. Each comment says what the token's number `n` means.
pub(crate) mod op {
    /// Starts a list whose reference is the list `n` before it; none if `n` is 0.
    pub(crate) const START: u32 = 0;
    /// Starts a list with all the values of the list `n + 1` before it.
    pub(crate) const SAME: u32 = 1;
    /// Copies the reference's next `n + 1` values.
    pub(crate) const COPY: u32 = 2;
    /// Passes over the reference's next `n + 1` values.
    pub(crate) const SKIP: u32 = 3;
    /// Copies all that is left of the reference.
    pub(crate) const REST: u32 = 4;
    /// Adds the previous value plus `n + 1`.
    pub(crate) const GAP: u32 = 5;
    /// Adds the list's own id plus `n`.
    pub(crate) const NEAR: u32 = 6;
    /// Adds the `n + 1` numbers that follow the previous value.
    pub(crate) const INTERVAL: u32 = 7;
}

#[inline(always)]
pub(crate) fn starts_list(token: u64) -> bool {
    kind_of(token) <= op::SAME
}

/// For a token that starts a list: how many lists back its reference is, or 0 if it has none.
#[inline(always)]
pub(crate) fn reference_distance(token: u64) -> usize {
    count(token) + kind_of(token) as usize
}

/// A token's number as a count. A negative or huge one becomes 2^24, which cannot overflow a sum
/// and is still too large for any block.
#[inline(always)]
pub(crate) fn count(token: u64) -> usize {
    (number_of(token) as u64).min(1 << 24) as usize
}

/// The two keys from which a script counts the values that it inserts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchors {
    /// The list's id as a key.
    pub(crate) id: u64,
    /// What stands for the previous value while the list has none.
    pub(crate) floor: u64,
}

/// [`Scripted::hints`] has an item for one list in this many.
const HINTED_LISTS: u32 = 64;

/// A parsed block of scripts.
#[derive(Debug)]
pub(crate) struct Scripted<D> {
    /// The anchors of the block's first list.
    anchors: Anchors,
    /// How many values the lists have in all.
    pub(crate) values: usize,
    pub(crate) stream: Stream<D>,
    /// For each run, how many lists start before it.
    pub(crate) lists_before: Vec<u32>,
    /// For every [`HINTED_LISTS`]th list, the run in which it starts. This is not stored. It spares
    /// a binary search of `lists_before`, which would miss the cache at each step.
    hints: Vec<u32>,
}

impl<D: From<Model>> Scripted<D> {
    pub(super) fn parse(
        reader: &mut BitReader,
        shape: Shape,
        environment: &Environment<D>,
    ) -> Result<Self, Fault> {
        let anchors = Anchors {
            id: take_key(reader)?,
            floor: take_key(reader)?,
        };
        // Each list has a token that starts it, and each value needs at most a skip and one more
        // token.
        let most_tokens = shape.lists as usize + 2 * shape.values as usize;
        let tokens = reader.take_at_most(
            most_tokens,
            "a block has more tokens than its lists could need",
        )?;
        let stream = Stream::parse(reader, tokens, environment)?;
        let lists_before = take_totals(
            reader,
            stream.run_count().checked_sub(1).ok_or(WRONG_LENGTHS)?,
        )?;
        if shape.carried > 0 {
            return Err(Fault::Damaged("a block of scripts continues a list"));
        }
        let mut run = 0;
        let hint = |list| {
            run = search_run(&lists_before, run, list);
            run as u32
        };
        let hints = (0..shape.lists)
            .step_by(HINTED_LISTS as usize)
            .map(hint)
            .collect();
        Ok(Self {
            hints,
            anchors,
            values: shape.values as usize,
            stream,
            lists_before,
        })
    }
}

impl<D> Scripted<D> {
    #[inline(always)]
    pub(crate) fn anchors_of(&self, list: usize) -> Anchors {
        Anchors {
            id: self.anchors.id.wrapping_add(list as u64),
            ..self.anchors
        }
    }

    /// The run in which the script of `list` starts.
    #[inline(always)]
    pub(crate) fn run_of(&self, list: u32) -> usize {
        let earliest = self.hints[(list / HINTED_LISTS) as usize];
        search_run(&self.lists_before, earliest as usize, list)
    }

    /// The heap that the block takes apart from its stream.
    pub(crate) fn directory_bytes(&self) -> usize {
        size_of_val(&self.lists_before[..]) + size_of_val(&self.hints[..])
    }
}

/// The run in which `list` starts, found by a linear search from run `earliest` on.
#[inline(always)]
fn search_run(lists_before: &[u32], earliest: usize, list: u32) -> usize {
    earliest
        + lists_before[earliest + 1..]
            .iter()
            .take_while(|&&before| before <= list)
            .count()
}

/// What a block of scripts is written from.
pub(crate) struct ScriptedParts<'a> {
    /// The anchors of the block's first list.
    pub(crate) anchors: Anchors,
    /// At least one.
    pub(crate) tokens: &'a [u64],
    /// The tokens, already written as a stream with runs of `run_len`.
    pub(crate) stream: &'a BitWriter,
    pub(crate) run_len: usize,
}

impl ScriptedParts<'_> {
    pub(super) fn write(&self, writer: &mut BitWriter) {
        put_key(writer, self.anchors.id);
        put_key(writer, self.anchors.floor);
        writer.put_number(self.tokens.len() as u64);
        writer.append(self.stream);
        let starts: Vec<u64> = (self.tokens.chunks(self.run_len))
            .map(|run| run.iter().filter(|&&token| starts_list(token)).count() as u64)
            .collect();
        put_track(writer, &starts[..starts.len() - 1]);
    }
}
