//! Point reads straight from a stored code: skip by lengths, then one select.
//!
//! The length of the next codeword follows from where each length's codewords end, so passing
//! over tokens needs no symbols, and the one that is wanted is a select in the wavelet tree and
//! another in the alphabet.

use super::NO_SUCH_CODEWORD;
use super::stored::Model;
use crate::bits::{Cpu, Thresholds, peek};
use crate::block::Fault;

/// Below this many symbols a table is as quick to build as a few selects.
const FEWEST_SYMBOLS: usize = 256;

/// Finds one token of a run whose model is one code of exact symbols.
#[derive(Debug)]
pub(super) struct Selector {
    shortest: u32,
    /// For each length from the shortest to the last but one, the last 16 bits that start with a
    /// codeword no longer than it. A prefix tells the length, so 16 bits are enough.
    ends: Thresholds,
}

impl Selector {
    /// Gives `None` where a table serves better, or tokens cannot be passed without their symbols.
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
        let mut used = 0u64;
        for length in shortest..lengths.max_len() {
            used += (lengths.count_of(length) as u64) << (32 - length);
            *ends.get_mut((length - shortest) as usize)? = ((used - 1) >> 16) as u16;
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
                // The next prefix is shifted out of this codeword's load, which is off the chain.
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
        let first = (1..length).fold(0, |first, shorter| {
            (first + code.lengths.count_of(shorter)) << 1
        });
        let rank = ((window >> (64 - length)) as usize)
            .checked_sub(first)
            .filter(|&rank| rank < code.lengths.count_of(length))
            .ok_or(NO_SUCH_CODEWORD)?;
        let symbol = code.lengths.select(bytes, length, rank)?;
        Ok(code.exact.get(bytes, symbol)?.wrapping_add(code.least))
    }

    #[inline(always)]
    fn length_at(&self, window: u64) -> u32 {
        self.shortest + self.ends.count_below((window >> 48) as u16)
    }
}
