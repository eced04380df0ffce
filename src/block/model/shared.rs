//! The models that several blocks use, stored once beside them.

use std::ops::Deref;
use std::sync::Arc;

use super::Decoder;
use super::decoder::Home;
use crate::bits::{BitReader, BitWriter};
use crate::block::Fault;

/// The writer shares at most one model for each form of each column and one for scripts: 11.
const MAX_MODELS: usize = 16;

/// The shared models of one batch. Each is expanded when a read first needs its table.
#[derive(Debug)]
pub(crate) struct SharedModel {
    decoders: Vec<Arc<Decoder>>,
}

impl SharedModel {
    pub(crate) fn parse(
        bytes: impl Deref<Target = [u8]> + Send + Sync + 'static,
    ) -> Result<Self, Fault> {
        let home: Home = Arc::new(bytes);
        let mut reader = BitReader::new(&home);
        let count = reader.take_at_most(MAX_MODELS, "too many models are shared")?;
        let decoders =
            (0..count).map(|_| Decoder::parse_in(&mut reader, Some(home.clone())).map(Arc::new));
        let decoders = decoders.collect::<Result<_, _>>()?;
        if reader.remaining() >= 8 {
            return Err(Fault::Damaged("a shared model has bytes after its end"));
        }
        Ok(Self { decoders })
    }

    /// The heap that it takes once all its tables are built, without its bytes.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.decoders
            .iter()
            .map(|decoder| decoder.heap_bytes())
            .sum()
    }

    pub(in crate::block) fn decoder(&self, number: u64) -> Option<&Arc<Decoder>> {
        self.decoders.get(usize::try_from(number).ok()?)
    }
}

/// Collects a batch's shared models while its blocks are written.
#[derive(Debug, Default)]
pub(in crate::block) struct Shelf {
    models: Vec<BitWriter>,
}

impl Shelf {
    /// Returns the number by which streams name `model`.
    pub(in crate::block) fn add(&mut self, model: BitWriter) -> usize {
        debug_assert!(self.models.len() < MAX_MODELS);
        self.models.push(model);
        self.models.len() - 1
    }

    pub(in crate::block) fn finish(self) -> Option<Vec<u8>> {
        if self.models.is_empty() {
            return None;
        }
        let mut writer = BitWriter::new();
        writer.put_number(self.models.len() as u64);
        self.models.iter().for_each(|model| writer.append(model));
        Some(writer.finish())
    }
}
