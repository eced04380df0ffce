//! A hash table from tokens to small numbers.

use crate::bits::GOLDEN_RATIO;

/// Numbers tokens in the order of their first occurrence. Room and probes are bounded, so no
/// input makes it large or slow; a token that it turns away is coded by its range.
pub(super) struct Numbering {
    /// A token's number plus one, or 0.
    cells: Vec<u32>,
    pub(super) tokens: Vec<u64>,
    pub(super) room: usize,
}

impl Numbering {
    const MOST_TOKENS: usize = 1 << 18;
    const MOST_PROBES: usize = 32;

    pub(super) fn new(token_count: usize) -> Self {
        let room = token_count.min(Self::MOST_TOKENS);
        Self {
            cells: vec![0; (2 * room).next_power_of_two()],
            tokens: Vec::new(),
            room,
        }
    }

    #[inline(always)]
    pub(super) fn number_of(&mut self, token: u64) -> Option<u32> {
        let home = ((token ^ token >> 29).wrapping_mul(GOLDEN_RATIO) >> 40) as usize;
        for probe in home..home + Self::MOST_PROBES {
            let mask = self.cells.len() - 1;
            match self.cells[probe & mask].checked_sub(1) {
                Some(number) if self.tokens[number as usize] == token => return Some(number),
                Some(_) => {}
                None if self.tokens.len() == self.room => return None,
                None => {
                    self.tokens.push(token);
                    self.cells[probe & mask] = self.tokens.len() as u32;
                    return Some(self.tokens.len() as u32 - 1);
                }
            }
        }
        None
    }
}
