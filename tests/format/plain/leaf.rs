//! The two kinds of leaves.

use std::ops::Range;

use super::bits::Bits;
use super::bytes::Bytes;
use super::index::BlockRecord;
use super::{Feature, HEADER_LEN, Trace, width};

/// A leaf of format 2.
pub fn columns(
    file: &[u8],
    page: Range<usize>,
    zero_key: u64,
    trace: &mut Trace,
) -> Vec<BlockRecord> {
    let mut bytes = Bytes::new(file, page);
    let (count, model_count) = (bytes.fixed(1) + 1, bytes.fixed(2));
    assert!(model_count <= 256);
    let mut checksums = Bytes::new(file, bytes.rest());
    bytes.take(4 * count);
    let model = |_| {
        let offset = bytes.fixed(8);
        let model = offset..offset + bytes.fixed(4);
        bytes.check_crc(&model, trace);
        model
    };
    let models: Vec<_> = (0..model_count).map(model).collect();

    let mut bits = Bits::new(file, &bytes.rest(), trace);
    let (all_values, all_lists) = (bits.number(), bits.number());
    let [
        offsets,
        lens,
        payload_offsets,
        mut values,
        mut lists,
        carried,
        keys,
        digits,
    ] = std::array::from_fn(|_| line(&mut bits, count));
    bits.finish();
    assert_eq!((values[0], lists[0]), (0, 0));
    trace.meet_if(count == 256, Feature::FullLeaf);
    trace.meet_if(model_count > 1, Feature::SeveralLeafModels);
    trace.meet_if(
        payload_offsets
            .iter()
            .any(|&payload_offset| payload_offset > 0),
        Feature::PayloadOffsetInLeaf,
    );
    trace.meet_if(
        carried.iter().any(|&count| count > 0),
        Feature::CarriedInLeaf,
    );
    values.push(all_values);
    lists.push(all_lists);

    let record = |at: usize| {
        let block = offsets[at] as usize..(offsets[at] + lens[at]) as usize;
        checksums.check_crc(&block, trace);
        let (mut rest, base, mut listed) = (digits[at], 1 << width(model_count as u64), Vec::new());
        while rest > 0 {
            listed.push(models[(rest % base - 1) as usize].clone());
            rest /= base;
        }
        BlockRecord {
            bytes: block,
            models: listed,
            payload_offset: payload_offsets[at] as usize,
            values: (values[at + 1] - values[at]) as usize,
            lists: (lists[at + 1] - lists[at]) as usize,
            carried: carried[at] as usize,
            carried_key: (carried[at] > 0).then(|| zero_key.wrapping_add(keys[at])),
        }
    };
    (0..count).map(record).collect()
}

fn line(bits: &mut Bits, count: usize) -> Vec<u64> {
    let (base, slope, width) = (bits.signed(), bits.number(), bits.count());
    let number = |at| {
        base.wrapping_add(slope.wrapping_mul(at))
            .wrapping_add(bits.bits(width))
    };
    (0..count as u64).map(number).collect()
}

/// A leaf of format 1.
pub fn records(
    file: &[u8],
    page: Range<usize>,
    zero_key: u64,
    trace: &mut Trace,
) -> Vec<BlockRecord> {
    let mut bytes = Bytes::new(file, page);
    let mut blocks = Vec::new();
    let (mut last_model, mut end, mut values, mut key) = (None, HEADER_LEN, 0, zero_key);
    while !bytes.is_empty() {
        let flags = bytes.byte();
        let is_set = |bit: u8| flags >> bit & 1 == 1;
        let (model_link, carried_form) = (flags & 3, flags >> 2 & 3);
        assert!(
            model_link < 3 && carried_form < 3 && !is_set(7),
            "reserved flags"
        );
        trace.meet(Feature::ModelLink(model_link.into()));
        trace.meet(Feature::Carried(carried_form.into()));
        trace.meet_if(is_set(4), Feature::BlockOffset);

        if model_link == 2 {
            last_model = Some(bytes.extent(trace));
        }
        let model = (model_link > 0).then(|| last_model.clone().unwrap());
        let offset = if is_set(4) { bytes.count() } else { end };
        let block = bytes.extent_at(offset, trace);
        if is_set(5) {
            values = bytes.count();
        }
        let lists = if is_set(6) { bytes.count() } else { 0 };
        let carried = match carried_form {
            0 => 0,
            1 => values,
            _ => bytes.count(),
        };
        if carried > 0 {
            key = bytes.key_from(key);
        }
        end = block.end;
        blocks.push(BlockRecord {
            bytes: block,
            models: Vec::from_iter(model),
            payload_offset: 0,
            values,
            lists,
            carried,
            carried_key: (carried > 0).then_some(key),
        });
    }
    blocks
}
