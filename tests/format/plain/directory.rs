//! Directories: the value of each prefix sum at each miniblock.

use super::Feature;
use super::bits::Bits;

const GROUP_MINIBLOCKS: usize = 16;

/// A value for each miniblock.
pub struct PrefixSum(pub Vec<u64>);

impl PrefixSum {
    /// Holds the prefix sum to how much it must grow over each miniblock.
    #[track_caller]
    pub fn check(&self, growths: impl Iterator<Item = u64>) {
        let mut total = 0u64;
        let before_each = growths.map(|growth| {
            let before = total;
            total = total.wrapping_add(growth);
            before
        });
        assert_eq!(self.0, Vec::from_iter(before_each));
    }
}

pub struct PrefixSums {
    pub offsets: PrefixSum,
    pub counts: PrefixSum,
    pub sums: PrefixSum,
}

impl PrefixSums {
    pub fn zeros(miniblock_count: usize) -> Self {
        Self::of([(); 3].map(|()| vec![0; miniblock_count]))
    }

    fn of(values: [Vec<u64>; 3]) -> Self {
        let [offsets, counts, sums] = values.map(PrefixSum);
        Self {
            offsets,
            counts,
            sums,
        }
    }
}

struct Group {
    pointer: usize,
    widths: [usize; 3],
    ends: [u64; 3],
}

pub fn read(bits: &mut Bits, miniblock_count: usize) -> PrefixSums {
    if miniblock_count == 1 {
        bits.trace.meet(Feature::OneMiniblock);
        return PrefixSums::zeros(1);
    }
    bits.trace
        .meet_if(miniblock_count <= GROUP_MINIBLOCKS, Feature::OneGroup);
    bits.trace.meet_if(
        miniblock_count % GROUP_MINIBLOCKS == 1,
        Feature::OneMiniblockInGroup,
    );
    bits.trace
        .meet_if(miniblock_count > GROUP_MINIBLOCKS, Feature::SeveralGroups);
    let pointer_bits = bits.bits(5) as usize;
    let prefix_sum_bits = [(); 3].map(|()| (bits.bits(7) as usize, bits.bits(3) as usize));
    let rows_len = bits.bits(pointer_bits) as usize;
    let group = |_| Group {
        pointer: bits.bits(pointer_bits) as usize,
        widths: prefix_sum_bits.map(|(_, width_bits)| bits.bits(width_bits) as usize),
        ends: prefix_sum_bits.map(|(end_bits, _)| bits.zigzag(end_bits)),
    };
    let groups: Vec<Group> = (0..miniblock_count.div_ceil(GROUP_MINIBLOCKS))
        .map(group)
        .collect();

    let rows = bits.position;
    let (mut values, mut starts) = ([(); 3].map(|()| Vec::new()), [0u64; 3]);
    for (number, group) in groups.iter().enumerate() {
        assert_eq!(bits.position - rows, group.pointer);
        for miniblock in 0..GROUP_MINIBLOCKS.min(miniblock_count - number * GROUP_MINIBLOCKS) {
            for (prefix_sum, values) in values.iter_mut().enumerate() {
                let distance = if miniblock == 0 {
                    0
                } else {
                    bits.zigzag(group.widths[prefix_sum])
                };
                bits.trace
                    .meet_if(distance != 0, Feature::PrefixSum(prefix_sum as u64));
                let rise = group.ends[prefix_sum].wrapping_sub(starts[prefix_sum]) as i64;
                bits.trace.meet_if(rise < 0, Feature::FallingLine);
                let on_line = rise
                    .wrapping_mul(miniblock as i64)
                    .div_euclid(GROUP_MINIBLOCKS as i64);
                values.push(
                    starts[prefix_sum]
                        .wrapping_add_signed(on_line)
                        .wrapping_add(distance),
                );
            }
        }
        starts = group.ends;
    }
    assert_eq!(bits.position - rows, rows_len);
    PrefixSums::of(values)
}
