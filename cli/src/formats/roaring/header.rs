//! The header of a 32-bit bitmap, which lists its containers. Each of those holds the values that
//! share their high 16 bits.
//!
//! It is parsed here because the `roaring` crate reads only whole bitmaps, which can take gigabytes,
//! and checks neither the offsets nor the sizes of runs.

use crate::basics::input::{u16_at, u32_at};

const COOKIE_WITHOUT_RUNS: usize = 12_346;
const COOKIE_WITH_RUNS: usize = 12_347;
const MAX_CONTAINERS: usize = 1 << 16;
const MAX_ARRAY_VALUES: usize = 4096;
const BITSET_BYTES: usize = 8192;

/// The bytes that give the length of any header.
pub const COOKIE_BYTES: usize = 8;

/// Where the parts of a header lie.
#[derive(Clone, Copy)]
pub struct BitmapHeader {
    pub container_count: usize,
    has_runs: bool,
}

pub struct Container {
    pub key: usize,
    pub value_count: usize,
    /// From the start of the bitmap. A small bitmap with runs has no offsets.
    pub offset: Option<usize>,
    is_runs: bool,
}

impl BitmapHeader {
    pub fn parse(start: &[u8]) -> Option<Self> {
        let (container_count, has_runs) = match (u16_at(start, 0)?, u16_at(start, 2)?) {
            (COOKIE_WITHOUT_RUNS, 0) => (u32_at(start, 4)? as usize, false),
            (COOKIE_WITH_RUNS, last) => (last + 1, true),
            _ => return None,
        };
        (container_count <= MAX_CONTAINERS).then_some(Self {
            container_count,
            has_runs,
        })
    }

    pub fn len(self) -> usize {
        let bytes_a_container = if self.has_offsets() { 8 } else { 4 };
        self.keys_at() + bytes_a_container * self.container_count
    }

    /// `None` if the header's `bytes` end too soon.
    pub fn container(self, bytes: &[u8], index: usize) -> Option<Container> {
        let at = self.keys_at() + 4 * index;
        let offset = match self.has_offsets() {
            true => Some(u32_at(bytes, at + 4 * self.container_count)? as usize),
            false => None,
        };
        Some(Container {
            key: u16_at(bytes, at)?,
            value_count: u16_at(bytes, at + 2)? + 1,
            offset,
            is_runs: self.has_runs && bytes.get(4 + index / 8)? >> (index % 8) & 1 == 1,
        })
    }

    fn has_offsets(self) -> bool {
        !self.has_runs || self.container_count >= 4
    }

    fn keys_at(self) -> usize {
        match self.has_runs {
            true => 4 + self.container_count.div_ceil(8),
            false => 8,
        }
    }
}

impl Container {
    /// The length of the container that begins with `start`.
    pub fn len(&self, start: &[u8]) -> usize {
        match self.value_count {
            _ if self.is_runs => 2 + 4 * u16_at(start, 0).unwrap_or(0),
            count @ ..=MAX_ARRAY_VALUES => 2 * count,
            _ => BITSET_BYTES,
        }
    }

    /// The header of a bitmap that holds only this container.
    pub fn lone_header(&self) -> [u8; 9] {
        let [[a, b], [c, d], [e, f]] = [COOKIE_WITH_RUNS, self.key, self.value_count - 1]
            .map(|field| (field as u16).to_le_bytes());
        [a, b, 0, 0, self.is_runs.into(), c, d, e, f]
    }
}
