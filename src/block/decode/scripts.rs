//! Reading lists that are stored as scripts.
//!
//! One list is built from its *chain*: the list, its reference, that list's reference and so on,
//! up to a list that has none.

use std::ops::ControlFlow;

use super::data::BlockData;
use super::interpreter::{self, Interpreter, SLACK};
use super::scratch::Scratch;
use crate::block::format::directory::{GROUP_LEN, PrefixSum};
use crate::block::format::ranges::kind_of;
use crate::block::format::scripts::{MAX_CHAIN, Scripted, op, reference_distance, starts_list};
use crate::block::format::shape::WRONG_LENGTHS;
use crate::block::format::stream::MiniblockStart;
use crate::fault::Fault;
use crate::integer::Keyed;

/// The most lists in a chain.
const MAX_LINKS: usize = MAX_CHAIN + 1;

const BAD_SCRIPT: Fault =
    Fault::Damaged("a list's script reaches outside its reference or its block");
const LONG_CHAIN: Fault = Fault::Damaged("a list's chain of references is too long");

/// One list of a chain.
#[derive(Clone, Copy)]
struct ChainLink {
    /// The list's number in the block.
    list: u64,
    /// Where its script starts and ends in [`ScriptChain::tokens`].
    start: u64,
    end: u64,
}

/// Links are kept as words in a [`Scratch`], because an array of them would have to be zeroed for
/// every read.
impl ChainLink {
    /// Enough for any field: a block has at most 2^16 lists, and a chain fewer than 2^19 tokens.
    const FIELD_BITS: u32 = 21;

    #[inline(always)]
    fn pack(self) -> u64 {
        debug_assert!((self.list | self.start | self.end) >> Self::FIELD_BITS == 0);
        (self.list << Self::FIELD_BITS | self.start) << Self::FIELD_BITS | self.end
    }

    #[inline(always)]
    fn unpack(word: u64) -> Self {
        let mask = (1 << Self::FIELD_BITS) - 1;
        Self {
            list: word >> (2 * Self::FIELD_BITS),
            start: word >> Self::FIELD_BITS & mask,
            end: word & mask,
        }
    }
}

/// The decoded scripts of a chain.
struct ScriptChain<'a> {
    /// Packed [`ChainLink`]s: the wanted list first, and the list without a reference last.
    links: &'a [u64],
    tokens: &'a [u64],
}

impl ScriptChain<'_> {
    /// The number and the script of each list, in the order in which they must be run.
    #[inline(always)]
    fn scripts(&self) -> impl Iterator<Item = (usize, &[u64])> {
        self.links.iter().rev().map(|&word| {
            let ChainLink { list, start, end } = ChainLink::unpack(word);
            (list as usize, &self.tokens[start as usize..end as usize])
        })
    }
}

impl Scripted {
    /// The length of a list, which follows from the scripts of its chain without building any
    /// value.
    pub(super) fn list_len(&self, data: &BlockData, list: u32) -> Result<usize, Fault> {
        let measure = |reference_len, (_, script)| {
            interpreter::measure(script, reference_len).filter(|&len| len <= self.values)
        };
        let mut scratch = Scratch::take();
        let (chain, _) = self.chain(data, list, scratch.first_mut(self.chain_room()))?;
        chain.scripts().try_fold(0, measure).ok_or(BAD_SCRIPT)
    }

    /// Builds a list and lends its keys to `visit`.
    #[inline]
    pub(super) fn with_list<R>(
        &self,
        data: &BlockData,
        list: u32,
        visit: impl FnOnce(&[u64]) -> R,
    ) -> Result<R, Fault> {
        self.build(data, list, &mut Scratch::take()).map(visit)
    }

