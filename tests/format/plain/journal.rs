//! The short commits that follow the newest full one.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;

use super::bytes::Bytes;
use super::catalog::Record;
use super::index::BlockRecord;
use super::slot::{self, Slot};
use super::{Feature, Trace};
use crate::contents::Kind;

const TRAILER_LEN: usize = 6;

pub struct Journal<'a> {
    /// The newest full part.
    pub base: Range<usize>,
    /// Oldest first.
    parts: Vec<ShortPart<'a>>,
    models: BTreeMap<u8, Range<usize>>,
}

struct ShortPart<'a> {
    additions: Bytes<'a>,
    /// Where its commit's blocks may lie, which is up to the part.
    room: Range<usize>,
    /// The numbers that it gives to models.
    given: Vec<u8>,
}

impl<'a> Journal<'a> {
    pub fn read(file: &'a [u8], newest: &Slot, trace: &mut Trace) -> Self {
        let (mut part, mut is_short) = (newest.part.clone(), newest.is_short);
        let (mut parts, mut models, mut journal_start) = (Vec::new(), BTreeMap::new(), None);
        let mut has_copy = false;
        while is_short {
            let mut bytes = Bytes::new(file, part.clone());
            let distance = bytes.count();
            assert!(part.len() < 1024 && distance <= 65_536);
            let start = *journal_start.get_or_insert(part.start - distance);
            assert_eq!(start, part.start - distance);
            let before = bytes.near_extent(part.start, trace);
            is_short = before.start >= start;
            let floor = before.end + if is_short { TRAILER_LEN } else { slot::LEN };
            assert!(floor <= part.start && (is_short || floor == start));
            if bytes.skip(0) {
                trace.meet_if(mem::replace(&mut has_copy, true), Feature::SecondBaseCopy);
                let copy_len = bytes.count();
                let base_end = start - slot::LEN;
                let copy = &file[part.start - copy_len..part.start];
                assert!(floor + copy_len <= part.start && copy_len <= 4096);
                assert_eq!(copy, &file[base_end - copy_len..base_end]);
                let crc = [(); 4].map(|()| bytes.byte());
                assert_eq!(u32::from_le_bytes(crc), crc32fast::hash(copy));
            }
            let mut given = Vec::new();
            while bytes.skip(1) {
                let (number, model) = (bytes.byte(), bytes.extent(trace));
                trace.meet_if(models.contains_key(&number), Feature::ModelGivenTwice);
                trace.meet_if(model.start < start, Feature::ModelOfBase);
                trace.meet_if(
                    (start..floor).contains(&model.start),
                    Feature::ModelOfEarlierPart,
                );
                assert!(!given.contains(&number) && model.end <= part.start);
                given.push(number);
                assert!(number < 128 && *models.entry(number).or_insert(model.clone()) == model);
            }
            parts.insert(
                0,
                ShortPart {
                    additions: bytes,
                    room: floor..part.start,
                    given,
                },
            );
            part = before;
        }
        Self {
            base: part,
            parts,
            models,
        }
    }

    /// `records` are those of the base, in order.
    pub fn add_tails(self, records: &mut [Option<Record>], trace: &mut Trace) {
        let kinds = Vec::from_iter(
            records
                .iter()
                .map(|record| record.as_ref().map(Record::order)),
        );
        for mut part in self.parts {
            let mut previous = None;
            while !part.additions.is_empty() {
                trace.meet_if(previous.is_some(), Feature::SeveralAdditions);
                let tag = part.additions.count() - 2;
                let (number, has_kind) = (tag / 2, tag % 2 == 1);
                assert!(previous.replace(number) < Some(number));
                let record = records[number].as_mut().expect("a removed entry grows");
                record.restore_order(kinds[number].unwrap());
                add(&mut part, has_kind, record, &self.models, trace);
            }
        }
    }
}

fn add(
    part: &mut ShortPart,
    has_kind: bool,
    record: &mut Record,
    models: &BTreeMap<u8, Range<usize>>,
    trace: &mut Trace,
) {
    let (bytes, room) = (&mut part.additions, &part.room);
    let is_lists = record.kind != Kind::Sequence;
    assert_eq!(
        bytes.count(),
        record.tail.iter().map(|block| block.values).sum::<usize>()
    );
    if is_lists {
        assert_eq!(
            bytes.count(),
            record.tail.iter().map(|block| block.lists).sum::<usize>()
        );
    }
    trace.meet_if(is_lists && !has_kind, Feature::ListsWithoutKind);
    if has_kind {
        let kind = bytes.byte();
        trace.meet(match kind {
            2 => Feature::TailOfKind2,
            _ => Feature::TailKind(kind.into()),
        });
        record.read_kind(kind, bytes);
        assert!(is_lists && record.kind != Kind::Sequence);
    }
    let mut is_last = false;
    while !is_last {
        let flags = bytes.byte();
        let has = |bit: u8| flags >> bit & 1 == 1;
        assert!(!has(7));
        is_last = !has(6);
        for bit in 3..7 {
            trace.meet_if(has(bit), Feature::TailFlag(bit.into()));
        }
        trace.meet_if(!has(3), Feature::BlockBetweenParts);
        let block = if has(3) {
            bytes.near_extent(room.end, trace)
        } else {
            bytes.check_crc(room, trace);
            room.clone()
        };
        assert!(room.start <= block.start);
        let values = bytes.count();
        let [lists, payload_offset, carried] =
            [is_lists, has(4), has(5)].map(|is_given| if is_given { bytes.count() } else { 0 });
        let carried_key = has(5).then(|| bytes.key_from(record.zero_key()));
        let numbers = bytes.take((flags & 7).into());
        let is_given_here = numbers.iter().all(|number| part.given.contains(number));
        trace.meet_if(!is_given_here, Feature::ModelGivenElsewhere);
        trace.meet_if(numbers.len() > 1, Feature::SeveralTailLinks);
        record.tail.push(BlockRecord {
            bytes: block,
            models: numbers
                .iter()
                .map(|number| models[number].clone())
                .collect(),
            payload_offset,
            values,
            lists,
            carried,
            carried_key,
        });
    }
    assert!(record.tail.len() <= 255);
}
