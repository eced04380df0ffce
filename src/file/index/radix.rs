//! A radix table, which tells roughly which block of a leaf holds a position or a list.

use std::ops::Range;

use crate::Unit;

/// The leaf's positions or lists are divided into this many equal parts.
const PARTS: usize = 256;
const SCALE_BITS: u32 = 32;

/// The table is made when the leaf is read. It serves positions in a sequence, and list ids in lists.
#[derive(Debug)]
pub(super) struct RadixTable {
    unit: Option<Unit>,
    /// Multiplying an index by this fixed-point factor gives its part.
    scale: u64,
    /// For each part and for the end, the last block that starts in an earlier part, or else the first.
    blocks: [u8; PARTS + 1],
}

impl RadixTable {
    pub(super) const NONE: Self = Self {
        unit: None,
        scale: 0,
        blocks: [0; PARTS + 1],
    };

    /// `starts` has where each block starts, in ascending order from 0. None is over `total`.
    pub(super) fn new(unit: Unit, starts: impl Iterator<Item = u64>, total: u64) -> Self {
        let mut radix = Self {
            unit: Some(unit),
            scale: ((PARTS as u64) << SCALE_BITS) / (total + 1),
            ..Self::NONE
        };
        for (block, start) in starts.enumerate() {
            radix.blocks[radix.part_of(start) + 1] = block as u8;
        }
        let mut last = 0;
        for block in &mut radix.blocks {
            last = last.max(*block);
            *block = last;
        }
        radix
    }

    #[inline(always)]
    fn part_of(&self, index: u64) -> usize {
        (index.wrapping_mul(self.scale) >> SCALE_BITS) as usize % PARTS
    }

    /// A range of blocks that contains the last block to start at or before `index`. Gives `None` if
    /// the table is for another unit.
    #[inline(always)]
    pub(super) fn narrow(&self, unit: Unit, index: u64) -> Option<Range<usize>> {
        let part = self.part_of(index);
        let blocks = usize::from(self.blocks[part])..usize::from(self.blocks[part + 1]) + 1;
        (self.unit == Some(unit)).then_some(blocks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn the_wanted_block_is_among_those_given() {
        let mut random = Random::new(1);
        for len in [1, 2, 3, 50, 255, 256] {
            let (mut starts, mut total) = (Vec::new(), 0);
            for _ in 0..len {
                starts.push(total);
                total += random.below(5).pow(3);
            }
            let radix = RadixTable::new(Unit::List, starts.iter().copied(), total);
            for index in 0..total {
                let blocks = radix.narrow(Unit::List, index).unwrap();
                let wanted = starts.iter().rposition(|&start| start <= index).unwrap();
                assert!(blocks.contains(&wanted) && blocks.end <= len);
            }
        }
    }
}
