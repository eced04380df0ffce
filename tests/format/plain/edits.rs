//! Layers of edits, as `format-edits.md` has them.

use std::ops::Range;

use super::bits::Bits;
use super::bytes::Bytes;
use super::{HEADER_LEN, Trace, width};

pub struct Edit {
    id: usize,
    is_insertion: bool,
    position: usize,
    key: u64,
}

/// Reads the attribute of a record in the part at `part_start`. Gives each layer's edits, oldest first.
pub fn read_layers(bytes: &mut Bytes, part_start: usize, trace: &mut Trace) -> Vec<Vec<Edit>> {
    let (file, count, mut floor) = (bytes.file, bytes.count(), HEADER_LEN);
    assert!((1..=32).contains(&count), "layers");
    let layer = |_| {
        let [insertions, removals, first_id, id_count, page_bytes] =
            [(); 5].map(|()| bytes.count());
        let directory = bytes.extent(trace);
        let copy = directory.end..directory.end + directory.len();
        assert!(floor + page_bytes <= directory.start && copy.end <= part_start);
        assert_eq!(file[directory.clone()], file[copy.clone()]);
        floor = copy.end;

        let (mut offset, mut records) = (
            directory.start - page_bytes,
            Bytes::new(file, directory.clone()),
        );
        let (page_bits, mut edits) = (records.byte(), Vec::new());
        assert!(page_bits <= 15);
        let (mut last_id, mut least_key) = (first_id, 0);
        while edits.len() < insertions + removals {
            let first = last_id + records.count();
            last_id = first + records.count();
            let widths = [(); 3].map(|()| records.byte().into());
            least_key = records.key_from(least_key);
            let len = (insertions + removals - edits.len()).min(1 << page_bits);
            let mut bits = Bits::new(
                file,
                &(offset..directory.start.min(offset + (1 << 22))),
                trace,
            );
            edits.extend(read_page(
                &mut bits,
                first..last_id + 1,
                len,
                widths,
                least_key,
            ));
            assert_eq!(
                bits.bits(bits.position.next_multiple_of(8) - bits.position),
                0
            );
            let page = offset..bits.position / 8;
            records.check_crc(&page, trace);
            offset = page.end;
        }
        assert!(records.is_empty() && offset == directory.start);
        assert_eq!((edits[0].id, last_id + 1), (first_id, first_id + id_count));
        assert_eq!(
            edits.iter().filter(|it| it.is_insertion).count(),
            insertions
        );
        let order = |edit: &Edit| (edit.id, edit.is_insertion, edit.position);
        assert!(edits.is_sorted_by(|a, b| order(a) < order(b)));
        edits
    };
    (0..count).map(layer).collect()
}

fn read_page(
    bits: &mut Bits,
    ids: Range<usize>,
    len: usize,
    [position_bits, key_bits, key_shift]: [usize; 3],
    least_key: u64,
) -> Vec<Edit> {
    let span = ids.len() - 1;
    let id_bits = width((span / (8 * len)) as u64);
    // Each slot that has edits, and for the first of a word the index of its first edit.
    let mut slots = Vec::new();
    for word in 0..(span >> id_bits) / 48 + 1 {
        let (mut index, bitmap) = (Some(bits.bits(16) as usize), bits.bits(48));
        assert!(bitmap != 0 || index == Some(0));
        let set = (0..48).filter(|bit| bitmap >> bit & 1 == 1);
        slots.extend(set.map(|bit| (48 * word + bit, index.take())));
    }
    let marks = Vec::from_iter((0..len).map(|_| bits.bit()));
    let (mut slots, mut slot) = (slots.into_iter(), None);
    let edit = |(index, is_marked)| {
        if is_marked {
            let (next, first_index) = slots.next().unwrap();
            assert!(first_index.is_none_or(|first| first == index));
            slot = Some(next);
        }
        Edit {
            id: ids.start + (slot.unwrap() << id_bits) + bits.bits(id_bits) as usize,
            is_insertion: bits.bit(),
            position: bits.bits(position_bits) as usize,
            key: least_key + (bits.bits(key_bits) << key_shift),
        }
    };
    let edits = Vec::from_iter(marks.into_iter().enumerate().map(edit));
    assert!(slots.next().is_none() && ids == (edits[0].id..edits[len - 1].id + 1));
    edits
}

pub fn apply(layer: &[Edit], lists: &mut [Vec<u64>]) {
    for edit in layer.iter().rev().filter(|edit| !edit.is_insertion) {
        lists[edit.id].remove(edit.position);
    }
    for edit in layer.iter().filter(|edit| edit.is_insertion) {
        lists[edit.id].insert(edit.position, edit.key);
    }
}
