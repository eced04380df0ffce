//! Checking and decoding whole blocks in turn, without a cache.

use super::model_map::ModelMap;
use crate::block::{Decoder, ModelData, ModelPlace, NO_SUCH_MODEL, TermTable, WholeBlock};
use crate::fault::Fault;
use crate::file::{BlockRecord, Extent, Region};
use crate::{EntryInfo, ValueType};

/// The models that were used last are kept, up to this many and this much memory.
const MAX_KEPT_MODELS: usize = 32;
const MAX_KEPT_BYTES: usize = 8 << 20;

/// A shared model with its decoder.
struct KeptModel {
    extent: Extent,
    number: u8,
    bytes: Vec<u8>,
    decoder: Decoder,
}

/// Decodes the blocks of one entry, and keeps the models that neighbours are likely to share.
pub(super) struct BlockDecoder {
    is_lists: bool,
    value_type: ValueType,
    /// The one that was used last is at the end.
    models: Vec<KeptModel>,
    /// The dictionary that was used last.
    dictionary: Option<(Extent, TermTable)>,
    /// Models that blocks list without using them, and that have passed their checksums.
    unused: ModelMap<()>,
}

impl BlockDecoder {
    pub(super) fn new(entry: &EntryInfo) -> Self {
        Self {
            is_lists: entry.is_lists(),
            value_type: entry.value_type(),
            models: Vec::new(),
            dictionary: None,
            unused: ModelMap::new(),
        }
    }

    /// Replaces `keys` with the block's, and `starts` with where its lists start. `fetch` gives
    /// checked bytes, and `fail` the error for a fault in the part of the file at an offset.
    pub(super) fn decode<E>(
        &mut self,
        record: &BlockRecord,
        fetch: impl Fn(Extent, Region) -> Result<Vec<u8>, E>,
        fail: impl Fn(u64, Fault) -> E,
        keys: &mut Vec<u64>,
        starts: &mut Vec<u32>,
    ) -> Result<(), E> {
        self.shrink();
        let in_block = |fault| fail(record.extent.offset, fault);
        let bytes = fetch(record.extent, Region::Block)?;
        let block = WholeBlock::open(
            &bytes,
            record.shape,
            self.is_lists,
            self.value_type.is_float(),
        )
        .map_err(in_block)?;
        let name_of = |place| match place {
            ModelPlace::Shared { index, number } => {
                Some((*record.models.get(usize::from(index))?, number))
            }
            ModelPlace::Own { .. } => None,
        };
        let mut used = Vec::new();
        for (_, place) in block.parsed.models.iter() {
            if matches!(place, ModelPlace::Own { .. }) {
                continue;
            }
            let (extent, number) =
                name_of(place).ok_or_else(|| in_block(Fault::Damaged(NO_SUCH_MODEL)))?;
            let model = match self.position((extent, number)) {
                Some(at) => self.models.remove(at),
                None => KeptModel::open(extent, place, number, fetch(extent, Region::Model)?)
                    .map_err(|fault| fail(extent.offset, fault))?,
            };
            self.models.push(model);
            used.push(extent);
        }
        if let Some(index) = block.parsed.models.dictionary {
            let extent = record.models.get(usize::from(index));
            let &extent = extent.ok_or_else(|| in_block(Fault::Damaged(NO_SUCH_MODEL)))?;
            if self
                .dictionary
                .as_ref()
                .is_none_or(|(kept, _)| *kept != extent)
            {
                let opened = TermTable::open(&fetch(extent, Region::Model)?);
                self.dictionary =
                    Some((extent, opened.map_err(|fault| fail(extent.offset, fault))?));
            }
            used.push(extent);
        }
        // A merge copies every model that the index lists, so each must be whole.
        for &extent in record.models.iter().filter(|extent| !used.contains(extent)) {
            if self.unused.get(extent).is_none() {
                fetch(extent, Region::Model)?;
                self.unused.insert(extent, ());
            }
        }
        let mut data =
            block.data(|place| Some(self.models[self.position(name_of(place)?)?].data()));
        data.dictionary = self.dictionary.as_ref().map(|(_, terms)| terms);
        (block.parsed.check_and_read_all(&data, keys, starts))
            .and_then(|()| data.restore(self.value_type, keys))
            .map_err(in_block)
    }

    fn position(&self, name: (Extent, u8)) -> Option<usize> {
        (self.models.iter()).rposition(|model| (model.extent, model.number) == name)
    }

    fn shrink(&mut self) {
        let bytes = |model: &KeptModel| model.bytes.len() + model.decoder.charge.bytes();
        while self.models.len() > MAX_KEPT_MODELS
            || self.models.iter().map(bytes).sum::<usize>() > MAX_KEPT_BYTES
        {
            self.models.remove(0);
        }
    }
}

impl KeptModel {
    fn open(extent: Extent, place: ModelPlace, number: u8, bytes: Vec<u8>) -> Result<Self, Fault> {
        let model = Self {
            extent,
            number,
            decoder: Decoder::open(&bytes, place)?,
            bytes,
        };
        model.data().table()?;
        Ok(model)
    }

    fn data(&self) -> ModelData<'_> {
        ModelData {
            decoder: &self.decoder,
            bytes: &self.bytes,
        }
    }
}
