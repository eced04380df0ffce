//! Columns: from tokens to keys or amounts.

use super::block::{Body, Header};
use super::stream::{Coder, Stream};
use super::text::Text;
use super::{Feature, Tag, format1};

const DELTA: u64 = 1;
const RUNS: u64 = 2;
const TEXT: u64 = 4;
const FIRST_RUN: i64 = 1 << 60;

#[derive(Clone, Copy, PartialEq)]
pub enum Items {
    Keys,
    Amounts,
}

/// A column's fields. Only an empty one has none.
pub struct Column(Option<Fields>);

pub struct Fields {
    pub outline: Outline,
    pub center: u64,
    pub scale: u64,
    pub before: u64,
    pub text: Option<Text>,
    pub stream: Stream,
}

/// What both formats know of a column once they have read its flags.
#[derive(Clone, Copy)]
pub struct Outline {
    pub len: usize,
    pub items: Items,
    pub delta: bool,
    pub runs: bool,
}

impl Column {
    pub fn read(header: &mut Header, len: usize, items: Items) -> Self {
        if len == 0 {
            header.bits.trace.meet(Feature::EmptyColumn);
            return Self(None);
        }
        let flags = header.bits.tag(Tag::ColumnFlags);
        let (delta, runs) = (flags & DELTA != 0, flags & RUNS != 0);
        assert!(delta || items == Items::Keys);
        header.bits.trace.meet(match items {
            Items::Keys if flags & TEXT != 0 => Feature::TextDelta(delta.into()),
            Items::Keys => Feature::KeyFlags(flags),
            Items::Amounts => Feature::AmountRuns(runs.into()),
        });
        let outline = Outline {
            len,
            items,
            delta,
            runs,
        };
        Self(Some(match header.is_format_1 {
            true => format1::column(&mut header.bits, outline),
            false => Fields::read(header, outline, flags & TEXT != 0),
        }))
    }

    pub fn decode(&self, body: &mut Body) -> Vec<u64> {
        (self.0.as_ref()).map_or(Vec::new(), |fields| fields.decode(body))
    }
}

impl Fields {
    fn read(header: &mut Header, outline: Outline, is_text: bool) -> Self {
        let bits = &mut header.bits;
        let sizes = [bits.size(), bits.size(), bits.size()];
        let center = bits.zigzag_key(sizes[0]);
        let scale = bits.bits(sizes[1]).wrapping_add(1);
        let before = bits.zigzag_key(sizes[2]);
        assert!(before == 0 || outline.delta && outline.items == Items::Keys);
        assert!(!is_text || !outline.runs && outline.items == Items::Keys);
        let text = is_text.then(|| Text::read(bits));
        if let Some(text) = &text {
            header.indices.extend(text.index);
            bits.trace
                .meet_if(header.record.lists > 0, Feature::TextInLists);
            bits.trace
                .meet_if(outline.len > text.passage_len, Feature::SeveralPassages);
        }
        let token_count = match outline.runs {
            false if is_text => bits.count_up_to(2 * outline.len - 1) + 1,
            true => bits.count_up_to(outline.len - 1) + 1,
            false => outline.len,
        };
        Self {
            outline,
            center,
            scale,
            before,
            text,
            stream: Stream::read(header, token_count),
        }
    }

    fn decode(&self, body: &mut Body) -> Vec<u64> {
        let Outline { delta, runs, .. } = self.outline;
        body.bits.trace.meet_if(self.scale != 1, Feature::Scale);
        let is_rice = matches!(self.stream.coder, Coder::Rice { .. });
        body.bits.trace.meet_if(
            is_rice && self.outline.items == Items::Keys,
            Feature::RiceKeys,
        );
        let mut miniblocks = self.stream.decode(body);
        if runs {
            miniblocks = miniblocks
                .iter()
                .map(|miniblock| expand(miniblock))
                .collect();
        }
        if let Some(text) = &self.text {
            let dictionary = text
                .index
                .map_or(Vec::new(), |index| body.shared[index].dictionary.clone());
            miniblocks = text.expand(&miniblocks, &dictionary, body.bits.trace);
        }
        let count = |miniblock: &Vec<u64>| {
            if runs || self.text.is_some() {
                miniblock.len() as u64
            } else {
                0
            }
        };
        let sum = |miniblock: &Vec<u64>| match delta && self.text.is_none() {
            true => miniblock.iter().copied().fold(0, u64::wrapping_add),
            false => 0,
        };
        self.stream
            .prefix_sums
            .counts
            .check(miniblocks.iter().map(count));
        self.stream
            .prefix_sums
            .sums
            .check(miniblocks.iter().map(sum));

        let mut numbers = miniblocks.concat();
        if let Some(text) = self.text.as_ref().filter(|_| delta) {
            let mut sum = 0;
            for passage in numbers.chunks_mut(text.passage_len) {
                passage[0] = passage[0].wrapping_sub(sum);
                sum = passage.iter().copied().fold(sum, u64::wrapping_add);
            }
        }
        assert_eq!(numbers.len(), self.outline.len);
        let step = |number| self.center.wrapping_add(self.scale.wrapping_mul(number));
        let steps = numbers.into_iter().map(step);
        match delta && self.outline.items == Items::Keys {
            true => running_sums(self.before, steps),
            false => steps.collect(),
        }
    }
}

fn expand(tokens: &[u64]) -> Vec<u64> {
    let mut numbers = Vec::new();
    for &token in tokens {
        match token as i64 {
            run @ FIRST_RUN.. => numbers.extend((FIRST_RUN..=run).map(|_| 0)),
            _ => numbers.push(token),
        }
    }
    numbers
}

pub fn running_sums(mut key: u64, steps: impl Iterator<Item = u64>) -> Vec<u64> {
    let add = |step| {
        key = key.wrapping_add(step);
        key
    };
    steps.map(add).collect()
}
