//! Reading a block whose lists are scripts in one stream.

use std::ops::ControlFlow;

use super::WRONG_LENGTHS;
use super::script::{
    self, BAD_SCRIPT, MAX_CHAIN, Machine, Origin, SLACK, op, reference_distance, starts_list,
};
use crate::bits::{BitReader, Cpu};
use crate::block::fields::{take_key, take_totals};
use crate::block::scratch::Scratch;
use crate::block::stream::Stream;
use crate::block::token::kind_of;
use crate::block::{Fault, Shape, SharedModel};
use crate::integer::Keyed;

/// The most lists that building one takes.
const LINKS: usize = MAX_CHAIN + 1;
const HINTED_LISTS: u32 = 64;
const LONG_CHAIN: Fault = Fault::Damaged("a list's chain of references is too long");

#[derive(Debug)]
pub(in crate::block) struct Scripted {
    /// That of the first list.
    origin: Origin,
    values: usize,
    stream: Stream,
    /// For each run, how many lists start before it.
    lists_before: Vec<u32>,
    /// For every [`HINTED_LISTS`]th list, the run in which it starts. A search of `lists_before`
    /// would miss the cache at each step.
    hints: Vec<u32>,
}

/// The scripts of a list and of its chain of references.
struct Chain<'a> {
    /// From the list on: each one's number in the block, and where its script starts and ends.
    links: &'a [[u64; 3]],
    tokens: &'a [u64],
}

impl Chain<'_> {
    /// The numbers and scripts, from the list without a reference on.
    #[inline(always)]
    fn scripts(&self) -> impl Iterator<Item = (usize, &[u64])> {
        self.links
            .iter()
            .rev()
            .map(|&[list, start, end]| (list as usize, &self.tokens[start as usize..end as usize]))
    }
}

/// The run in which `list` starts, given one that is no later.
#[inline(always)]
fn run_of(lists_before: &[u32], earliest: usize, list: u32) -> usize {
    earliest
        + lists_before[earliest + 1..]
            .iter()
            .take_while(|&&before| before <= list)
            .count()
}

impl Scripted {
    pub(in crate::block) fn parse(
        reader: &mut BitReader,
        shape: Shape,
        shared: Option<&SharedModel>,
        cpu: Cpu,
    ) -> Result<Self, Fault> {
        let origin = Origin {
            id: take_key(reader)?,
            floor: take_key(reader)?,
        };
        // A value takes a token at the most, and a skip before it.
        let most_tokens = shape.lists as usize + 2 * shape.values as usize;
        let tokens = reader.take_at_most(
            most_tokens,
            "a block has more tokens than its lists could need",
        )?;
        let stream = Stream::parse(reader, tokens, shared, cpu)?;
        let lists_before = take_totals(
            reader,
            stream.run_count().checked_sub(1).ok_or(WRONG_LENGTHS)?,
        )?;
        if shape.carried > 0 {
            return Err(Fault::Damaged("a block of scripts continues a list"));
        }
        let mut run = 0;
        let hint = |list| {
            run = run_of(&lists_before, run, list);
            run as u32
        };
        let hints = (0..shape.lists)
            .step_by(HINTED_LISTS as usize)
            .map(hint)
            .collect();
        Ok(Self {
            hints,
            origin,
            values: shape.values as usize,
            stream,
            lists_before,
        })
    }

    pub(in crate::block) fn stream(&self) -> &Stream {
        &self.stream
    }

    pub(in crate::block) fn heap_bytes(&self) -> usize {
        self.stream.heap_bytes()
            + size_of_val(&self.lists_before[..])
            + size_of_val(&self.hints[..])
    }

    #[inline(always)]
    fn origin_of(&self, list: usize) -> Origin {
        Origin {
            id: self.origin.id.wrapping_add(list as u64),
            ..self.origin
        }
    }

