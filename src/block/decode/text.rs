//! Reading a text column, a passage at a time.

use std::ops::Range;

use super::column::WRONG_DIRECTORY;
use super::data::BlockData;
use super::passage::{Cell, Passage, STEP};
use super::scratch::{Buffer, Scratch};
use super::stream::prefetch_payload;
use super::table::kernel::LANES;
use super::term_table::TermTable;
use crate::block::format::column::{Column, TOO_FEW_VALUES};
use crate::block::format::text::{self, Text};
use crate::fault::Fault;
use crate::integer::Keyed;

impl Column {
    /// Fills `values`, which is not empty, from position `start` on.
    pub(super) fn read_text<T: Keyed>(
        &self,
        text: Text,
        data: &BlockData,
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        match size_of::<T>() {
            ..=4 => self.read_passages::<u32, T>(text, data, start, values),
            _ => self.read_passages::<u64, T>(text, data, start, values),
        }
    }

    fn read_passages<C: Cell, T: Keyed>(
        &self,
        text: Text,
        data: &BlockData,
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        let (wanted, transform) = (start..start + values.len(), self.transform);
        self.for_each_passage(text, data, wanted, &mut |at, numbers: &[C]| {
            let (passed, numbers) = numbers.split_at(start.saturating_sub(at));
            let at = at + passed.len();
            let values = values[at - start..].iter_mut().zip(numbers);
            data.cpu.run(
                #[inline(always)]
                move || match (transform.flags.delta, transform.scale) {
                    (false, 1) => values.for_each(|(value, number)| {
                        *value = T::from_key(transform.center.wrapping_add(number.to_key()))
                    }),
                    (false, _) => values.for_each(|(value, number)| {
                        *value = T::from_key(transform.restore(number.to_key()))
                    }),
                    (true, _) => {
                        // With delta, a passage's first number includes the sum of all earlier passages.
                        let sum = (passed.iter())
                            .fold(0u64, |sum, number| sum.wrapping_add(number.to_key()));
                        let mut total = self.total(at as u64, sum);
                        for (value, number) in values {
                            total = total.wrapping_add(transform.restore(number.to_key()));
                            *value = T::from_key(total);
                        }
                    }
                },
            );
        })
    }

    /// Gives `visit` each passage that has `wanted` positions, with the position at which it starts. The last
    /// passage ends with `wanted`. Numbers before `wanted` are decoded only if copies or delta need them.
    fn for_each_passage<C: Cell>(
        &self,
        text: Text,
        data: &BlockData,
        wanted: Range<usize>,
        visit: &mut dyn FnMut(usize, &[C]),
    ) -> Result<(), Fault> {
        let (stream, passage_len) = (&self.stream, text.passage_len());
        let first_passage = wanted.start / passage_len * passage_len;
        let needed = match text.has_copies || self.transform.flags.delta {
            true => first_passage..wanted.end,
            false => wanted,
        };
        let (first, last) = data.cpu.run(
            #[inline(always)]
            || {
                // A token's argument may be the last token of the miniblock before.
                let first = (needed.start.checked_sub(1))
                    .map_or(0, |before| self.miniblock_of(data.header, before));
                (
                    self.miniblock(data.header, first),
                    self.miniblock_of(data.header, needed.end - 1),
                )
            },
        );
        if first.position > needed.start {
            return Err(WRONG_DIRECTORY);
        }
        let miniblocks = first.start.number..last + 1;
        stream.prepare(data, miniblocks.len() * stream.miniblock_len)?;
        let miniblock_bytes = stream.payload_bits as usize / stream.miniblock_count / 8;
        prefetch_payload(
            data,
            first.start.bit,
            LANES.min(miniblocks.len()) * miniblock_bytes,
        );

        let (mut tokens, mut numbers) = (Scratch::take(), Buffer::take());
        let tokens = tokens.first_mut(LANES * stream.miniblock_len);
        let dictionary = data.dictionary.filter(|_| text.has_dictionary);
        let mut passage = Passage::new(
            numbers.first_mut(passage_len + STEP),
            first.position.saturating_sub(first_passage),
            text,
        );
        let (mut passage_start, mut passed) =
            (first_passage, first_passage.saturating_sub(first.position));
        for miniblock in miniblocks.clone().step_by(LANES) {
            let end = stream
                .len
                .min(miniblocks.end.min(miniblock + LANES) * stream.miniblock_len);
            let tokens = &mut tokens[..end - miniblock * stream.miniblock_len];
            let start = if miniblock == miniblocks.start {
                first.start
            } else {
                stream.start_of(data, miniblock)
            };
            stream.decode(data, start, tokens)?;
            let mut tokens = &*tokens;
            while passed > 0
                && let Some(&token) = tokens.split_off_first()
            {
                passed = passed
                    .checked_sub(len_of(token, dictionary))
                    .ok_or(WRONG_DIRECTORY)?;
            }
            while !tokens.is_empty() {
                let len = passage_len.min(needed.end - passage_start);
                tokens = passage.fill(data.cpu, dictionary, tokens, len)?;
                if passage.len >= len {
                    visit(passage_start, &passage.numbers[..len]);
                    passage_start += len;
                    if passage_start == needed.end {
                        return Ok(());
                    }
                    passage = Passage::new(passage.numbers, 0, text);
                }
            }
        }
        Err(TOO_FEW_VALUES)
    }

    /// As [`Self::check_miniblocks`], for a text column. Reading all of it checks the rest.
    pub(super) fn check_text_miniblocks(&self, text: Text, data: &BlockData) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let tokens = self.stream.decode_all(data, &mut scratch)?;
        let dictionary = data.dictionary.filter(|_| text.has_dictionary);
        let mut position = 0usize;
        for (miniblock, tokens) in tokens.chunks(self.stream.miniblock_len).enumerate() {
            if self.miniblock(data.header, miniblock).position != position {
                return Err(WRONG_DIRECTORY);
            }
            for &token in tokens {
                if position >= self.len {
                    return Err(WRONG_DIRECTORY);
                }
                position = position.saturating_add(len_of(token, dictionary));
            }
        }
        (position == self.len).then_some(()).ok_or(WRONG_DIRECTORY)
    }
}

/// How many numbers `token` stands for. A term that does not exist is longer than any column.
#[inline(always)]
fn len_of(token: u64, dictionary: Option<&TermTable>) -> usize {
    let lens = dictionary.map_or(&[][..], |dictionary| &dictionary.lens);
    text::len_of(token, |rank| {
        lens.get(rank).map_or(usize::MAX, |&len| len.into())
    })
}
