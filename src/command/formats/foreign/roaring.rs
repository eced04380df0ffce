//! Recognises a Roaring bitmap, whose magic number is too short to go by alone.

use crate::command::basics::input::{u16_at, u32_at};

/// The portable serialization. A 64-bit bitmap is a count of parts, each a key and a 32-bit bitmap.
pub fn is_roaring(start: &[u8]) -> bool {
    let has_part_count = matches!(u32_at(start, 0), Some(1..)) && u32_at(start, 4) == Some(0);
    let first_part = start.get(12..).filter(|_| has_part_count);
    check_roaring(start)
        .or_else(|| check_roaring(first_part?))
        .is_some()
}

/// `Some` if the keys increase, and the sizes of the containers agree with their offsets or, in a
/// bitmap too small to have those, with the length of the file.
fn check_roaring(bytes: &[u8]) -> Option<()> {
    const MAX_ARRAY_VALUES: usize = 4096;
    const BITSET_BYTES: usize = 8192;
    let (count, run_flags, keys_at) = match (u16_at(bytes, 0)?, u16_at(bytes, 2)?) {
        (12_346, 0) => (
            u32_at(bytes, 4).filter(|&n| n <= 1 << 16)? as usize,
            &[][..],
            8,
        ),
        (12_347, last) => (last + 1, bytes.get(4..5 + last / 8)?, 5 + last / 8),
        _ => return None,
    };
    let has_offsets = run_flags.is_empty() || count >= 4;
    let offsets_at = keys_at + 4 * count;
    let mut end = offsets_at + if has_offsets { 4 * count } else { 0 };
    let mut last_key = None;
    for index in 0..count {
        let key = u16_at(bytes, keys_at + 4 * index)?;
        let is_misplaced = has_offsets && u32_at(bytes, offsets_at + 4 * index)? as usize != end;
        if is_misplaced || last_key.replace(key) >= Some(key) {
            return None;
        }
        if has_offsets && end >= bytes.len() {
            return Some(());
        }
        let is_runs = run_flags
            .get(index / 8)
            .is_some_and(|flags| flags >> (index % 8) & 1 == 1);
        end += match u16_at(bytes, keys_at + 4 * index + 2)? + 1 {
            _ if is_runs => 2 + 4 * u16_at(bytes, end).unwrap_or(0),
            values @ ..=MAX_ARRAY_VALUES => 2 * values,
            _ => BITSET_BYTES,
        };
    }
    (has_offsets && count > 0 || end == bytes.len()).then_some(())
}
