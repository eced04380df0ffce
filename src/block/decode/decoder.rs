//! Decoding with one model: in place at first, and through a table once that has paid for itself.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::data::ModelData;
use super::selector::Selector;
use super::table::Table;
use crate::block::format::front::ModelPlace;
use crate::block::format::model::Model;
use crate::budget::Charge;
use crate::fault::Fault;

/// *Work* is counted in tokens of a small code that are decoded in place. Building a table takes
/// this much, and one more for so many of its bytes.
const TABLE_WORK: usize = 64;
const TABLE_BYTES_A_WORK: usize = 48;
/// A select scans bitmaps, so a token takes one more work for so many symbols in its code.
const SYMBOLS_A_WORK: usize = 1024;
/// A table that would push something else out of the cache must have been missed this many times as
/// much. So where the tables cannot all be kept, few are built.
const CROWDING_FACTOR: usize = 16;
/// More than any work that is counted.
#[cfg(any(test, fuzzing))]
const NEVER: u32 = u32::MAX;

/// A parsed model, and the means to decode with it. It holds none of the model's bytes.
pub(crate) struct Decoder {
    /// Set without a lock, so that a fork cannot catch it half done.
    table: OnceBox<Result<Table, Fault>>,
    /// The work that has been done in place.
    work: AtomicU32,
    is_shared: bool,
    /// What its table takes, or would take.
    pub(crate) table_bytes: usize,
    pub(super) selector: Selector,
    pub(super) model: Model,
    /// Covers the table from when that is built.
    pub(crate) charge: Charge,
}

impl Decoder {
    /// `bytes` are the block's body if the model is its own, and else those of the shared model.
    pub(crate) fn open(bytes: &[u8], place: ModelPlace) -> Result<Self, Fault> {
        let model = Model::parse_at(bytes, place)?;
        let selector = Selector::new(&model);
        Ok(Self {
            table: OnceBox::new(),
            work: AtomicU32::new(0),
            is_shared: matches!(place, ModelPlace::Shared { .. }),
            table_bytes: size_of::<Table>() + Table::heap_bytes_for(&model),
            charge: Charge::new(model.heap_bytes() + selector.heap_bytes()),
            selector,
            model,
        })
    }

    #[inline]
    pub(crate) fn has_table(&self) -> bool {
        self.table.get().is_some()
    }

    /// Whether the cache has room for it, or a later read could gain more from it than the opening.
    pub(crate) fn is_worth_keeping(&self) -> bool {
        (self.is_shared || self.has_table() || self.work.load(Relaxed) > 0)
            || self.charge.has_room_for(0)
    }

    /// Has all reads decode in place.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn never_build_table(&self) {
        self.work.store(NEVER, Relaxed);
    }

    /// Counts `tokens` as decoded in place, and says whether a table is now the better way.
    fn has_earned_table(&self, tokens: usize) -> bool {
        #[cfg(any(test, fuzzing))]
        if self.work.load(Relaxed) == NEVER {
            return false;
        }
        let symbols = self.model.symbol_count();
        let work = tokens * (1 + symbols / self.model.codes.len() / SYMBOLS_A_WORK);
        // A lost update only puts the table off a little, so threads need not take turns.
        let so_far = (self.work.load(Relaxed) as usize).saturating_add(work);
        self.work.store(so_far.min(1 << 30) as u32, Relaxed);
        let price = TABLE_WORK + self.table_bytes / TABLE_BYTES_A_WORK;
        let factor = match work >= price || self.charge.has_room_for(self.table_bytes) {
            true => 1,
            false => CROWDING_FACTOR,
        };
        so_far >= factor * price
    }
}

impl<'a> ModelData<'a> {
    /// The table with which to decode `tokens` more tokens; `None` if they are better decoded in
    /// place.
    #[inline(always)]
    pub(super) fn table_for(self, tokens: usize) -> Result<Option<&'a Table>, Fault> {
        match self.built_table() {
            Some(table) => Ok(Some(table)),
            None => self.table_if_earned(tokens),
        }
    }

    #[inline(always)]
    pub(super) fn built_table(self) -> Option<&'a Table> {
        self.decoder.table.get()?.as_ref().ok()
    }

    #[inline(never)]
    fn table_if_earned(self, tokens: usize) -> Result<Option<&'a Table>, Fault> {
        let is_earned = self.decoder.has_earned_table(tokens);
        is_earned.then(|| self.table()).transpose()
    }

    /// The table, which the first call builds. That checks all of the model.
    pub(crate) fn table(self) -> Result<&'a Table, Fault> {
        let decoder = self.decoder;
        if !decoder.has_table() {
            let table = Box::new(Table::build(&decoder.model, self.bytes));
            if decoder.table.set(table).is_ok() {
                decoder.charge.grow(decoder.table_bytes);
            }
        }
        let table = decoder.table.get().expect("the table was just set");
        table.as_ref().map_err(|&fault| fault)
    }

    /// Whether one token is better found by passing the codewords before it without their symbols.
    /// A block's own code then never gets a table, which would serve that block alone.
    #[inline(always)]
    pub(super) fn prefers_skipping(self, skipped: usize) -> Result<bool, Fault> {
        let decoder = self.decoder;
        Ok(decoder.selector.can_skip
            && !decoder.has_table()
            && (!decoder.is_shared || self.table_for(1 + skipped / 64)?.is_none()))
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
        let owner = if self.is_shared { "shared" } else { "own" };
        write!(formatter, "{owner} model of {}", self.model.describe())
    }
}
