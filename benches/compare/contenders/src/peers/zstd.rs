//! zstd at its default level, on frames that hold 64 KiB of the values' bytes.

use anyhow::Result;
use bytemuck::Pod;
use zstd::bulk::{Compressor, Decompressor};

use super::paged::{self, Pages};
use crate::{Data, Packed};

const FRAME_BYTES: usize = 64 << 10;

pub fn pack(data: &Data) -> Result<Option<Packed>> {
    paged::pack(data, Frames::encode, Frames::encode)
}

struct Frames {
    frames: Vec<Vec<u8>>,
    decompressor: Decompressor<'static>,
}

impl Frames {
    fn encode<T: Pod>(values: &[T]) -> Result<Self> {
        let mut compressor = Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
        let frames = bytemuck::cast_slice(values)
            .chunks(FRAME_BYTES)
            .map(|frame| compressor.compress(frame))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            frames,
            decompressor: Decompressor::new()?,
        })
    }
}

impl<T: Pod> Pages<T> for Frames {
    fn page_len(&self) -> usize {
        FRAME_BYTES / size_of::<T>()
    }

    fn bytes(&self) -> usize {
        self.frames.iter().map(Vec::len).sum()
    }

    fn decode(&mut self, page: usize, _needed: usize, values: &mut [T]) -> Result<()> {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(values);
        self.decompressor
            .decompress_to_buffer(&self.frames[page], bytes)?;
        Ok(())
    }
}
