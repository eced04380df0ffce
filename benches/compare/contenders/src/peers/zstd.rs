//! zstd at its default level, on frames of the values' bytes.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail};
use bytemuck::Pod;
use zstd::bulk::{Compressor, Decompressor};

use super::paged::{self, PagedSequence, Pages};
use super::parts::{self, Parts, PartsWriter};
use crate::{Data, LargeCodec, Opened, Packed, Reader, Tiled};

/// How much a frame holds.
#[derive(Clone, Copy)]
pub enum Frame {
    Bytes(usize),
    Values(usize),
}

pub const LONG: Frame = Frame::Bytes(64 << 10);
/// What a store of tokens would use, for reading windows.
pub const SHORT: Frame = Frame::Values(8192);

impl Frame {
    fn values<T>(self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes / size_of::<T>(),
            Self::Values(values) => values,
        }
    }
}

pub fn pack(data: &Data, frame: Frame) -> Result<Option<Packed>> {
    paged::pack(
        data,
        |values| Frames::encode(values, frame),
        |values| Frames::encode(values, frame),
    )
}

/// Short frames of a large sequence of `u32`.
pub struct Large;

impl LargeCodec for Large {
    fn extensions(&self) -> &'static [&'static str] {
        parts::EXTENSIONS
    }

    fn suits(&self, set: Tiled) -> bool {
        matches!(set, Tiled::U32(_))
    }

    fn write(&self, set: Tiled, stem: &Path) -> Result<()> {
        let Tiled::U32(values) = set else {
            bail!("only sequences of u32 take part");
        };
        let (mut writer, mut parts) = (PartsWriter::create(stem)?, Parts::default());
        let mut compressor = Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
        let len = SHORT.values::<u32>();
        for start in (0..values.count()).step_by(len) {
            let slices = values.slices(start..values.count().min(start + len));
            let frame =
                compressor.compress(bytemuck::cast_slice(&Vec::from_iter(slices).concat()))?;
            parts.push(|bytes| bytes.extend(frame));
            writer.drain(&mut parts)?;
        }
        writer.finish()
    }

    fn open<'a>(&self, set: Tiled<'a>, stem: &Path) -> Result<Opened<'a>> {
        let Parts { bytes, sizes } = Parts::load(stem)?;
        let mut rest = &bytes[..];
        let frames = sizes
            .iter()
            .flat_map(|&size| rest.split_off(..size).map(<[u8]>::to_vec));
        let frames: Arc<[Vec<u8>]> = frames.collect();
        let sequence = move || {
            Frames::new(frames.clone(), SHORT)
                .map(|frames| PagedSequence::<u32, _>::new(frames, set.places()))
        };
        Ok(Opened {
            bytes: sequence().map(|sequence| sequence.bytes())?,
            reader: Box::new(move || sequence().map(|sequence| Reader::U32(Box::new(sequence)))),
        })
    }
}

struct Frames {
    frames: Arc<[Vec<u8>]>,
    frame: Frame,
    decompressor: Decompressor<'static>,
}

impl Frames {
    fn new(frames: Arc<[Vec<u8>]>, frame: Frame) -> Result<Self> {
        Ok(Self {
            frames,
            frame,
            decompressor: Decompressor::new()?,
        })
    }

    fn encode<T: Pod>(values: &[T], frame: Frame) -> Result<Self> {
        let mut compressor = Compressor::new(zstd::DEFAULT_COMPRESSION_LEVEL)?;
        let frames = (values.chunks(frame.values::<T>()))
            .map(|values| compressor.compress(bytemuck::cast_slice(values)));
        Self::new(frames.collect::<Result<_, _>>()?, frame)
    }
}

impl<T: Pod> Pages<T> for Frames {
    fn page_len(&self) -> usize {
        self.frame.values::<T>()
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
