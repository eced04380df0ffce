//! The header and the body of a block, and its layouts.

use std::collections::BTreeSet;
use std::ops::Range;

use super::bits::Bits;
use super::column::{Column, Items, running_sums};
use super::index::BlockRecord;
use super::model::{self, Shared};
use super::script::Scripts;
use super::types::Decimals;
use super::{Feature, Tag, Trace, format1, inline};
use crate::contents::Kind;

/// The keys that continue the sequence or the last list, and the lists that start in the block.
pub type Decoded = (Vec<u64>, Vec<Vec<u64>>);

/// A block whose fields are being read.
pub struct Header<'a> {
    pub bits: Bits<'a>,
    pub is_format_1: bool,
    pub record: &'a BlockRecord,
    shared: &'a [Shared],
    /// The part of the body that was given out last.
    last_part: Range<usize>,
    /// Those that the fields so far have named.
    pub indices: BTreeSet<usize>,
}

/// A block whose fields have been read.
pub struct Body<'a> {
    pub bits: Bits<'a>,
    /// The models of each model index.
    pub shared: &'a [Shared],
    /// The bit of the file from which the ranges of streams count.
    start: usize,
}

impl<'a> Header<'a> {
    pub fn key(&mut self) -> u64 {
        match self.is_format_1 {
            true => format1::key(&mut self.bits),
            false => self.bits.key(),
        }
    }

    /// The key before the first carried value, if there is one.
    pub fn key_before_carried(&mut self) -> u64 {
        if self.record.carried > 0 {
            self.key()
        } else {
            0
        }
    }

    pub fn next_in_body(&mut self, len: usize) -> Range<usize> {
        self.last_part = self.last_part.end..self.last_part.end + len;
        self.last_part.clone()
    }

    /// Checks the padding and the payload offset.
    pub fn into_body(self) -> Body<'a> {
        let (mut bits, mut start) = (self.bits, 0);
        if !self.is_format_1 {
            bits.trace
                .meet_if(self.indices.len() < self.shared.len(), Feature::UnusedModel);
            bits.align();
            start = bits.position;
            let payload_offset = (start + self.last_part.start) / 8 - self.record.bytes.start;
            let is_short = self.record.bytes.len() <= 512;
            assert_eq!(
                self.record.payload_offset,
                if is_short { 0 } else { payload_offset }
            );
            bits.position += self.last_part.end;
        }
        bits.finish();
        Body {
            bits,
            shared: self.shared,
            start,
        }
    }
}

impl Body<'_> {
    /// Has `read` take exactly the bits of `part`.
    pub fn read<R>(&mut self, part: &Range<usize>, read: impl FnOnce(&mut Bits) -> R) -> R {
        self.bits.position = self.start + part.start;
        let result = read(&mut self.bits);
        assert_eq!(self.bits.position, self.start + part.end);
        result
    }
}

pub fn read(
    file: &[u8],
    record: &BlockRecord,
    kind: Kind,
    float_width: Option<u32>,
    first_list: usize,
    trace: &mut Trace,
) -> Decoded {
    let mut shared = Vec::new();
    for bytes in &record.models {
        let is_used = trace
            .model_uses
            .iter()
            .any(|&(_, model)| model == bytes.start);
        trace.meet_if(is_used, Feature::ModelOfSeveralBlocks);
        trace.model_uses.insert((record.bytes.start, bytes.start));
        shared.push(model::shared(Bits::new(file, bytes, trace)));
    }
    trace.meet(Feature::LinkCount(shared.len() as u64));
    trace.meet_if(shared.len() == 7, Feature::MostLinks);
    trace.meet_if(record.values == 0, Feature::OnlyEmptyLists);
    let mut bits = Bits::new(file, &record.bytes, trace);
    let decimals = float_width.and_then(|width| Decimals::read(&mut bits, width));
    let layout = bits.tag(Tag::Layout);
    let is_format_1 = layout < 4;
    bits.trace.meet(match is_format_1 {
        true => Feature::Format1Layout(layout),
        false => Feature::Layout(layout),
    });
    let header = Header {
        bits,
        is_format_1,
        record,
        shared: &shared,
        last_part: 0..0,
        indices: BTreeSet::new(),
    };
    let (mut continued, mut started) = match (layout, kind) {
        (0 | 4, Kind::Sequence) => sequence(header),
        (1 | 5, Kind::Lists) => lengths_and_values(header),
        (2 | 6, Kind::Lists | Kind::SortedLists) => heads_and_gaps(header),
        (3 | 7, Kind::Lists | Kind::SortedLists) => scripts(header, first_list),
        (8, Kind::Lists | Kind::SortedLists) => scripts_with_hubs(header, first_list),
        (9, Kind::Lists | Kind::SortedLists) => inline::read(header),
        _ => panic!("layout {layout} in {kind:?}"),
    };

    if let Some(decimals) = decimals {
        let keys = continued.iter_mut().chain(started.iter_mut().flatten());
        keys.for_each(|key| *key = decimals.key(*key));
    }

    let falls = |list: &Vec<u64>| !list.is_sorted();
    trace.meet_if(started.iter().any(falls), Feature::UnsortedIn(layout));
    assert_eq!(started.len(), record.lists);
    assert_eq!(
        continued.len() + started.iter().map(Vec::len).sum::<usize>(),
        record.values
    );
    if kind != Kind::Sequence {
        assert_eq!(continued.len(), record.carried);
        assert_eq!(continued.first().copied(), record.carried_key);
    }
    (continued, started)
}

