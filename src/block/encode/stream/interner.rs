//! A hash table from tokens to small numbers.

use crate::bits::GOLDEN_RATIO;

/// Numbers distinct tokens in the order of their first occurrence. Its size and the length of a
/// probe are bounded, so no input makes it large or slow. A token that it turns away is coded by
/// its range.
pub(super) struct Interner {
    /// The hash table, with linear probing. A slot holds a token's number plus one, or 0 if it is
    /// empty.
    slots: Vec<u32>,
    /// The token that has each number.
    pub(super) tokens: Vec<u64>,
    /// The most tokens that it will number.
    pub(super) capacity: usize,
}

impl Interner {
    const MOST_TOKENS: usize = 1 << 18;
    const MOST_PROBES: usize = 32;

    pub(super) fn new(token_count: usize) -> Self {
        let capacity = token_count.min(Self::MOST_TOKENS);
        Self {
            slots: vec![0; (2 * capacity).next_power_of_two()],
            tokens: Vec::new(),
            capacity,
        }
    }

    #[inline(always)]
    pub(super) fn number_of(&mut self, token: u64) -> Option<u32> {
        let first_probe = ((token ^ token >> 29).wrapping_mul(GOLDEN_RATIO) >> 40) as usize;
        for probe in first_probe..first_probe + Self::MOST_PROBES {
            let mask = self.slots.len() - 1;
            match self.slots[probe & mask].checked_sub(1) {
                Some(number) if self.tokens[number as usize] == token => return Some(number),
                Some(_) => {}
                None if self.tokens.len() == self.capacity => return None,
                None => {
                    self.tokens.push(token);
                    self.slots[probe & mask] = self.tokens.len() as u32;
                    return Some(self.tokens.len() as u32 - 1);
                }
            }
        }
        None
    }
}
