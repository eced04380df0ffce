//! Reporting how blocks were encoded.

use std::ops::Range;

use super::blocks::{Blocks, ReadMode};
use crate::block::Summary;
use crate::file::Step;
use crate::{Result, Store, Unit};

/// What one block holds and where its bits go, from [`Store::blocks`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// The block's number in its entry.
    pub number: u64,
    /// Its values, by their positions among all of the entry's.
    pub values: Range<u64>,
    /// The lists that start in it; none in a sequence.
    pub lists: Range<u64>,
    /// Where in the file it starts.
    pub offset: u64,
    /// Its size, which the next three fields add up to.
    pub bytes: u64,
    /// Its own models. Those that it shares with other blocks lie outside it.
    pub model_bits: u64,
    /// Its headers, and what lets a read start at any miniblock.
    pub directory_bits: u64,
    /// Its codewords and extra bits.
    pub payload_bits: u64,
    /// The choices that the writer made, in words for people, such as `delta, divisor, shared
    /// model of ranges in 12 contexts`. The wording may change between releases.
    pub encoding: String,
}

impl Store {
    /// Describes each block of the entry called `name`. This reads every block and verifies its
    /// checksum, but decodes no values.
    ///
    /// # Errors
    ///
    /// [`NoSuchEntry`](crate::Error::NoSuchEntry). A block or a part of the index that cannot be
    /// read gives an error in its place, and the iterator goes on.
    pub fn blocks(&self, name: &str) -> Result<impl Iterator<Item = Result<BlockInfo>> + use<'_>> {
        let entry = self.snapshot.entry(name)?;
        let blocks = Blocks::new(
            entry.clone(),
            self.cache.clone(),
            true,
            entry.info().integer_type(),
        );
        let found = entry.scan().filter_map(Step::into_block);
        Ok(found.map(move |block| describe(&blocks, block?.place.number)))
    }
}

fn describe(blocks: &Blocks, number: u64) -> Result<BlockInfo> {
    let reader = blocks.reader(ReadMode::Scan);
    let found = reader.find(Unit::Block, number)?;
    let (offset, len) = found.leaf.location(found.item);
    let is_floats = blocks.info().value_type().is_float();
    let summary = reader.read(&found, |block, data| {
        Ok(Summary::of(block, data, is_floats))
    })?;
    let bytes = u64::from(len);
    Ok(BlockInfo {
        number,
        values: found.place.values(),
        lists: found.place.lists(),
        offset,
        bytes,
        model_bits: summary.model_bits,
        directory_bits: 8 * bytes - summary.model_bits - summary.payload_bits,
        payload_bits: summary.payload_bits,
        encoding: summary.encoding,
    })
}
