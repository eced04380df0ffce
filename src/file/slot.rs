//! A commit slot: the link to the newest catalog, in a form that shows how it was broken.
//!
//! Each byte holds seven bits and has odd parity. A torn write mixes bytes of two valid slots, so
//! every byte keeps its parity and only the checksum fails. A flipped bit, zeros and `0xff` break
//! the parity.

use super::extent::Extent;

const OFFSET_BYTES: usize = 9;
const WORD_BYTES: usize = 5;
const LINK_BYTES: usize = OFFSET_BYTES + 2 * WORD_BYTES;
pub(super) const SLOT_BYTES: usize = LINK_BYTES + WORD_BYTES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Valid(Extent),
    /// A write to it was interrupted.
    Torn,
    /// It holds bytes that no writer wrote.
    Damaged,
}

impl Slot {
    pub(super) fn encode(catalog: Extent) -> [u8; SLOT_BYTES] {
        let mut bytes = [0; SLOT_BYTES];
        let (link, own_crc) = bytes.split_at_mut(LINK_BYTES);
        let (offset, words) = link.split_at_mut(OFFSET_BYTES);
        let (len, crc) = words.split_at_mut(WORD_BYTES);
        spread(catalog.offset, offset);
        spread(catalog.len.into(), len);
        spread(catalog.crc.into(), crc);
        spread(crc32fast::hash(link).into(), own_crc);
        bytes
    }

    pub(super) fn decode(bytes: &[u8]) -> Self {
        if bytes.len() != SLOT_BYTES || !bytes.iter().all(|&byte| has_odd_parity(byte)) {
            return Self::Damaged;
        }
        let word = |start: usize| gather(&bytes[start..start + WORD_BYTES]) as u32;
        let catalog = Extent {
            offset: gather(&bytes[..OFFSET_BYTES]),
            len: word(OFFSET_BYTES),
            crc: word(OFFSET_BYTES + WORD_BYTES),
        };
        if Self::encode(catalog) == bytes {
            Self::Valid(catalog)
        } else {
            Self::Torn
        }
    }

    pub(super) fn catalog(self) -> Option<Extent> {
        match self {
            Self::Valid(catalog) => Some(catalog),
            Self::Torn | Self::Damaged => None,
        }
    }
}

/// Where a commit's bytes end: its catalog is followed by a copy of its slot, for recovery to find.
pub(super) fn commit_end(catalog: Extent) -> u64 {
    catalog.end() + SLOT_BYTES as u64
}

fn has_odd_parity(byte: u8) -> bool {
    byte.count_ones() % 2 == 1
}

fn spread(mut value: u64, out: &mut [u8]) {
    for byte in out {
        let bits = value as u8 & 0x7f;
        *byte = bits | u8::from(!has_odd_parity(bits)) << 7;
        value >>= 7;
    }
}

fn gather(bytes: &[u8]) -> u64 {
    let shift_in = |value: u64, byte: &u8| value << 7 | u64::from(byte & 0x7f);
    bytes.iter().rev().fold(0, shift_in)
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: Extent = Extent {
        offset: 4_000,
        len: 31,
        crc: 0x0123_4567,
    };
    const NEW: Extent = Extent {
        offset: (1 << 63) - 1,
        len: u32::MAX,
        crc: 0xfedc_ba98,
    };

    #[test]
    fn a_mix_of_two_slots_is_one_of_them_or_torn() {
        let (old, new) = (Slot::encode(OLD), Slot::encode(NEW));
        for start in 0..=SLOT_BYTES {
            for end in start..=SLOT_BYTES {
                let mut mix = old;
                mix[start..end].copy_from_slice(&new[start..end]);
                let expected = match mix {
                    _ if mix == old => Slot::Valid(OLD),
                    _ if mix == new => Slot::Valid(NEW),
                    _ => Slot::Torn,
                };
                assert_eq!(Slot::decode(&mix), expected);
            }
        }
    }

    #[test]
    fn flipped_bits_and_blank_bytes_are_damage() {
        for bit in 0..SLOT_BYTES * 8 {
            let mut bytes = Slot::encode(OLD);
            for broken in [bytes[bit / 8] ^ 1 << (bit % 8), 0, 0xff] {
                bytes[bit / 8] = broken;
                assert_eq!(Slot::decode(&bytes), Slot::Damaged);
            }
        }
    }
}
