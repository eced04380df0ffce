//! A stored model, and whichever decoder of it a read needs.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::selector::Selector;
use super::{Model, Table};
use crate::bits::{BitReader, Cpu, peek, prefetch};
use crate::block::Fault;

/// Building a table costs about as much as this many selects, whatever the alphabet's size. A
/// shared model that has served so many gets one; in a store far larger than the cache, few do.
const SELECTS_FOR_A_TABLE: u32 = 128;

const MOST_PREFETCHED_BYTES: usize = 1024;

/// The bytes of a shared model.
pub(super) type Home = Arc<dyn Deref<Target = [u8]> + Send + Sync>;

/// Calls take the bytes of the block that is being read, which hold its own model.
pub(in crate::block) struct Decoder {
    table: OnceLock<Result<Table, Fault>>,
    selector: Option<Selector>,
    model: Model,
    /// The bytes that a select is likely to read.
    scanned: [Range<usize>; 2],
    /// `None` for a block's own model.
    home: Option<Home>,
    selects: AtomicU32,
}

impl Decoder {
    /// Parses a block's own model.
    pub(in crate::block) fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        Self::parse_in(reader, None)
    }

    pub(super) fn parse_in(reader: &mut BitReader, home: Option<Home>) -> Result<Self, Fault> {
        let start = reader.position() / 8;
        let model = Model::parse(reader)?;
        let end = reader.position() / 8;
        // A select scans the wavelet tree, at the model's start, and the alphabet's high bits, at
        // its end. Each takes a few bits a symbol.
        let len = (model.symbol_count() / 3).min(MOST_PREFETCHED_BYTES);
        let scanned = [
            start..end.min(start + len),
            end.saturating_sub(len).max(start)..end,
        ];
        Ok(Self {
            table: OnceLock::new(),
            selector: Selector::new(&model),
            model,
            scanned,
            home,
            selects: AtomicU32::new(0),
        })
    }

    #[inline]
    fn model_bytes<'a>(&'a self, block: &'a [u8]) -> &'a [u8] {
        self.home.as_ref().map_or(block, |home| home)
    }

    /// The table, which the first call builds.
    #[inline]
    pub(in crate::block) fn table(&self, block: &[u8]) -> Result<&Table, Fault> {
        let table = self
            .table
            .get_or_init(|| Table::build(&self.model, self.model_bytes(block)));
        table.as_ref().map_err(|&fault| fault)
    }

    /// The token after the first `skipped` of the run at bit `position`, found without a table;
    /// `None` if the table is the better way.
    #[inline]
    pub(in crate::block) fn select(
        &self,
        cpu: Cpu,
        block: &[u8],
        position: usize,
        skipped: usize,
    ) -> Option<Result<u64, Fault>> {
        let selector = self.selector.as_ref()?;
        if self.is_shared()
            && (self.table.get().is_some()
                || self.selects.fetch_add(1, Relaxed) >= SELECTS_FOR_A_TABLE)
        {
            return None;
        }
        // The model comes from memory while the codewords are passed.
        let bytes = self.model_bytes(block);
        self.scanned
            .iter()
            .filter_map(|range| bytes.get(range.clone()))
            .for_each(prefetch);
        let position = selector.skip(cpu, block, position, skipped);
        Some(selector.token(&self.model, bytes, peek(block, position)))
    }

    #[inline]
    pub(in crate::block) fn is_shared(&self) -> bool {
        self.home.is_some()
    }

    /// The heap that it takes once its table is built.
    pub(in crate::block) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.model.heap_bytes() + Table::heap_bytes_for(&self.model)
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A few words, such as `shared model of ranges in 12 contexts`.
impl fmt::Display for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = if self.is_shared() { "shared" } else { "own" };
        write!(formatter, "{owner} model of {}", self.model.describe())
    }
}
