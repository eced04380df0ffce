//! The index of the peers that bring none: where each list starts, as an Elias-Fano sequence.

use mem_dbg::{MemSize, SizeFlags};
use sux::dict::{EliasFanoBuilder, elias_fano::EfSeq};
use sux::traits::IndexedSeq;

pub struct Offsets(EfSeq);

impl Offsets {
    pub fn from_sizes(sizes: &[usize]) -> Self {
        let mut builder = EliasFanoBuilder::new(sizes.len(), sizes.iter().sum());
        let mut offset = 0;
        for size in sizes {
            builder.push(offset);
            offset += size;
        }
        Self(builder.build_with_seq())
    }

    pub fn get(&self, id: usize) -> usize {
        self.0.get(id)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn bytes(&self) -> usize {
        self.0.mem_size(SizeFlags::default())
    }
}
