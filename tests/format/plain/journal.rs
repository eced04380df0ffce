//! The short commits that follow the newest full one.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Trace;
use super::bytes::Bytes;
use super::catalog::Record;
use super::index::BlockRecord;
use super::slot::{self, Slot};
use crate::contents::Kind;

const TRAILER_LEN: usize = 6;

pub struct Journal<'a> {
    /// The newest full part.
    pub base: Range<usize>,
    /// Oldest first, each with where its commit's blocks may lie, which is up to the part.
    additions: Vec<(Bytes<'a>, Range<usize>)>,
    models: BTreeMap<u8, Range<usize>>,
}

impl<'a> Journal<'a> {
    pub fn read(file: &'a [u8], newest: &Slot, trace: &mut Trace) -> Self {
        let (mut part, mut is_short) = (newest.part.clone(), newest.is_short);
        let (mut additions, mut models, mut journal_start) = (Vec::new(), BTreeMap::new(), None);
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
                let copy_len = bytes.count();
                let base_end = start - slot::LEN;
                let copy = &file[part.start - copy_len..part.start];
                assert!(floor + copy_len <= part.start && copy_len <= 4096);
                assert_eq!(copy, &file[base_end - copy_len..base_end]);
                let crc = [(); 4].map(|()| bytes.byte());
                assert_eq!(u32::from_le_bytes(crc), crc32fast::hash(copy));
            }
            while bytes.skip(1) {
                let (number, model) = (bytes.byte(), bytes.extent(trace));
                assert!(number < 128 && *models.entry(number).or_insert(model.clone()) == model);
            }
            additions.insert(0, (bytes, floor..part.start));
            part = before;
        }
        Self {
            base: part,
            additions,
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
        for (mut bytes, room) in self.additions {
            let mut previous = None;
            while !bytes.is_empty() {
                let tag = bytes.count() - 2;
                let (number, has_kind) = (tag / 2, tag % 2 == 1);
                assert!(previous.replace(number) < Some(number));
                let record = records[number].as_mut().expect("a removed entry grows");
                record.restore_order(kinds[number].unwrap());
                add(&mut bytes, &room, has_kind, record, &self.models, trace);
            }
        }
    }
}

fn add(
    bytes: &mut Bytes,
    room: &Range<usize>,
    has_kind: bool,
    record: &mut Record,
    models: &BTreeMap<u8, Range<usize>>,
    trace: &mut Trace,
) {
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
    if has_kind {
        record.read_kind(bytes.byte(), bytes);
        assert!(is_lists && record.kind != Kind::Sequence);
    }
    let mut is_last = false;
    while !is_last {
        let flags = bytes.byte();
        let has = |bit: u8| flags >> bit & 1 == 1;
        assert!(!has(7));
        is_last = !has(6);
        let block = if has(3) {
            bytes.near_extent(room.end, trace)
        } else {
            bytes.check_crc(room, trace);
            room.clone()
        };
        assert!(room.start <= block.start);
        let values = bytes.count();
        let [lists, lead, carried] =
            [is_lists, has(4), has(5)].map(|is_given| if is_given { bytes.count() } else { 0 });
        let carried_key = has(5).then(|| bytes.key_from(record.zero_key()));
        record.tail.push(BlockRecord {
            bytes: block,
            models: (0..flags & 7)
                .map(|_| models[&bytes.byte()].clone())
                .collect(),
            lead,
            values,
            lists,
            carried,
            carried_key,
        });
    }
    assert!(record.tail.len() <= 255);
}
