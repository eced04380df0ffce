//! Decoding with one model: through a table that is built on first use, or through selects.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::selector::Selector;
use super::table::Table;
use crate::bits::{Cpu, peek, prefetch};
use crate::block::format::model::{Model, parse_shared};
use crate::fault::Fault;

/// A shared model gets a table after this many selects, which together cost about as much as
/// building one. So random reads in a store far larger than the cache build few tables.
const SELECTS_FOR_A_TABLE: u32 = 128;

const MOST_PREFETCHED_BYTES: usize = 1024;

/// The bytes of a shared model.
type SharedBytes = Arc<dyn Deref<Target = [u8]> + Send + Sync>;

/// A parsed model, and the means to decode with it.
///
/// A block's own model lies in that block's bytes, so the methods are given those. A shared model
/// keeps its bytes here.
pub(super) struct Decoder {
    /// Set without a lock, so that a fork cannot catch it half done.
    table: OnceBox<Result<Table, Fault>>,
    selector: Option<Selector>,
    model: Model,
    /// The bytes of the model that a select is likely to read, which are prefetched.
    scanned: [Range<usize>; 2],
    /// The bytes that hold a shared model; `None` for a block's own model.
    shared_bytes: Option<SharedBytes>,
    /// How many point reads a shared model has served without a table.
    selects: AtomicU32,
}

impl Decoder {
    fn new(model: Model, shared_bytes: Option<SharedBytes>) -> Self {
        let (start, end) = (model.bits.start / 8, model.bits.end / 8);
        // A select scans the wavelet tree at the model's start, and the high bits of the Elias-Fano
        // set at its end. Each takes a few bits a symbol.
        let len = (model.symbol_count() / 3).min(MOST_PREFETCHED_BYTES);
        let scanned = [
            start..end.min(start + len),
            end.saturating_sub(len).max(start)..end,
        ];
        Self {
            table: OnceBox::new(),
            selector: Selector::new(&model),
            model,
            scanned,
            shared_bytes,
            selects: AtomicU32::new(0),
        }
    }

    #[inline]
    fn model_bytes<'a>(&'a self, block: &'a [u8]) -> &'a [u8] {
        self.shared_bytes.as_ref().map_or(block, |bytes| bytes)
    }

    /// The table, which the first call builds.
    #[inline]
    pub(super) fn table(&self, block: &[u8]) -> Result<&Table, Fault> {
        let table = self
            .table
            .get_or_init(|| Box::new(Table::build(&self.model, self.model_bytes(block))));
        table.as_ref().map_err(|&fault| fault)
    }

    /// The token after the first `skipped` of the run at bit `position`, found without a table;
    /// `None` if the table is the better way.
    #[inline]
    pub(super) fn select(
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
        // Ask for the model's bytes now, so that they arrive while the codewords are skipped.
        let bytes = self.model_bytes(block);
        self.scanned
            .iter()
            .filter_map(|range| bytes.get(range.clone()))
            .for_each(prefetch);
        let position = selector.skip(cpu, block, position, skipped);
        Some(selector.token(&self.model, bytes, peek(block, position)))
    }

    #[inline]
    pub(super) fn is_shared(&self) -> bool {
        self.shared_bytes.is_some()
    }

    /// The heap that the decoder takes once its table is built.
    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<(Self, Table)>() + self.model.heap_bytes() + Table::heap_bytes_for(&self.model)
    }
}

/// The decoder of a block's own model.
impl From<Model> for Decoder {
    fn from(model: Model) -> Self {
        Self::new(model, None)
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

/// The models that the blocks of one batch share.
#[derive(Debug)]
pub(crate) struct SharedModel {
    decoders: Vec<Arc<Decoder>>,
}

impl SharedModel {
    pub(crate) fn parse(
        bytes: impl Deref<Target = [u8]> + Send + Sync + 'static,
    ) -> Result<Self, Fault> {
        let bytes: SharedBytes = Arc::new(bytes);
        let decoder = |model| Arc::new(Decoder::new(model, Some(bytes.clone())));
        let models = parse_shared(&bytes)?;
        // Collecting would keep the far larger allocation of `models`.
        let mut decoders = Vec::with_capacity(models.len());
        decoders.extend(models.into_iter().map(decoder));
        Ok(Self { decoders })
    }

    /// The heap that the models take once all their tables are built, without their bytes.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.decoders
            .iter()
            .map(|decoder| decoder.heap_bytes())
            .sum()
    }

    pub(super) fn decoders(&self) -> &[Arc<Decoder>] {
        &self.decoders
    }
}