fn sequence(mut header: Header) -> Decoded {
    let record = header.record;
    let keys = Column::read(&mut header, record.values, Items::Keys);
    (keys.decode(&mut header.into_body()), Vec::new())
}

fn lengths_and_values(mut header: Header) -> Decoded {
    let record = header.record;
    (header.bits.trace).meet_if(record.carried > 0, Feature::CarriedValues);
    let columns = [
        Column::read(&mut header, record.lists, Items::Amounts),
        Column::read(&mut header, record.values, Items::Keys),
    ];
    let body = &mut header.into_body();
    let [lengths, keys] = columns.map(|column| column.decode(body));
    assert_eq!(
        lengths.iter().sum::<u64>(),
        (record.values - record.carried) as u64
    );

    let mut keys = keys.into_iter();
    let mut take = |len| keys.by_ref().take(len).collect();
    (
        take(record.carried),
        lengths.iter().map(|&len| take(len as usize)).collect(),
    )
}

fn heads_and_gaps(mut header: Header) -> Decoded {
    let record = header.record;
    (header.bits.trace).meet_if(record.carried > 0, Feature::CarriedGaps);
    let head_count = match header.is_format_1 {
        true => header.bits.count(),
        false => header.bits.count_up_to(record.lists),
    };
    let before = header.key_before_carried();
    let columns = [
        Column::read(&mut header, record.lists, Items::Amounts),
        Column::read(&mut header, head_count, Items::Keys),
        Column::read(&mut header, record.lists, Items::Amounts),
        Column::read(&mut header, record.values - head_count, Items::Amounts),
    ];
    let body = &mut header.into_body();
    let [has_head, mut heads, gap_counts, mut gaps] =
        columns.map(|column| column.decode(body).into_iter());
    assert_eq!(has_head.clone().sum::<u64>(), head_count as u64);
    assert_eq!(
        gap_counts.clone().sum::<u64>(),
        (gaps.len() - record.carried) as u64
    );

    let mut keys_after = |key, count| running_sums(key, gaps.by_ref().take(count));
    let continued = keys_after(before, record.carried);
    let lists = has_head.zip(gap_counts).map(|counts| match counts {
        (0, 0) => Vec::new(),
        (1, gap_count) => {
            let head = heads.next().unwrap();
            [vec![head], keys_after(head, gap_count as usize)].concat()
        }
        _ => panic!("heads and gaps of a list: {counts:?}"),
    });
    (continued, lists.collect())
}

fn scripts(mut header: Header, first_list: usize) -> Decoded {
    let record = header.record;
    let scripts = Scripts::read(&mut header, record.lists, record.values);
    (
        Vec::new(),
        scripts.decode(&mut header.into_body(), first_list),
    )
}

struct Hub {
    list: usize,
    end: usize,
    head: u64,
}

fn scripts_with_hubs(mut header: Header, first_list: usize) -> Decoded {
    let (record, bits) = (header.record, &mut header.bits);
    let (hub_count, head_bits) = (bits.count_up_to(record.lists), bits.bits(7) as usize);
    bits.trace.meet_if(hub_count > 1, Feature::SeveralHubs);
    bits.trace.meet_if(record.carried > 0, Feature::CarriedHub);
    bits.trace
        .meet_if(hub_count == 0, Feature::CarriedWithoutHubs);
    let row = |_| Hub {
        list: bits.count_up_to(record.lists),
        end: bits.count_up_to(record.values),
        head: bits.zigzag_key(head_bits),
    };
    let hubs: Vec<Hub> = (0..hub_count).map(row).collect();
    assert!(hubs.is_sorted_by(|a, b| a.list < b.list));
    let before = header.key_before_carried();
    let gap_count = hubs.last().map_or(record.carried, |last| last.end);
    let gaps = Column::read(&mut header, gap_count, Items::Amounts);
    let in_scripts = record.values - gap_count - hub_count;
    let scripts = Scripts::read(&mut header, record.lists, in_scripts);

    let body = &mut header.into_body();
    let (gaps, mut lists) = (gaps.decode(body), scripts.decode(body, first_list));
    let keys_after =
        |key, positions: Range<usize>| running_sums(key, gaps[positions].iter().copied());
    let mut start = record.carried;
    for Hub { list, end, head } in hubs {
        assert!(lists[list].is_empty());
        lists[list] = [vec![head], keys_after(head, start..end)].concat();
        start = end;
    }
    (keys_after(before, 0..record.carried), lists)
}
