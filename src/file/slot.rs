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
/// Added to a slot's length if its commit is short.
const IS_SHORT: u64 = 1 << 32;
/// Added to the length in a checkpoint's trailer, which is then no valid slot.
const IS_CHECKPOINT: u64 = 1 << 33;

pub(super) const MAX_SHORT_PART_BYTES: u32 = (1 << 10) - 1;
/// A short commit ends with its part's length, to which this is added, and a checksum.
const TRAILER_MARK: u16 = 0xb400;
const TRAILER_BYTES: usize = 6;

/// What a slot says: the newest catalog part of a commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Head {
    pub(super) catalog: Extent,
    pub(super) is_short: bool,
}

impl Head {
    /// What the slots say in a store that was written in one pass: its commit ends the file.
    pub(super) const AT_END: Self = Self::full(Extent {
        offset: 0,
        len: 0,
        crc: 0,
    });

    pub(super) const fn full(catalog: Extent) -> Self {
        Self {
            catalog,
            is_short: false,
        }
    }

    /// Where the commit's bytes end.
    pub(super) fn end(self) -> u64 {
        let len = if self.is_short {
            TRAILER_BYTES
        } else {
            SLOT_BYTES
        };
        self.catalog.end() + len as u64
    }

    /// The bytes after the part, by which a recovery finds it. After a full commit they are a copy
    /// of the slot.
    pub(super) fn trailer(self) -> Vec<u8> {
        if !self.is_short {
            return Slot::encode(self).into();
        }
        // With the offset in it, a commit that is stored as another file's values is not found.
        let Extent { offset, len, crc } = self.catalog;
        let (len, check) = (TRAILER_MARK | len as u16, crc ^ offset as u32);
        [&len.to_le_bytes()[..], &check.to_le_bytes()].concat()
    }

    /// The commit that ends with `bytes`, which end at the offset `end`. It takes up to
    /// [`MAX_ENDING_BYTES`] of them to tell.
    pub(super) fn ending(bytes: &[u8], end: u64) -> Option<Self> {
        let full = || {
            let head = Slot::decode(bytes.last_chunk::<SLOT_BYTES>()?).head()?;
            (!head.is_short && head.end() == end).then_some(head)
        };
        let short = || {
            let (rest, trailer) = bytes.split_last_chunk::<TRAILER_BYTES>()?;
            let len = u16::from_le_bytes([trailer[0], trailer[1]]) ^ TRAILER_MARK;
            let len = (u32::from(len) <= MAX_SHORT_PART_BYTES).then_some(usize::from(len))?;
            let part = &rest[rest.len().checked_sub(len)?..];
            let head = Self {
                catalog: Extent::of(part, end - (len + TRAILER_BYTES) as u64),
                is_short: true,
            };
            (head.trailer() == trailer).then_some(head)
        };
        full().or_else(short)
    }
}

pub(super) const MAX_ENDING_BYTES: u64 = MAX_SHORT_PART_BYTES as u64 + TRAILER_BYTES as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Valid(Head),
    /// A write to it was interrupted.
    Torn,
    /// It holds bytes that no writer wrote.
    Damaged,
}

impl Slot {
    pub(super) fn encode(Head { catalog, is_short }: Head) -> [u8; SLOT_BYTES] {
        encode_link(catalog, u64::from(is_short) * IS_SHORT)
    }

    pub(super) fn decode(bytes: &[u8]) -> Self {
        let Some((catalog, flags)) = decode_link(bytes) else {
            return Self::Damaged;
        };
        let head = Head {
            catalog,
            is_short: flags & IS_SHORT != 0,
        };
        let is_possible = !head.is_short || head.catalog.len <= MAX_SHORT_PART_BYTES;
        if is_possible && Self::encode(head) == bytes {
            Self::Valid(head)
        } else {
            Self::Torn
        }
    }

    pub(super) fn head(self) -> Option<Head> {
        match self {
            Self::Valid(head) => Some(head),
            Self::Torn | Self::Damaged => None,
        }
    }
}

pub(super) fn checkpoint_trailer(checkpoint: Extent) -> [u8; SLOT_BYTES] {
    encode_link(checkpoint, IS_CHECKPOINT)
}

/// The checkpoint whose trailer ends `bytes`, which end at the offset `end`.
pub(super) fn checkpoint_ending(bytes: &[u8], end: u64) -> Option<Extent> {
    let trailer = bytes.last_chunk::<SLOT_BYTES>()?;
    let (extent, _) = decode_link(trailer)?;
    let is_in_place = extent.end() + SLOT_BYTES as u64 == end;
    (is_in_place && checkpoint_trailer(extent) == *trailer).then_some(extent)
}

fn encode_link(extent: Extent, flags: u64) -> [u8; SLOT_BYTES] {
    let mut bytes = [0; SLOT_BYTES];
    let (link, own_crc) = bytes.split_at_mut(LINK_BYTES);
    let (offset, words) = link.split_at_mut(OFFSET_BYTES);
    let (len, crc) = words.split_at_mut(WORD_BYTES);
    spread(extent.offset, offset);
    spread(u64::from(extent.len) + flags, len);
    spread(extent.crc.into(), crc);
    spread(crc32fast::hash(link).into(), own_crc);
    bytes
}

/// The extent and its length with the flags, unless a byte has the wrong parity. No checksum is verified.
fn decode_link(bytes: &[u8]) -> Option<(Extent, u64)> {
    if bytes.len() != SLOT_BYTES || !bytes.iter().all(|&byte| has_odd_parity(byte)) {
        return None;
    }
    let word = |start: usize| gather(&bytes[start..start + WORD_BYTES]);
    let extent = Extent {
        offset: gather(&bytes[..OFFSET_BYTES]),
        len: word(OFFSET_BYTES) as u32,
        crc: word(OFFSET_BYTES + WORD_BYTES) as u32,
    };
    Some((extent, word(OFFSET_BYTES)))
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

    const OLD: Head = Head {
        catalog: Extent {
            offset: 4_000,
            len: 31,
            crc: 0x0123_4567,
        },
        is_short: true,
    };
    const NEW: Head = Head {
        catalog: Extent {
            offset: (1 << 63) - 1,
            len: u32::MAX,
            crc: 0xfedc_ba98,
        },
        is_short: false,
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