    /// Counts from the scripts, and builds no value.
    pub(in crate::block) fn list_len(&self, bytes: &[u8], list: u32) -> Result<usize, Fault> {
        let measure = |reference_len, (_, script)| {
            script::measure(script, reference_len).filter(|&len| len <= self.values)
        };
        let mut scratch = Scratch::take();
        let (chain, _) = self.chain(bytes, list, scratch.first_mut(self.chain_room()))?;
        chain.scripts().try_fold(0, measure).ok_or(BAD_SCRIPT)
    }

    /// Builds a list and lends its keys to `visit`.
    #[inline]
    pub(in crate::block) fn with_list<R>(
        &self,
        bytes: &[u8],
        list: u32,
        visit: impl FnOnce(&[u64]) -> R,
    ) -> Result<R, Fault> {
        self.build(bytes, list, &mut Scratch::take()).map(visit)
    }

    /// Builds a list and its references in `scratch`.
    fn build<'a>(
        &self,
        bytes: &[u8],
        list: u32,
        scratch: &'a mut Scratch,
    ) -> Result<&'a [u64], Fault> {
        let (chain, rest) = self.chain(
            bytes,
            list,
            scratch.first_mut(self.chain_room() + self.values + SLACK),
        )?;
        let keys = rest.get_mut(..self.values + SLACK).ok_or(WRONG_LENGTHS)?;
        let built = self.stream.cpu().run(
            #[inline(always)]
            || {
                let mut machine = Machine::new(keys);
                let mut built = 0..0;
                for (list, script) in chain.scripts() {
                    let (&first, rest) = script.split_first()?;
                    // A list that only repeats its reference needs no copy.
                    if rest.is_empty() && kind_of(first) == op::SAME {
                        continue;
                    }
                    let start = machine.len();
                    machine.start(first, built, self.origin_of(list))?;
                    for &token in rest {
                        if !machine.insert(token)? {
                            machine.edit(token)?;
                        }
                    }
                    built = start..machine.len();
                }
                Some(built)
            },
        );
        Ok(&keys[built.ok_or(BAD_SCRIPT)?])
    }

    /// The most scripts that start in a run, and the one after them.
    fn most_starts(&self) -> usize {
        self.stream.run_len() + 2
    }

    /// What [`Self::chain`] needs. It decodes no script twice, but for the part of a run that leads
    /// up to one.
    fn chain_room(&self) -> usize {
        3 * LINKS + self.most_starts() + self.stream.len() + LINKS * self.most_starts()
    }

    /// Decodes the scripts of `list` and its references into `room`. Also returns what is left of
    /// that, which is still in the cache.
    #[inline(always)]
    fn chain<'a>(
        &self,
        bytes: &[u8],
        mut list: u32,
        room: &'a mut [u64],
    ) -> Result<(Chain<'a>, &'a mut [u64]), Fault> {
        let (links, room) = room.split_at_mut(3 * LINKS);
        let (links, _) = links.as_chunks_mut::<3>();
        let (starts, tokens) = room.split_at_mut(self.most_starts());
        // `starts` says where the scripts of the lists from `first_list` on are.
        let (mut first_list, mut filled) = (u32::MAX, 0);
        for len in 1..=LINKS {
            if list < first_list {
                let run = run_of(
                    &self.lists_before,
                    self.hints[(list / HINTED_LISTS) as usize] as usize,
                    list,
                );
                first_list = self.lists_before[run];
                let starts = starts
                    .get_mut(..(list - first_list) as usize + 2)
                    .ok_or(WRONG_LENGTHS)?;
                filled = self.gather(bytes, run, starts, tokens, filled)?;
            }
            let at = (list - first_list) as usize;
            links[len - 1] = [list.into(), starts[at], starts[at + 1]];
            match reference_distance(tokens[starts[at] as usize]) {
                0 => {
                    let (tokens, rest) = tokens.split_at_mut(filled);
                    return Ok((
                        Chain {
                            links: &links[..len],
                            tokens,
                        },
                        rest,
                    ));
                }
                distance => list = list.checked_sub(distance as u32).ok_or(BAD_SCRIPT)?,
            }
        }
        Err(LONG_CHAIN)
    }

    /// Decodes from `run` on into `tokens` after the first `filled`, until `starts` is full of the
    /// places where scripts start or the last ends. Returns that last place.
    fn gather(
        &self,
        bytes: &[u8],
        run: usize,
        starts: &mut [u64],
        tokens: &mut [u64],
        filled: usize,
    ) -> Result<usize, Fault> {
        let stream_end = filled + self.stream.len() - run * self.stream.run_len();
        let (mut end, mut found) = (filled, 0);
        let outcome = self.stream.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                let Some(slot) = tokens.get_mut(end) else {
                    return ControlFlow::Break(None);
                };
                *slot = token;
                // Whether a token starts a list cannot be predicted, so it is no branch.
                starts[found] = end as u64;
                found += usize::from(starts_list(token));
                if found == starts.len() {
                    return ControlFlow::Break(Some(end));
                }
                end += 1;
                if end == stream_end {
                    starts[found] = end as u64;
                    return ControlFlow::Break((found + 1 == starts.len()).then_some(end));
                }
                ControlFlow::Continue(())
            },
        )?;
        outcome.flatten().ok_or(WRONG_LENGTHS)
    }

    /// Replaces `values` with the whole block, and fills `starts` with where each list starts.
    pub(in crate::block) fn read_all<T: Keyed + Copy + Default>(
        &self,
        bytes: &[u8],
        values: &mut Vec<T>,
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        values.resize(self.values + SLACK, T::default());
        let mut scratch = Scratch::take();
        let (tokens, depths) = scratch
            .first_mut(self.stream.len() + starts.len())
            .split_at_mut(self.stream.len());
        self.stream.decode(bytes, 0, tokens)?;
        let made = self.stream.cpu().run(
            #[inline(always)]
            || self.run_all(tokens, values, starts, depths),
        )?;
        values.truncate(self.values);
        if made == (self.values, starts.len()) {
            Ok(())
        } else {
            Err(WRONG_LENGTHS)
        }
    }

    /// Returns how many values and lists `tokens` make.
    #[inline(always)]
    fn run_all<T: Keyed + Copy>(
        &self,
        tokens: &[u64],
        values: &mut [T],
        starts: &mut [u32],
        depths: &mut [u64],
    ) -> Result<(usize, usize), Fault> {
        if !tokens.first().is_some_and(|&first| starts_list(first)) {
            return Err(BAD_SCRIPT);
        }
        let mut machine = Machine::new(values);
        let mut list = 0;
        for (run, &lists_before) in tokens.chunks(self.stream.run_len()).zip(&self.lists_before) {
            if list != lists_before as usize {
                return Err(WRONG_LENGTHS);
            }
            for &token in run {
                if machine.insert(token).ok_or(BAD_SCRIPT)? {
                    continue;
                }
                if !starts_list(token) {
                    machine.edit(token).ok_or(BAD_SCRIPT)?;
                    continue;
                }
                *starts.get_mut(list).ok_or(WRONG_LENGTHS)? = machine.len() as u32;
                // A list without a reference stands as its own, which is still empty.
                depths[list] = 0;
                let reference = list
                    .checked_sub(reference_distance(token))
                    .ok_or(BAD_SCRIPT)?;
                depths[list] = depths[reference] + 1;
                if depths[list] > LINKS as u64 {
                    return Err(LONG_CHAIN);
                }
                let reference =
                    starts[reference] as usize..starts[list.min(reference + 1)] as usize;
                machine
                    .start(token, reference, self.origin_of(list))
                    .ok_or(BAD_SCRIPT)?;
                list += 1;
            }
        }
        Ok((machine.len(), list))
    }
}
