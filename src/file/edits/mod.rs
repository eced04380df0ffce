//! Edits to an entry's lists, kept in layers above its blocks.
//!
//! A layer says which positions leave each list, and which keys come in at which positions. It does not
//! compare keys, so it serves sorted lists and their companions alike. `docs/format-edits.md` has the bytes.

mod compose;
mod layer;
mod page;

use super::appender::Appender;
use super::ensure;
use super::info::EntryInfo;
use super::wire::{Fields, put_varint};
use crate::Result;
use crate::fault::Fault;
pub(crate) use compose::composed;
pub(crate) use layer::{Directory, Layer, LayerWriter};
pub(crate) use page::EditPage;

const MAX_LAYERS: usize = 32;
/// Layers are merged once the newest together are this many times as large as the oldest of them.
/// A smaller number writes more, and a greater one gives reads more layers to ask.
const FAN_IN: u64 = 4;
/// A layer of fewer edits is merged with the next, since that costs next to nothing.
const SMALL_LAYER: u64 = 256;

/// A layer holds its edits in this order: by list, removals first, and then by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edit {
    pub(crate) id: u64,
    pub(crate) is_insertion: bool,
    /// That of a removal is in the list below the layer, and that of an insertion in the list above it.
    pub(crate) position: u64,
    /// It means nothing in a removal.
    pub(crate) key: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edits {
    /// Oldest first.
    pub(crate) layers: Vec<Layer>,
    /// If a writer has edited the entry since its last commit, the greatest number that it inserted.
    pub(crate) uncommitted: Option<u64>,
}

impl Edits {
    pub(crate) fn count(&self) -> u64 {
        self.layers.iter().map(|layer| layer.edits).sum()
    }

    /// How many values there are once the layers apply to `stored` ones.
    pub(crate) fn value_count(&self, stored: u64) -> u64 {
        let change = |count: u64, layer: &Layer| count + layer.insertions - layer.removals();
        self.layers.iter().fold(stored, change)
    }

    pub(super) fn put(&self, out: &mut Vec<u8>) {
        put_varint(out, self.layers.len() as u64);
        self.layers.iter().for_each(|layer| layer.put(out));
    }

    pub(super) fn parse(fields: &mut Fields, entry: &EntryInfo, end: u64) -> Result<Self, Fault> {
        let (mut edits, mut values) = (Self::default(), entry.counts().values);
        for _ in 0..fields.at_most(MAX_LAYERS as u32)? {
            let floor = edits.layers.last().map(Layer::end);
            let layer = Layer::parse(fields, floor, end)?;
            let is_possible = layer.ids.end <= entry.list_count() && layer.removals() <= values;
            ensure(
                is_possible,
                "a layer edits lists or values that do not exist",
            )?;
            values = (values - layer.removals()).saturating_add(layer.insertions);
            ensure(values < 1 << 63, "an entry has too many values")?;
            edits.layers.push(layer);
        }
        ensure(!edits.layers.is_empty(), "an entry's edits have no layer").map(|()| edits)
    }
}

impl EntryInfo {
    /// Puts `edits`, which are in order, above the entry's layers, and merges the newest layers if they are due.
    pub(crate) fn add_layer(&mut self, edits: &[Edit], appender: &mut Appender) -> Result<()> {
        let file = appender.shared_source().expect("a stream takes no edits");
        let layers = &self.edits.layers;
        let (mut kept, mut above, mut total) =
            (layers.len(), edits.len() as u64, edits.len() as u64);
        for (at, layer) in layers.iter().enumerate().rev() {
            if above >= (FAN_IN - 1) * layer.edits
                || layer.edits < SMALL_LAYER
                || at + 1 == MAX_LAYERS
            {
                (kept, total) = (at, above + layer.edits);
            }
            above += layer.edits;
        }
        let mut writer = LayerWriter::new(total);
        for edit in composed(self, &layers[kept..], edits, &*file) {
            writer.push(edit?, appender)?;
        }
        self.edits.layers.truncate(kept);
        self.edits.layers.extend(writer.finish(appender)?);
        Ok(())
    }
}
