//! Point reads straight from a stored code, without a table.
//!
//! In a canonical code, a codeword's length follows from comparing it with the last codeword of
//! each length. So the tokens before the wanted one are skipped without finding their symbols. The
//! wanted one takes one select in the wavelet tree and another in the Elias-Fano set.

use crate::bits::{Cpu, Thresholds, peek};
use crate::block::format::model::{Model, NO_SUCH_CODEWORD};
use crate::code::LengthClass;
use crate::fault::Fault;

/// Below this many symbols a table is as quick to build as a few selects.
const FEWEST_SYMBOLS: usize = 256;

/// Finds one token of a run whose model is one code of exact symbols.
#[derive(Debug)]
pub(super) struct Selector {
    shortest: u32,
    /// For each length but the longest, from the shortest on: the greatest 16 bits that start with
    /// a codeword of at most that length. A model's prefix is shorter than that and tells the
    /// length, so 16 bits are enough.
    ends: Thresholds,
}

impl Selector {
    /// Gives `None` if a table serves better, or if the model has contexts or raw bits, since a
    /// token cannot then be skipped without its symbol.
    pub(super) fn new(model: &Model) -> Option<Self> {
        let [code] = &model.codes[..] else {
            return None;
        };
        let lengths = &code.lengths;
        if code.range_count > 0 || lengths.len() < FEWEST_SYMBOLS {
            return None;
        }
        let shortest = (1..lengths.max_len())
            .find(|&length| lengths.count_of(length) > 0)
            .unwrap_or(lengths.max_len());
        let mut ends = [u16::MAX; Thresholds::COUNT];
        for class in lengths.classes() {
            if (shortest..lengths.max_len()).contains(&class.length) {
                *ends.get_mut((class.length - shortest) as usize)? =
                    ((class.limit() - 1) >> (LengthClass::LIMIT_BITS - u16::BITS)) as u16;
            }
        }
        Some(Self {
            shortest,
            ends: Thresholds::new(ends),
        })
    }

    /// Where the first `count` codewords from bit `position` on end.
    #[inline]
    pub(super) fn skip(
        &self,
        cpu: Cpu,
        payload: &[u8],
        mut position: usize,
        count: usize,
    ) -> usize {
        cpu.run(
            #[inline(always)]
            move || {
                // Each length depends on the one before. The next prefix is taken from this
                // codeword's load, so that finding the next length does not wait for a new load.
                let mut prefix = peek(payload, position);
                for _ in 0..count {
                    let (window, length) = (peek(payload, position), self.length_at(prefix));
                    (prefix, position) = (window << length, position + length as usize);
                }
                position
            },
        )
    }

    /// The token whose codeword is at the top of `window`. `bytes` are those that hold `model`.
    pub(super) fn token(&self, model: &Model, bytes: &[u8], window: u64) -> Result<u64, Fault> {
        let length = self.length_at(window);
        let code = &model.codes[0];
        let rank = (code.lengths.classes())
            .find(|class| class.length == length)
            .and_then(|class| class.rank_of(window >> (64 - length)))
            .ok_or(NO_SUCH_CODEWORD)?;
        let symbol = code.lengths.select(bytes, length, rank as usize)?;
        Ok(code.exact.get(bytes, symbol)?.wrapping_add(code.least))
    }

    #[inline(always)]
    fn length_at(&self, window: u64) -> u32 {
        self.shortest + self.ends.count_below((window >> 48) as u16)
    }
}
