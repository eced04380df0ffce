//! Encoding values that repeat in order: with copies, with the phrases of a dictionary, or with both.
//!
//! `probe` tells whether to try at all. `learn` makes a new dictionary from the `pairs` of a
//! sample. `parser` turns each passage into tokens: it finds terms in the dictionary's trie and
//! copies with `matches`, and chooses by `prices`.

pub(super) mod learn;
mod matches;
mod pairs;
mod parser;
mod prices;
pub(super) mod probe;
pub(super) mod sample;

use std::cell::LazyCell;
use std::ops::Range;

use super::batch::{BlockPart, divide};
use super::column::{self, ColumnInput};
use super::cost::{Cost, sample_windows, size_in_file};
use super::known::Role;
use super::models::BatchModels;
use super::stream;
use super::trie::TermTrie;
use super::tuning::{TextTuning, Tuning};
use crate::block::format::column::{ColumnParts, Transform};
use crate::block::format::text::Text;
use parser::Parser;
use probe::{LEAST_SURPLUS, PROBED};

/// Without a dictionary, fewer values are not tried.
const FEWEST_KEYS: usize = 256;
/// A choice is tried on one value in this many, and on at least one passage. Without a dictionary there
/// is less to choose, and the trial is mostly in vain.
const TRIED_ONE_IN: usize = 64;
const COPIES_TRIED_ONE_IN: usize = 256;
/// To spare encoding a batch twice, only one segment in this many is first encoded as a plain column.
/// Text wins at once if it saves `SAMPLING_ERROR` more than usual there.
const COMPARED_ONE_IN: usize = 4;
const SAMPLING_ERROR: f64 = 0.03;

/// Encodes each of `segments`, which are consecutive ranges of `keys`, as text if that is smaller,
/// and else as a plain column.
pub(super) fn encode_values(
    keys: &[u64],
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<ColumnParts>> {
    let plainly = |models: &mut _| column::encode(keys, Role::Values, segments, tuning, models);
    let trie = models.trie.clone();
    let Some(text) = &tuning.text else {
        return plainly(models);
    };
    let (share, plain_bits) = (
        1.0 - text.min_gain,
        LazyCell::new(|| column::estimate(keys, Role::Values, tuning)),
    );
    let promising = |trie| {
        TextPlan::new(keys, segments, trie, text, tuning)
            .filter(|plan| plan.bits <= *plain_bits * share)
    };
    let with_trie = trie.as_deref().and_then(|trie| promising(Some(trie)));
    let Some(mut plan) = with_trie.or_else(|| promising(None)) else {
        return plainly(models);
    };
    let (as_text, text_bits) = models.measured(|models| plan.encode(segments, tuning, models));
    if text.trusts_samples && wins_on_sample(keys, segments, &as_text, share, tuning) {
        return as_text;
    }
    let (plain, plain_bits) = models.measured(plainly);
    if text_bits < plain_bits * share {
        as_text
    } else {
        plain
    }
}

/// Whether, on a sample of `segments`, the blocks `as_text` are clearly smaller than `share` times
/// plain columns. The other segments then need not be encoded twice.
fn wins_on_sample(
    keys: &[u64],
    segments: &[Range<usize>],
    as_text: &[BlockPart<ColumnParts>],
    share: f64,
    tuning: &Tuning,
) -> bool {
    if segments.len() < 3 * COMPARED_ONE_IN {
        return false;
    }
    let sample = Vec::from_iter(segments.iter().cloned().step_by(COMPARED_ONE_IN));
    let mut models = BatchModels::for_trial(None);
    let (_, plain_bits) =
        models.measured(|models| column::encode(keys, Role::Values, &sample, tuning, models));
    let sampled = as_text
        .iter()
        .filter(|part| part.segment % COMPARED_ONE_IN == 0);
    let text_bits: Cost = sampled.map(|part| size_in_file(&part.parts.stream)).sum();
    text_bits < plain_bits * (share - SAMPLING_ERROR)
}

/// How some keys would be written as text.
struct TextPlan<'a> {
    input: ColumnInput<'a>,
    transform: Transform,
    trie: Option<&'a TermTrie>,
    parser: Parser<'a>,
    tuning: &'a TextTuning,
    /// An estimate of the size.
    bits: Cost,
}