    /// Builds the lists of a chain in `scratch`, and returns the keys of `list`.
    fn build<'a>(
        &self,
        data: &BlockData,
        list: u32,
        scratch: &'a mut Scratch,
    ) -> Result<&'a [u64], Fault> {
        let (chain, rest) = self.chain(
            data,
            list,
            scratch.first_mut(self.chain_room() + self.values + SLACK),
        )?;
        let keys = rest.get_mut(..self.values + SLACK).ok_or(WRONG_LENGTHS)?;
        let built = data.cpu.run(
            #[inline(always)]
            || {
                let mut interpreter = Interpreter::new(keys);
                let mut built = 0..0;
                for (list, script) in chain.scripts() {
                    let (&first, rest) = script.split_first()?;
                    // A list that only repeats its reference needs no copy.
                    if rest.is_empty() && kind_of(first) == op::SAME {
                        continue;
                    }
                    let start = interpreter.len();
                    interpreter.start(first, built, self.script_keys_of(list))?;
                    for &token in rest {
                        if !interpreter.insert(token)? {
                            interpreter.edit(token)?;
                        }
                    }
                    built = start..interpreter.len();
                }
                Some(built)
            },
        );
        Ok(&keys[built.ok_or(BAD_SCRIPT)?])
    }

    /// A bound on how many `starts` [`Self::gather`] fills: every token of a miniblock may start a
    /// script, and the end of the last script is needed too.
    fn most_starts(&self) -> usize {
        self.stream.miniblock_len + 2
    }

    /// The room that [`Self::chain`] needs. It decodes the scripts of a chain once, but for each
    /// link it may also decode the part of a miniblock before that link's script.
    fn chain_room(&self) -> usize {
        MAX_LINKS + self.most_starts() + self.stream.len + MAX_LINKS * self.most_starts()
    }

    /// Decodes the chain of `list` into `room`. Also returns the unused end of `room`, which lies
    /// next to the tokens and so is likely to be in the cache.
    #[inline(always)]
    fn chain<'a>(
        &self,
        data: &BlockData,
        mut list: u32,
        room: &'a mut [u64],
    ) -> Result<(ScriptChain<'a>, &'a mut [u64]), Fault> {
        let (links, room) = room.split_at_mut(MAX_LINKS);
        let (starts, tokens) = room.split_at_mut(self.most_starts());
        // `starts` says where in `tokens` the scripts of the lists from `first_list` on are. A
        // reference among those lists needs no more decoding.
        let (mut first_list, mut filled) = (u32::MAX, 0);
        for len in 1..=MAX_LINKS {
            if list < first_list {
                let (start, lists_before) = data.cpu.run(
                    #[inline(always)]
                    || self.stream.miniblock_of_list(data.header, self.lists, list),
                );
                first_list = lists_before;
                let starts = starts
                    .get_mut(..(list - first_list) as usize + 2)
                    .ok_or(WRONG_LENGTHS)?;
                filled = self.gather(data, start, starts, tokens, filled)?;
            }
            let at = (list - first_list) as usize;
            links[len - 1] = ChainLink {
                list: list.into(),
                start: starts[at],
                end: starts[at + 1],
            }
            .pack();
            match reference_distance(tokens[starts[at] as usize]) {
                0 => {
                    let (tokens, rest) = tokens.split_at_mut(filled);
                    return Ok((
                        ScriptChain {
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

    /// Decodes from `start` on into `tokens[filled..]`, and fills `starts` with where each script
    /// starts. The last item of `starts` is where the last wanted script ends, and is also
    /// returned.
    fn gather(
        &self,
        data: &BlockData,
        start: MiniblockStart,
        starts: &mut [u64],
        tokens: &mut [u64],
        filled: usize,
    ) -> Result<usize, Fault> {
        let stream_end = filled + self.stream.len - start.number * self.stream.miniblock_len;
        let (mut end, mut found) = (filled, 0);
        let outcome = self.stream.walk(
            data,
            start,
            #[inline(always)]
            move |token| {
                let Some(stored) = tokens.get_mut(end) else {
                    return ControlFlow::Break(None);
                };
                *stored = token;
                // Whether a token starts a list is unpredictable. To avoid a branch, always store
                // the position, and advance `found` only if it does.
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
    pub(super) fn read_all<T: Keyed + Copy + Default>(
        &self,
        data: &BlockData,
        values: &mut Vec<T>,
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        values.resize(self.values + SLACK, T::default());
        let mut scratch = Scratch::take();
        let (tokens, depths) = scratch
            .first_mut(self.stream.len + starts.len())
            .split_at_mut(self.stream.len);
        self.stream.prepare(data, tokens.len())?;
        self.stream
            .decode(data, self.stream.miniblock_at(0, 0), tokens)?;
        let made = data.cpu.run(
            #[inline(always)]
            || self.run_all(data.header, tokens, values, starts, depths),
        )?;
        values.truncate(self.values);
        if made == (self.values, starts.len()) {
            Ok(())
        } else {
            Err(WRONG_LENGTHS)
        }
    }

    /// Runs all scripts of the block, and returns how many values and how many lists they make.
    /// `depths` is working space for the length of each list's chain.
    #[inline(always)]
    fn run_all<T: Keyed + Copy>(
        &self,
        header: &[u8],
        tokens: &[u64],
        values: &mut [T],
        starts: &mut [u32],
        depths: &mut [u64],
    ) -> Result<(usize, usize), Fault> {
        if !tokens.first().is_some_and(|&first| starts_list(first)) {
            return Err(BAD_SCRIPT);
        }
        let mut interpreter = Interpreter::new(values);
        let (mut list, mut lists_before) = (0, [0; GROUP_LEN]);
        for (number, miniblock) in tokens.chunks(self.stream.miniblock_len).enumerate() {
            if number % GROUP_LEN == 0 {
                (self.stream.directory).fill(header, PrefixSum::Count, number, &mut lists_before);
            }
            if lists_before[number % GROUP_LEN] != list as u64 {
                return Err(WRONG_LENGTHS);
            }
            for &token in miniblock {
                if interpreter.insert(token).ok_or(BAD_SCRIPT)? {
                    continue;
                }
                if !starts_list(token) {
                    interpreter.edit(token).ok_or(BAD_SCRIPT)?;
                    continue;
                }
                *starts.get_mut(list).ok_or(WRONG_LENGTHS)? = interpreter.len() as u32;
                // A list without a reference has the distance 0. It is treated as its own
                // reference, which is still empty, so that it needs no branch.
                depths[list] = 0;
                let reference = list
                    .checked_sub(reference_distance(token))
                    .ok_or(BAD_SCRIPT)?;
                depths[list] = depths[reference] + 1;
                if depths[list] > MAX_LINKS as u64 {
                    return Err(LONG_CHAIN);
                }
                let reference =
                    starts[reference] as usize..starts[list.min(reference + 1)] as usize;
                interpreter
                    .start(token, reference, self.script_keys_of(list))
                    .ok_or(BAD_SCRIPT)?;
                list += 1;
            }
        }
        Ok((interpreter.len(), list))
    }
}
