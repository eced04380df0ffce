//! Opening all of a block without a cache, as upkeep and the writer do.

use super::data::BlockData;
use super::decoder::{Decoder, ModelData};
use crate::block::format::block::{ParsedBlock, is_format_1};
use crate::block::format::format1::convert;
use crate::block::format::header::ModelPlace;
use crate::block::format::shape::Shape;
use crate::fault::Fault;

/// A block of either format, with decoders for its own models.
pub(crate) struct WholeBlock<'a> {
    pub(crate) parsed: ParsedBlock,
    bytes: &'a [u8],
    /// For a block of format 1, the converted directories that serve as its header.
    directories: Option<Box<[u8]>>,
    /// The decoders of the block's own models, each with its slot.
    own: Vec<(usize, Decoder)>,
}

impl<'a> WholeBlock<'a> {
    /// The flags say what the block's entry holds.
    pub(crate) fn open(
        bytes: &'a [u8],
        shape: Shape,
        is_lists: bool,
        is_floats: bool,
    ) -> Result<Self, Fault> {
        let (parsed, directories) = if is_format_1(bytes) {
            let converted = convert(bytes, shape, is_lists)?;
            (converted.parsed, Some(converted.directories))
        } else {
            (ParsedBlock::parse(bytes, shape, is_lists, is_floats)?, None)
        };
        let own = (parsed.models.iter())
            .filter(|(_, place)| matches!(place, ModelPlace::Own { .. }))
            .map(|(slot, place)| Ok((slot, Decoder::open(&bytes[parsed.body_start..], place)?)))
            .collect::<Result<_, Fault>>()?;
        Ok(Self {
            parsed,
            bytes,
            directories,
            own,
        })
    }

    /// What a read of the block needs. `shared` gives the model at each place outside it.
    pub(crate) fn data<'b>(
        &'b self,
        shared: impl Fn(ModelPlace) -> Option<ModelData<'b>>,
    ) -> BlockData<'b> {
        let header = self.directories.as_deref().unwrap_or(self.bytes);
        let bytes = &self.bytes[self.parsed.body_start..];
        let mut data = BlockData::new(header, bytes);
        for (slot, place) in self.parsed.models.iter() {
            data.models[slot] = match self.own.iter().find(|(own, _)| *own == slot) {
                Some((_, decoder)) => Some(ModelData { decoder, bytes }),
                None => shared(place),
            };
        }
        data
    }
}
