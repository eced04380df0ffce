//! Reading scattered positions of a column, with several walks side by side.

use super::data::BlockData;
use super::scratch::Scratch;
use super::stream::prefetch_miniblock;
use super::table::Table;
use super::table::kernel::{LANE_STEP, LANES};
use crate::block::format::column::{Column, SeekPoint};
use crate::fault::Fault;

/// This many positions at a time are sorted by how many tokens they need, so that neighbouring lanes do
/// similar work.
const BATCH: usize = 16 * LANES;

impl Column {
    /// Replaces each of `items`, a position that must exist, with the key there.
    pub(super) fn gather(&self, data: &BlockData, items: &mut [u64]) -> Result<(), Fault> {
        // With runs or text, a position does not tell how long its walk is.
        let table = match self.stream.slot() {
            Some(slot) if items.len() > 1 && !self.has_counts() => {
                data.model(slot)?.table_for(0)?
            }
            _ => None,
        };
        let Some(table) = table else {
            return (items.iter_mut())
                .try_for_each(|item| self.get(data, *item as usize).map(|key| *item = key));
        };
        let mut scratch = Scratch::take();
        let tokens = scratch.first_mut(LANES * self.stream.miniblock_len);
        items.chunks_mut(BATCH).try_for_each(|items| {
            data.cpu.run(
                #[inline(always)]
                || self.gather_in_lanes(data, table, items, tokens),
            )
        })
    }

    /// [`Self::gather`] for at most [`BATCH`] `items`. `tokens` is room for a miniblock in each lane.
    #[inline(always)]
    fn gather_in_lanes(
        &self,
        data: &BlockData,
        table: &Table,
        items: &mut [u64],
        tokens: &mut [u64],
    ) -> Result<(), Fault> {
        let stream = &self.stream;
        let mut miniblocks = [SeekPoint::default(); BATCH];
        let (mut walks, mut count) = ([LaneWalk(0); BATCH], 0);
        for (index, item) in items.iter_mut().enumerate() {
            let (at, miniblock) = (
                *item as usize,
                self.miniblock_of(data.header, *item as usize),
            );
            // All lanes decode the same number of tokens, which a short last miniblock may not have.
            if stream.len_of(miniblock) < stream.miniblock_len {
                *item = self.get(data, at)?;
                continue;
            }
            miniblocks[index] = self.miniblock(data.header, miniblock);
            prefetch_miniblock(data, miniblocks[index].start);
            walks[count] = LaneWalk::new(at.saturating_sub(miniblocks[index].position) + 1, index);
            count += 1;
        }
        walks[..count].sort_unstable();

        for walks in walks[..count].chunks(LANES) {
            if let [walk] = walks {
                items[walk.index()] = self.get(data, items[walk.index()] as usize)?;
                continue;
            }
            let len = walks[walks.len() - 1].len().next_multiple_of(LANE_STEP);
            let usual_bits =
                (len as u64 * u64::from(stream.payload_bits) / stream.len as u64) as usize;
            let bits: [_; LANES] = std::array::from_fn(|lane| {
                let start = miniblocks[walks[lane.min(walks.len() - 1)].index()]
                    .start
                    .bit;
                start..start + usual_bits
            });
            let tokens = &mut tokens[..walks.len() * len];
            table.decode_lanes(data.cpu, data.body, &bits[..walks.len()], tokens)?;
            for (walk, tokens) in walks.iter().zip(tokens.chunks(len)) {
                items[walk.index()] =
                    self.last_key(miniblocks[walk.index()], &tokens[..walk.len()]);
            }
        }
        Ok(())
    }

    /// The key of the last of `numbers`, which are the first ones of `miniblock`.
    #[inline(always)]
    fn last_key(&self, miniblock: SeekPoint, numbers: &[u64]) -> u64 {
        if !self.transform.flags.delta {
            return self.transform.restore(numbers[numbers.len() - 1]);
        }
        let sum = (numbers.iter()).fold(0u64, |sum, &number| sum.wrapping_add(number));
        (miniblock.total).wrapping_add(self.transform.restore_total(numbers.len() as u64, sum))
    }
}

/// How many tokens must be decoded to reach a position, packed above the position's index in the batch
/// so that it sorts by length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct LaneWalk(u32);

impl LaneWalk {
    fn new(len: usize, index: usize) -> Self {
        Self((len * BATCH + index) as u32)
    }

    fn len(self) -> usize {
        self.0 as usize / BATCH
    }

    fn index(self) -> usize {
        self.0 as usize % BATCH
    }
}
