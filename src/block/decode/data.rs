//! What a read of a parsed block is given: the block's bytes, and a decoder for each of its models.

use super::decoder::ModelData;
use super::term_table::TermTable;
use crate::bits::Cpu;
use crate::block::format::header::MAX_STREAMS;
use crate::block::format::model::NO_SUCH_MODEL;
use crate::fault::Fault;

#[derive(Clone, Copy)]
pub(crate) struct BlockData<'a> {
    /// The bytes that hold the directories.
    pub(crate) header: &'a [u8],
    /// The bytes that hold the payloads, and the block's own models.
    pub(crate) body: &'a [u8],
    /// The decoders by slot. A read of one piece needs only the decoder of that piece's stream.
    pub(crate) models: [Option<ModelData<'a>>; MAX_STREAMS],
    pub(crate) dictionary: Option<&'a TermTable>,
    pub(crate) cpu: Cpu,
}

impl<'a> BlockData<'a> {
    /// The bytes of a block, without any decoders yet.
    #[inline(always)]
    pub(crate) fn new(header: &'a [u8], body: &'a [u8]) -> Self {
        Self {
            header,
            body,
            models: [None; MAX_STREAMS],
            dictionary: None,
            cpu: Cpu::detect(),
        }
    }

    #[inline(always)]
    pub(super) fn model(&self, slot: u8) -> Result<ModelData<'a>, Fault> {
        let model = self.models.get(usize::from(slot)).copied().flatten();
        model.ok_or(Fault::Damaged(NO_SUCH_MODEL))
    }
}
