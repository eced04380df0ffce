//! Columns: from tokens to keys or amounts.

use super::block::{Body, Front};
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
    pub header: Header,
    pub center: u64,
    pub scale: u64,
    pub before: u64,
    pub text: Option<Text>,
    pub stream: Stream,
}

/// What both formats know of a column once they have read its flags.
#[derive(Clone, Copy)]
pub struct Header {
    pub len: usize,
    pub items: Items,
    pub delta: bool,
    pub runs: bool,
}

impl Column {
    pub fn read(front: &mut Front, len: usize, items: Items) -> Self {
        if len == 0 {
            front.bits.trace.meet(Feature::EmptyColumn);
            return Self(None);
        }
        let flags = front.bits.tag(Tag::ColumnFlags);
        let (delta, runs) = (flags & DELTA != 0, flags & RUNS != 0);
        assert!(delta || items == Items::Keys);
        front.bits.trace.meet(match items {
            Items::Keys if flags & TEXT != 0 => Feature::TextDelta(delta.into()),
            Items::Keys => Feature::KeyFlags(flags),
            Items::Amounts => Feature::AmountRuns(runs.into()),
        });
        let header = Header {
            len,
            items,
            delta,
            runs,
        };
        Self(Some(match front.is_format_1 {
            true => format1::column(&mut front.bits, header),
            false => Fields::read(front, header, flags & TEXT != 0),
        }))
    }

    pub fn decode(&self, body: &mut Body) -> Vec<u64> {
        (self.0.as_ref()).map_or(Vec::new(), |fields| fields.decode(body))
    }
}

impl Fields {
    fn read(front: &mut Front, header: Header, is_text: bool) -> Self {
        let bits = &mut front.bits;
        let sizes = [bits.size(), bits.size(), bits.size()];
        let center = bits.folded_key(sizes[0]);
        let scale = bits.bits(sizes[1]).wrapping_add(1);
        let before = bits.folded_key(sizes[2]);
        assert!(before == 0 || header.delta && header.items == Items::Keys);
        assert!(!is_text || !header.runs && header.items == Items::Keys);
        let text = is_text.then(|| Text::read(bits));
        if let Some(text) = &text {
            front.links.extend(text.link);
            bits.trace
                .meet_if(front.record.lists > 0, Feature::TextInLists);
            bits.trace
                .meet_if(header.len > text.passage_len, Feature::SeveralPassages);
        }
        let token_count = match header.runs {
            false if is_text => bits.count_up_to(2 * header.len - 1) + 1,
            true => bits.count_up_to(header.len - 1) + 1,
            false => header.len,
        };
        Self {
            header,
            center,
            scale,
            before,
            text,
            stream: Stream::read(front, token_count),
        }
    }

    fn decode(&self, body: &mut Body) -> Vec<u64> {
        let Header { delta, runs, .. } = self.header;
        body.bits.trace.meet_if(self.scale != 1, Feature::Scale);
        let is_rice = matches!(self.stream.coder, Coder::Rice { .. });
        body.bits.trace.meet_if(
            is_rice && self.header.items == Items::Keys,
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
                .link
                .map_or(Vec::new(), |link| body.shared[link].dictionary.clone());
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
        assert_eq!(numbers.len(), self.header.len);
        let step = |number| self.center.wrapping_add(self.scale.wrapping_mul(number));
        let steps = numbers.into_iter().map(step);
        match delta && self.header.items == Items::Keys {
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
