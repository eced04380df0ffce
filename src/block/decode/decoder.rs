//! Decoding with one model: in place at first, and through a table once the model is used enough to pay
//! for one.

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::canonical::CanonicalDecoder;
use super::table::Table;
use crate::bits::{Cpu, field, peek, prefetch};
use crate::block::format::header::ModelPlace;
use crate::block::format::model::{Model, NO_SUCH_CODEWORD};
use crate::budget::Charge;
use crate::fault::Fault;

/// *Work* is counted in tokens of a small code that are decoded in place. Building a table costs
/// `TABLE_WORK`, plus one for every `TABLE_BYTES_A_WORK` of its bytes.
const TABLE_WORK: usize = 64;
const TABLE_BYTES_A_WORK: usize = 48;
/// A select scans bitmaps, so a token costs one more unit of work for this many symbols in its code.
const SYMBOLS_A_WORK: usize = 1024;
/// If a table would evict something from the cache, this many times its price must be spent in
/// place first. So few tables are built when they cannot all be kept.
const CROWDING_FACTOR: usize = 16;
const MOST_PREFETCHED_BYTES: usize = 1024;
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
    /// The size of its table, built or not.
    pub(crate) table_bytes: usize,
    pub(super) canonical: CanonicalDecoder,
    pub(super) model: Model,
    /// Its memory, as charged to the cache. It grows when the table is built.
    pub(crate) charge: Charge,
}

impl Decoder {
    /// `bytes` are the block's body if the model is its own, and else those of the shared model.
    pub(crate) fn open(bytes: &[u8], place: ModelPlace) -> Result<Self, Fault> {
        let model = Model::parse_at(bytes, place)?;
        let canonical = CanonicalDecoder::new(&model);
        Ok(Self {
            table: OnceBox::new(),
            work: AtomicU32::new(0),
            is_shared: matches!(place, ModelPlace::Shared { .. }),
            table_bytes: size_of::<Table>() + Table::heap_bytes_for(&model),
            charge: Charge::new(model.heap_bytes() + canonical.heap_bytes()),
            canonical,
            model,
        })
    }

    #[inline]
    pub(crate) fn has_table(&self) -> bool {
        self.table.get().is_some()
    }

    /// Whether to cache the decoder. In a full cache, a block's own decoder is dropped if it has
    /// neither a table nor work towards one, since opening it again loses nothing.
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
        // A lost update only delays the table a little, so the counter needs no atomic addition.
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

/// Where a miniblock's next token starts, and in which context.
#[derive(Clone, Copy)]
pub(super) struct InPlace {
    pub(super) position: usize,
    pub(super) context: usize,
}

/// A decoder, and the bytes that hold its model.
#[derive(Clone, Copy)]
pub(crate) struct ModelData<'a> {
    pub(crate) decoder: &'a Decoder,
    pub(crate) bytes: &'a [u8],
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

    /// Whether to reach one token by skipping the codewords before it, without finding their
    /// symbols. A block's own model then never gets a table, which could serve only that block.
    #[inline(always)]
    pub(super) fn prefers_skipping(self, skipped: usize) -> Result<bool, Fault> {
        let decoder = self.decoder;
        Ok(decoder.canonical.can_skip
            && !decoder.has_table()
            && (!decoder.is_shared || self.table_for(1 + skipped / 64)?.is_none()))
    }

    /// Decodes the token at `next`, and moves that on.
    #[inline(never)]
    pub(super) fn decode_in_place(
        self,
        cpu: Cpu,
        payload: &[u8],
        next: &mut InPlace,
    ) -> Result<u64, Fault> {
        cpu.run(
            #[inline(always)]
            move || {
                let model = &self.decoder.model;
                let code = &model.codes[next.context];
                let finder = &self.decoder.canonical.contexts[next.context];
                let window = peek(payload, next.position);
                if window > finder.last_used || code.lengths.len() == 0 {
                    let literal = model.header.take_literal(payload, next.position);
                    let (token, position) = literal.ok_or(NO_SUCH_CODEWORD)?;
                    (next.position, next.context) = (position, 0);
                    return Ok(token);
                }
                let (length, rank) = finder.length_and_rank(window);
                let number = code.lengths.select(cpu, self.bytes, length, rank)?;
                let symbol = code.symbol(cpu, self.bytes, model.header.ranges, number)?;
                let extra = field(payload, next.position + length as usize, symbol.extra_bits);
                next.position += (length + symbol.extra_bits) as usize;
                next.context = code.next_context(number);
                Ok(symbol.start.wrapping_add(extra))
            },
        )
    }

    /// The token after the first `count` of the miniblock at bit `position`. The model must be one that
    /// [can skip](CanonicalDecoder::can_skip).
    pub(super) fn skip_and_decode(
        self,
        cpu: Cpu,
        payload: &[u8],
        mut position: usize,
        count: usize,
    ) -> Result<u64, Fault> {
        // Prefetch the model's bytes, so that they arrive while the codewords are skipped.
        (self.scanned().into_iter())
            .filter_map(|range| self.bytes.get(range))
            .for_each(prefetch);
        let (header, finder) = (
            self.decoder.model.header,
            &self.decoder.canonical.contexts[0],
        );
        let position = cpu.run(
            #[inline(always)]
            move || {
                // Each length depends on the one before. The next prefix is taken from this
                // codeword's load, so that finding the next length does not wait for a new load.
                let mut prefix = peek(payload, position);
                for _ in 0..count {
                    let window = peek(payload, position);
                    if window > finder.last_used {
                        position = header.take_literal(payload, position)?.1;
                        prefix = peek(payload, position);
                        continue;
                    }
                    let length = finder.shortest + finder.steps(prefix);
                    (prefix, position) = (window << length, position + length as usize);
                }
                Some(position)
            },
        );
        let position = position.ok_or(NO_SUCH_CODEWORD)?;
        let context = 0;
        self.decode_in_place(cpu, payload, &mut InPlace { position, context })
    }

    /// The bytes that a select is likely to read: the wavelet tree at the model's start, and the
    /// high bits of the Elias-Fano set at its end. Each takes a few bits a symbol.
    fn scanned(self) -> [Range<usize>; 2] {
        let model = &self.decoder.model;
        let (start, end) = (model.bits.start / 8, model.bits.end / 8);
        let len = (model.symbol_count() / 3).min(MOST_PREFETCHED_BYTES);
        [
            start..end.min(start + len),
            end.saturating_sub(len).max(start)..end,
        ]
    }
}

/// A few words, such as `shared model of ranges in 12 contexts`.
impl fmt::Display for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = if self.is_shared { "shared" } else { "own" };
        write!(formatter, "{owner} model of {}", self.model.describe())
    }
}
