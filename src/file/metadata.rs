//! A store's metadata: a few strings by key, in one piece of the file that the catalog names.

use std::collections::BTreeMap;

use super::ensure;
use super::extent::Extent;
use super::name::is_valid_name;
use super::source::Source;
use super::wire::{Fields, put_varint};
use crate::Result;
use crate::error::{check_argument, check_limit};
use crate::fault::Fault;

/// The most bytes in all keys and values together.
const MAX_TEXT_BYTES: u64 = 1 << 20;
/// The same with their lengths, of which a pair's take at most twice its own bytes.
pub(super) const MAX_METADATA_BYTES: u32 = 3 * MAX_TEXT_BYTES as u32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pairs: BTreeMap<String, String>,
    text_bytes: usize,
}

impl Metadata {
    /// `extent` is `None` if the store has no metadata.
    pub(super) fn read(extent: Option<Extent>, source: &dyn Source) -> Result<Self> {
        let Some(extent) = extent else {
            return Ok(Self::default());
        };
        let bytes = extent.read(source)?;
        let parse = |fields: Fields, _| Self::parse(fields);
        extent.parse_checked(bytes.as_deref(), "the metadata fails its checksum", parse)
    }

    fn parse(mut fields: Fields) -> Result<Self, Fault> {
        const NOT_VALID: &str = "the metadata is not valid";
        let mut metadata = Self::default();
        while !fields.is_empty() {
            let mut text = || {
                let len = fields.at_most(MAX_METADATA_BYTES)?;
                str::from_utf8(fields.bytes(len as usize)?).map_err(|_| Fault::Damaged(NOT_VALID))
            };
            let (key, value) = (text()?, text()?);
            let last = metadata.pairs.last_key_value();
            let is_in_order = last.is_none_or(|(last, _)| last.as_str() < key);
            ensure(is_in_order && metadata.set(key, value).is_ok(), NOT_VALID)?;
        }
        Ok(metadata)
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for text in self.pairs.iter().flat_map(|(key, value)| [key, value]) {
            put_varint(&mut bytes, text.len() as u64);
            bytes.extend(text.as_bytes());
        }
        bytes
    }

    pub(crate) fn pairs(&self) -> &BTreeMap<String, String> {
        &self.pairs
    }

    pub(crate) fn into_pairs(self) -> BTreeMap<String, String> {
        self.pairs
    }

    /// Returns whether that changed anything. An error changes nothing.
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        let reason = "a metadata key must have 1 to 255 bytes, and no control characters";
        check_argument(is_valid_name(key), reason)?;
        let freed = self.pairs.get(key).map_or(0, |old| key.len() + old.len());
        let text_bytes = self.text_bytes - freed + key.len() + value.len();
        check_limit(text_bytes as u64, MAX_TEXT_BYTES, "bytes of metadata")?;
        self.text_bytes = text_bytes;
        let old = self.pairs.insert(key.to_owned(), value.to_owned());
        Ok(old.as_deref() != Some(value))
    }

    /// Returns whether the key was there.
    pub(crate) fn remove(&mut self, key: &str) -> bool {
        let removed = self.pairs.remove(key);
        (removed.inspect(|value| self.text_bytes -= key.len() + value.len())).is_some()
    }
}
