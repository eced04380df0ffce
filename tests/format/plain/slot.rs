//! The header's slots.

use std::ops::Range;

use super::crc;

pub const INTENT: usize = 16;
pub const COMMIT: usize = 40;
pub const LEN: usize = 24;

pub fn encode(catalog: &Range<usize>, catalog_crc: u32) -> Vec<u8> {
    let field = |number: u64, len: usize| {
        (0..len).map(move |place| {
            let seven = (number >> (7 * place)) as u8 & 0x7f;
            if seven.count_ones() % 2 == 1 {
                seven
            } else {
                seven | 0x80
            }
        })
    };
    let mut slot: Vec<u8> = field(catalog.start as u64, 9).collect();
    slot.extend(field(catalog.len() as u64, 5));
    slot.extend(field(catalog_crc.into(), 5));
    slot.extend(field(crc(&slot).into(), 5));
    slot
}

/// A slot is valid just if its fields encode to it again.
fn decode(slot: &[u8]) -> Option<(Range<usize>, u32)> {
    let field = |bytes: Range<usize>| {
        slot[bytes]
            .iter()
            .rev()
            .fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
    };
    let offset = field(0..9) as usize;
    let catalog = offset..offset + field(9..14) as u32 as usize;
    let catalog_crc = field(14..19) as u32;
    (encode(&catalog, catalog_crc) == slot).then_some((catalog, catalog_crc))
}

/// The newest catalog part and its CRC.
pub fn newest_catalog(file: &[u8]) -> (Range<usize>, u32) {
    let valid = [COMMIT, INTENT]
        .into_iter()
        .find_map(|offset| decode(&file[offset..][..LEN]));
    valid.expect("no valid slot")
}
