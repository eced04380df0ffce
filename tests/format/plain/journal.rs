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
            let copy_len = bytes.count();
            if copy_len > 0 {
                let base_end = start - slot::LEN;
                let copy = &file[part.start - copy_len..part.start];
                assert!(floor + copy_len <= part.start && copy_len <= 4096);
                assert_eq!(copy, &file[base_end - copy_len..base_end]);
                let crc = [(); 4].map(|()| bytes.byte());
                assert_eq!(u32::from_le_bytes(crc), crc32fast::hash(copy));
            }
            for _ in 0..bytes.byte() {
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
        for (mut bytes, room) in self.additions {
            let mut previous = None;
            while !bytes.is_empty() {
                let number = bytes.count();
                assert!(previous.replace(number) < Some(number));
                let record = records[number].as_mut().expect("a removed entry grows");
                add(&mut bytes, &room, record, &self.models, trace);
            }
        }
    }
}

fn add(
    bytes: &mut Bytes,
    room: &Range<usize>,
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
        record.read_kind(bytes.byte(), bytes);
        assert_ne!(record.kind, Kind::Sequence);
    }
    for _ in 0..=bytes.byte() {
        let block = bytes.near_extent(room.end, trace);
        assert!(room.start <= block.start);
        let (lead, values) = (bytes.count(), bytes.count());
        let (lists, carried) = match is_lists {
            true => (bytes.count(), bytes.count()),
            false => (0, 0),
        };
        let carried_key = (carried > 0).then(|| bytes.key_from(record.zero_key()));
        record.tail.push(BlockRecord {
            bytes: block,
            models: (0..bytes.count())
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
