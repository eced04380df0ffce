//! Counts and offsets beyond 32 bits.

use huffstore::{Preset, Store, Writer, WriterOptions};

use crate::scratch;

const LEN: u64 = (1 << 32) + (1 << 20);
const PIECE: u64 = 1 << 16;

/// Bytes that do not compress.
fn byte_at(position: u64) -> u8 {
    let mixed = position.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 56) as u8
}

#[test]
#[ignore = "writes over 4 GiB to the temporary folder; run it with --release"]
fn over_four_billion_values_in_a_file_over_4_gib() {
    let (_folder, path) = scratch();
    let mut writer = WriterOptions::new()
        .preset(Preset::Fast)
        .create(&path)
        .unwrap();
    for start in (0..LEN).step_by(PIECE as usize) {
        let piece = Vec::from_iter((start..start + PIECE).map(byte_at));
        writer
            .sequence("bytes")
            .unwrap()
            .extend_from_slice(&piece)
            .unwrap();
    }
    writer.commit().unwrap();
    drop(writer);

    let mut writer = Writer::open(&path).unwrap();
    writer
        .sequence("bytes")
        .unwrap()
        .push(byte_at(LEN))
        .unwrap();
    let mut lists = writer.sorted_lists::<u64>("ids").unwrap();
    lists.push(&[]).unwrap();
    for start in (0..LEN).step_by(PIECE as usize) {
        lists
            .extend_last(&Vec::from_iter(start + 5..start + 5 + PIECE))
            .unwrap();
    }
    lists.push(&[1, 2]).unwrap();
    writer.commit().unwrap();

    let store = Store::open(&path).unwrap();
    assert!(store.file_bytes() > 1 << 32);
    let found = store.verify().unwrap();
    assert!(found.is_intact());
    assert_eq!(found.values, 2 * LEN + 3);

    let bytes = store.sequence::<u8>("bytes").unwrap();
    for position in (0..LEN)
        .step_by(999_983)
        .chain([(1 << 32) - 1, 1 << 32, LEN])
    {
        assert_eq!(bytes.get(position).unwrap(), Some(byte_at(position)));
    }
    let ids = store.lists::<u64>("ids").unwrap();
    assert_eq!(ids.list_len(0).unwrap(), LEN);
    assert_eq!(ids.get(1, 1).unwrap(), Some(2));
    let mut cursor = ids.cursor(0).unwrap();
    assert_eq!(cursor.seek((1 << 32) + 9).unwrap(), Some((1 << 32) + 9));
    assert_eq!(cursor.position(), Some((1 << 32) + 4));
}