impl<'a> TextPlan<'a> {
    /// Gives `None` if the keys do not look like text.
    fn new(
        keys: &'a [u64],
        segments: &[Range<usize>],
        trie: Option<&'a TermTrie>,
        text: &'a TextTuning,
        tuning: &Tuning,
    ) -> Option<Self> {
        let input = ColumnInput::new(keys, Role::Values);
        let transform = match trie {
            Some(_) if keys.is_empty() => return None,
            Some(trie) => Transform {
                center: trie.center,
                ..Transform::IDENTITY
            },
            None if keys.len() < FEWEST_KEYS => return None,
            None => {
                let flags = input.flags_for_copies(tuning);
                let surplus = probe::surplus_of_repeats(keys, flags.delta, PROBED);
                (surplus >= LEAST_SURPLUS).then(|| input.transform(flags, segments))?
            }
        };
        let plan = |has_copies| {
            let mut plan = Self {
                input,
                transform,
                trie,
                parser: Parser::new(trie, has_copies, text),
                tuning: text,
                bits: 0.0,
            };
            plan.bits = plan.estimate();
            plan
        };
        let with_copies = plan(true);
        // Without copies, a single value is several times as quick to read.
        let without = trie.map(|_| plan(false));
        Some(match without {
            Some(without) if without.bits * (1.0 - text.copy_gain) <= with_copies.bits => without,
            _ => with_copies,
        })
    }

    /// Parses a sample, which also fits the prices.
    fn estimate(&mut self) -> Cost {
        let len = self.input.items.len();
        let one_in = self.trie.map_or(COPIES_TRIED_ONE_IN, |_| TRIED_ONE_IN);
        let (mut numbers, mut tokens, mut bits, mut sampled) = (Vec::new(), Vec::new(), 0.0, 0);
        for passage in sample_windows(len, self.tuning.passage_len(), len.div_ceil(one_in)) {
            self.input.numbers(passage, self.transform, &mut numbers);
            if sampled == 0 {
                self.parser.prime(&mut numbers);
            }
            bits += self.parser.parse(&mut numbers, &mut tokens);
            sampled += numbers.len();
        }
        bits * len as Cost / sampled.max(1) as Cost
    }

    /// Appends the tokens of the block that has the keys at `items`.
    fn tokenize(&mut self, items: Range<usize>, tokens: &mut Vec<u64>) {
        let (mut numbers, mut sum) = (Vec::new(), 0u64);
        for passage in divide(items, self.tuning.passage_len()) {
            self.input.numbers(passage, self.transform, &mut numbers);
            if self.transform.flags.delta {
                numbers[0] = numbers[0].wrapping_add(sum);
                sum = (numbers.iter()).fold(0, |sum, &number| sum.wrapping_add(number));
            }
            self.parser.parse(&mut numbers, tokens);
        }
    }

    fn encode(
        &mut self,
        segments: &[Range<usize>],
        tuning: &Tuning,
        models: &mut BatchModels,
    ) -> Vec<BlockPart<ColumnParts>> {
        // A passage must start with its block, so the stream's encoder may not split segments.
        let most = tuning
            .min_split_len
            .map_or(usize::MAX, |_| self.tuning.block_values);
        let (mut tokens, mut blocks, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
        for (segment, items) in segments.iter().enumerate() {
            for items in divide(items.clone(), most).chain(items.is_empty().then(|| items.clone()))
            {
                let start = tokens.len();
                self.tokenize(items.clone(), &mut tokens);
                ranges.push(start..tokens.len());
                blocks.push((segment, items));
            }
        }
        let tuning = tuning.for_text(self.tuning);
        let streams = stream::encode_or_rank(&tokens, Role::Text, &ranges, &tuning, models);
        let text = Text {
            passage_bits: self.tuning.passage_bits,
            has_copies: self.parser.has_copies(),
            has_dictionary: self.trie.is_some(),
        };
        let lens = self.trie.map_or(&[][..], |trie| &trie.lens);
        let column =
            |((segment, items), stream): ((usize, Range<usize>), BlockPart<_>)| BlockPart {
                segment,
                parts: ColumnParts::of_text(
                    (self.transform, text),
                    self.input.key_before(items.start),
                    &tokens[stream.items],
                    stream.parts,
                    |rank| lens[rank].into(),
                ),
                items,
            };
        blocks.into_iter().zip(streams).map(column).collect()
    }
}
