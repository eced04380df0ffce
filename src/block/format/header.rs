//! "Blocks": a block's header, which has the fields and the directory of every stream, and the *body* after it,
//! which has the models and payloads of its streams in the same order.

use super::shape::MAX_BLOCK_MODELS;
use crate::bits::{BitReader, BitWriter};
use crate::fault::Fault;

/// The most coded streams in a block.
pub(crate) const MAX_STREAMS: usize = 4;

/// Where the model of a coded stream is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModelPlace {
    /// In the block's body, at these bits.
    Own { start: u32, end: u32 },
    /// In the shared model that the index lists for the block at `index`, after `number` others.
    Shared { index: u8, number: u8 },
}

/// The models of a block's coded streams, in the order of the streams.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ModelPlaces {
    places: [Option<ModelPlace>; MAX_STREAMS],
    len: u8,
    /// The model index of the block's dictionary, if it has one.
    pub(crate) dictionary: Option<u8>,
}

impl ModelPlaces {
    /// Returns the *slot* by which the stream finds its model.
    #[inline(always)]
    pub(super) fn push(&mut self, place: ModelPlace) -> u8 {
        self.places[usize::from(self.len)] = Some(place);
        self.len += 1;
        self.len - 1
    }

    /// Each slot that is in use, with its model.
    #[inline(always)]
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, ModelPlace)> {
        self.places.iter().map_while(|&place| place).enumerate()
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: u8) -> Option<ModelPlace> {
        self.places[usize::from(slot)]
    }
}

/// Parses a header, and gives each stream its part of the body.
#[derive(Clone)]
pub(super) struct HeaderReader<'a> {
    pub(super) bits: BitReader<'a>,
    pub(super) models: ModelPlaces,
    body_bits: u64,
}

impl<'a> HeaderReader<'a> {
    #[inline(always)]
    pub(super) fn new(bits: BitReader<'a>) -> Self {
        Self {
            bits,
            models: ModelPlaces::default(),
            body_bits: 0,
        }
    }

    /// Returns where the body's next `bits` bits start. [`Self::finish`] checks that it has them.
    #[inline(always)]
    pub(super) fn take_body(&mut self, bits: u64) -> u32 {
        self.body_bits += bits;
        (self.body_bits - bits) as u32
    }

    /// Returns the byte at which the body starts.
    #[inline(always)]
    pub(super) fn finish(&self) -> Result<usize, Fault> {
        let start = self.bits.position().div_ceil(8);
        if start as u64 + self.body_bits.div_ceil(8) == self.bits.bytes().len() as u64 {
            Ok(start)
        } else {
            Err(Fault::Damaged("a block's parts do not add up to its size"))
        }
    }
}

/// A reader prefetches this much from the start of a block, so a block of up to this size needs no
/// payload offset.
pub(crate) const PREFETCHED_HEADER_BYTES: usize = 512;

/// A block, as it was written.
#[derive(Clone, Debug)]
pub(crate) struct WrittenBlock {
    pub(crate) bytes: Vec<u8>,
    /// How many bytes come before its last payload, or 0 if it is too small to need the hint.
    pub(crate) payload_offset: u32,
    /// The shared models that the index must list for it, as their ids in the batch.
    pub(crate) models: Vec<usize>,
}

impl WrittenBlock {
    pub(crate) fn prepend(&mut self, start: &[u8]) {
        self.bytes.splice(..0, start.iter().copied());
        if self.payload_offset > 0 {
            self.payload_offset += start.len() as u32;
        }
    }
}

/// Writes the header and the body side by side.
#[derive(Default)]
pub(super) struct BlockWriter<'a> {
    pub(super) header: BitWriter,
    body: Vec<&'a BitWriter>,
    models: Vec<usize>,
}

impl<'a> BlockWriter<'a> {
    pub(super) fn add_to_body(&mut self, bits: &'a BitWriter) {
        self.body.push(bits);
    }

    /// Returns the model index by which a stream names the shared model `id`.
    pub(super) fn add_model(&mut self, id: usize) -> usize {
        const { assert!(MAX_STREAMS < MAX_BLOCK_MODELS) };
        self.models.push(id);
        self.models.len() - 1
    }

    pub(super) fn finish(self) -> WrittenBlock {
        let mut bits = self.header;
        bits.put(0, bits.len().wrapping_neg() as u32 % 8);
        let mut last_start = bits.len();
        for part in self.body {
            last_start = bits.len();
            bits.append(part);
        }
        let bytes = bits.finish();
        let is_long = bytes.len() > PREFETCHED_HEADER_BYTES;
        WrittenBlock {
            bytes,
            payload_offset: if is_long { (last_start / 8) as u32 } else { 0 },
            models: self.models,
        }
    }
}
