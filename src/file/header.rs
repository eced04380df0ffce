//! The first bytes of a store: what the file is, and the two slots that say which commit holds.
//!
//! Both slots name the same commit, except while the next one is being made. So losing one slot
//! never leads back to an older commit.

use std::io;

use super::damage_at;
use super::slot::{Head, SLOT_BYTES, Slot};
use super::source::{Source, read_vec};
use crate::{Damage, Error, Result};

/// A high first byte and both line ends, so that a transfer as text shows.
const MAGIC: [u8; 8] = *b"\x89HST\r\n\x1a\n";
/// The format of a new file. One that format 1 started keeps that number as it grows.
const VERSION: u16 = 2;
const VERSION_OFFSET: usize = 8;
const FEATURES_OFFSET: usize = 10;
const CRC_OFFSET: usize = 12;
const PREAMBLE_BYTES: usize = 16;

/// The slot that is written with a commit's data, before they are synced.
pub(super) const INTENT_SLOT: u64 = PREAMBLE_BYTES as u64;
/// The slot that is written after that sync, and makes the commit visible.
pub(super) const COMMIT_SLOT: u64 = INTENT_SLOT + SLOT_BYTES as u64;
pub(super) const HEADER_BYTES: u64 = COMMIT_SLOT + SLOT_BYTES as u64;

/// How often a reader looks again at slots that keep changing under it.
const MAX_REREADS: usize = 1_000;

pub(super) const CUT_SHORT: &str = "the file is cut short";

/// As much of a header as the file has.
#[derive(PartialEq)]
pub(super) struct Header(Vec<u8>);

impl Header {
    /// The header of a file whose first commit is `head`.
    pub(super) fn encode(head: Head) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &0u16.to_le_bytes()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.extend(Slot::encode(head).repeat(2));
        bytes
    }

    /// `size` is that of `source`, at any time up to now.
    pub(super) fn read(source: &dyn Source, size: u64) -> io::Result<Self> {
        let len = size.min(HEADER_BYTES) as usize;
        Self::settled(|| read_vec(source, 0, len))
    }

    /// Calls `read` until it gives bytes that no write was under way in.
    pub(super) fn settled(read: impl Fn() -> io::Result<Vec<u8>>) -> io::Result<Self> {
        let mut header = Self(read()?);
        // A read that overlaps a write sees a torn slot, and may pair it with a later intent.
        for _ in 0..MAX_REREADS {
            if header.slot(COMMIT_SLOT).head().is_some() {
                return Ok(header);
            }
            let earlier = std::mem::replace(&mut header, Self(read()?));
            if earlier == header {
                return Ok(header);
            }
        }
        Err(io::Error::other("the store's header keeps changing"))
    }

    /// Checks that this is a store of a format that we read.
    pub(super) fn check_format(&self) -> Result<()> {
        let bytes = &self.0;
        let starts_as_store = !bytes.is_empty() && bytes.iter().zip(&MAGIC).all(|(a, b)| a == b);
        if !starts_as_store && self.head().is_err() {
            return Err(Error::NotAStore);
        }
        if bytes.len() < HEADER_BYTES as usize {
            return Err(damage_at(bytes.len() as u64, CUT_SHORT).into());
        }
        let crc = crc32fast::hash(&bytes[..CRC_OFFSET]).to_le_bytes();
        if !starts_as_store || bytes[CRC_OFFSET..PREAMBLE_BYTES] != crc {
            return Err(damage_at(0, "the header fails its checksum").into());
        }
        let field = |offset: usize| u16::from_le_bytes([bytes[offset], bytes[offset + 1]]);
        let what = match (field(VERSION_OFFSET), field(FEATURES_OFFSET)) {
            (1..=VERSION, 0) => return Ok(()),
            (1..=VERSION, _) => "required feature",
            _ => "format version",
        };
        Err(Error::Newer { what })
    }

    /// Whether commits may be short. A reader of format 1 would call their slots damaged, so its
    /// files get none.
    pub(super) fn allows_short_commits(&self) -> bool {
        self.0[VERSION_OFFSET..FEATURES_OFFSET] == VERSION.to_le_bytes()
    }

    /// The commit that holds. A commit slot is only ever torn after the data that the
    /// intent slot names were synced.
    pub(super) fn head(&self) -> Result<Head> {
        let head = self.slot(COMMIT_SLOT).head();
        head.or_else(|| self.slot(INTENT_SLOT).head())
            .ok_or_else(|| damage_at(INTENT_SLOT, "both commit slots are unreadable").into())
    }

    /// The slots that no crash can have left as they are.
    pub(super) fn damaged_slots(&self) -> impl Iterator<Item = Damage> {
        [INTENT_SLOT, COMMIT_SLOT]
            .into_iter()
            .filter(|&offset| self.slot(offset) == Slot::Damaged)
            .map(|offset| damage_at(offset, "one of the two commit slots is damaged"))
    }

    /// The end of the commit slot, which has the slot's checksum.
    pub(super) fn last_word(&self) -> u64 {
        self.0.last_chunk().copied().map_or(0, u64::from_ne_bytes)
    }

    pub(super) fn slot(&self, offset: u64) -> Slot {
        let start = offset as usize;
        Slot::decode(self.0.get(start..start + SLOT_BYTES).unwrap_or_default())
    }
}
