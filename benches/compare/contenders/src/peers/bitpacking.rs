//! SIMD bit-packing of `u32`, each block of 128 at the width of its largest value.

use anyhow::Result;
use bitpacking::{BitPacker, BitPacker4x};

use super::paged::{self, Pages};
use crate::{Data, Packed};

pub(super) const BLOCK_LEN: usize = BitPacker4x::BLOCK_LEN;

pub fn pack(data: &Data) -> Result<Option<Packed>> {
    paged::pack_narrow(data, |values| Ok(Blocks::encode(values)))
}

/// Appends room for one block of `width` bits a value.
pub(super) fn grow(bytes: &mut Vec<u8>, width: u8) -> &mut [u8] {
    let start = bytes.len();
    bytes.resize(start + BitPacker4x::compressed_block_size(width), 0);
    &mut bytes[start..]
}

/// A block's width follows from its size, so it is not stored.
pub(super) fn width_of(block: &[u8]) -> u8 {
    (block.len() * 8 / BLOCK_LEN) as u8
}

struct Blocks {
    packer: BitPacker4x,
    bytes: Vec<u8>,
    bounds: Vec<u32>,
}

impl Blocks {
    fn encode(values: &[u32]) -> Self {
        let packer = BitPacker4x::new();
        let (whole, rest) = values.as_chunks::<BLOCK_LEN>();
        let mut padded = [0; BLOCK_LEN];
        padded[..rest.len()].copy_from_slice(rest);

        let mut bytes = Vec::with_capacity(size_of_val(values));
        let mut bounds = vec![0];
        for block in whole.iter().chain([&padded]) {
            let width = packer.num_bits(block);
            packer.compress(block, grow(&mut bytes, width), width);
            bounds.push(bytes.len() as u32);
        }
        Self {
            packer,
            bytes,
            bounds,
        }
    }
}

impl Pages<u32> for Blocks {
    fn page_len(&self) -> usize {
        BLOCK_LEN
    }

    fn bytes(&self) -> usize {
        self.bytes.len()
    }

    fn decode(&mut self, page: usize, _needed: usize, values: &mut [u32]) -> Result<()> {
        let block = &self.bytes[self.bounds[page] as usize..self.bounds[page + 1] as usize];
        if values.len() == BLOCK_LEN {
            self.packer.decompress(block, values, width_of(block));
        } else {
            let mut padded = [0; BLOCK_LEN];
            self.packer.decompress(block, &mut padded, width_of(block));
            values.copy_from_slice(&padded[..values.len()]);
        }
        Ok(())
    }
}
