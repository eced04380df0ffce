//! What `info` finds out about a store, whichever way it is then printed.

use std::collections::BTreeMap;

use anyhow::Result;
use huffstore::{Companion, EntryInfo, EntryKind, Space, Store};

use crate::basics::stores;
use crate::basics::terminal::Progress;

pub struct StoreReport<'a> {
    pub store: &'a Store,
    /// Bytes of the file that the entries do not account for.
    pub space: Space,
    pub metadata: BTreeMap<String, String>,
    pub entries: Vec<EntryReport<'a>>,
}

pub struct EntryReport<'a> {
    pub info: &'a EntryInfo,
    /// Where the entry's bits go.
    pub parts: [(&'static str, u64); 6],
    /// How much each choice of encoding was used.
    pub encodings: BTreeMap<String, EncodingTotals>,
}

#[derive(Default)]
pub struct EncodingTotals {
    pub blocks: u64,
    pub values: u64,
    pub bytes: u64,
}

impl<'a> StoreReport<'a> {
    pub fn new(store: &'a Store, name: Option<&str>) -> Result<Self> {
        let chosen = match name {
            Some(name) => vec![store.entry(name)?],
            None => store.entries().collect(),
        };
        let block_count = chosen
            .iter()
            .map(|info| info.block_count())
            .fold(0, u64::saturating_add);
        let progress = Progress::new("reading", Some(block_count));
        let entries = chosen
            .into_iter()
            .map(|info| EntryReport::new(store, info, &progress));
        Ok(Self {
            store,
            entries: entries.collect::<Result<_>>()?,
            space: store.space()?,
            metadata: store.metadata()?,
        })
    }

    pub fn bits_per_value(&self) -> Option<f64> {
        stores::bits_per_value(self.store.file_bytes(), stores::value_count(self.store))
    }
}

impl<'a> EntryReport<'a> {
    fn new(store: &Store, info: &'a EntryInfo, progress: &Progress) -> Result<Self> {
        let mut encodings = BTreeMap::<_, EncodingTotals>::new();
        let (mut own_model_bits, mut payload_bits) = (0, 0);
        for block in store.blocks(info.name())? {
            let block = block?;
            own_model_bits += block.model_bits;
            payload_bits += block.payload_bits;
            let totals = encodings.entry(block.encoding).or_default();
            totals.blocks += 1;
            totals.values += block.values.end - block.values.start;
            totals.bytes += block.bytes;
            progress.advance(1);
        }
        let space = store.entry_space(info.name())?;
        let directory_bits = (space.blocks * 8).saturating_sub(own_model_bits + payload_bits);
        let parts = [
            ("payload", payload_bits),
            ("models", own_model_bits + space.models * 8),
            ("directories", directory_bits),
            ("index", space.index * 8),
            ("checksums", space.checksums * 8),
            ("edits", space.edits * 8),
        ];
        Ok(Self {
            info,
            parts,
            encodings,
        })
    }

    pub fn bytes(&self) -> u64 {
        self.parts.iter().map(|&(_, bits)| bits).sum::<u64>() / 8
    }

    pub fn bits_per_value(&self) -> Option<f64> {
        stores::bits_per_value(self.bytes(), self.info.value_count())
    }

    /// Each way in which an entry can belong to another, and the other's name if this one does.
    pub fn relations(&self) -> [(&'static str, Option<&str>); 4] {
        let description = self.info.description();
        let main = |relation: fn(String) -> Companion| {
            let companion = description.companion.as_ref()?;
            Some(companion.main()).filter(|&main| relation(main.to_owned()) == *companion)
        };
        [
            ("per_value_of", main(Companion::PerValueOf)),
            ("per_list_of", main(Companion::PerListOf)),
            ("key_of", main(Companion::KeyOf)),
            ("refers_to", description.target.as_deref()),
        ]
    }

    /// `None` for a sequence.
    pub fn list_count(&self) -> Option<u64> {
        (self.info.kind() == EntryKind::Lists).then(|| self.info.list_count())
    }

    pub fn preset(&self) -> String {
        format!("{:?}", self.info.preset()).to_lowercase()
    }
}
