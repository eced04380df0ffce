//! Finding phrases: in each round, the pairs of neighbouring symbols that save most are joined.

use std::collections::HashMap;

use crate::bits::GOLDEN_RATIO;
use crate::block::encode::cost::{Cost, Entropy};
use crate::block::format::dictionary::{MAX_PHRASE_LEN, MAX_PHRASES};

/// A pair that is rarer says little about the data beyond the sample.
const LEAST_PAIR_COUNT: u32 = 3;
/// Only an alphabet this small, such as letters, needs the longest phrases. A larger one gets half
/// the length, which halves a reader's table of terms.
const SMALL_ALPHABET: usize = 1024;

/// A sample as symbols, and the phrases found in it so far.
pub(super) struct Grammar {
    /// [`Self::BREAK`], then the symbols of single numbers, then the phrases.
    pub(super) symbols: Vec<GrammarSymbol>,
    text: Vec<u32>,
    /// The most numbers in a phrase.
    longest: usize,
    /// The phrase that has each spelling, so that two ways to join it make one.
    phrases: HashMap<Spelling, u32>,
}

/// The single-number symbols that a symbol expands to, padded with zeros.
type Spelling = [u32; MAX_PHRASE_LEN];

#[derive(Clone, Copy, Debug)]
pub(super) struct GrammarSymbol {
    /// How often it is in the sample on its own.
    pub(super) count: u32,
    pub(super) len: u8,
    /// The two symbols that a phrase joins. Unused in a single number.
    pub(super) parts: [u32; 2],
}

#[derive(Clone, Copy)]
struct Pair {
    parts: [u32; 2],
    gain: f32,
}

impl Grammar {
    /// A separator in the text, which no phrase may span.
    pub(super) const BREAK: u32 = 0;

    /// The symbols in `text` are at most `numbers`.
    pub(super) fn new(text: Vec<u32>, numbers: usize) -> Self {
        let single = GrammarSymbol {
            count: 0,
            len: 1,
            parts: [Self::BREAK; 2],
        };
        let mut grammar = Self {
            symbols: vec![single; numbers + 1],
            text,
            longest: if numbers <= SMALL_ALPHABET {
                MAX_PHRASE_LEN
            } else {
                MAX_PHRASE_LEN / 2
            },
            phrases: HashMap::new(),
        };
        grammar.count();
        grammar
    }

    fn count(&mut self) {
        let mut counts = vec![0; self.symbols.len()];
        (self.text.iter()).for_each(|&symbol| counts[symbol as usize] += 1);
        (self.symbols.iter_mut().zip(counts)).for_each(|(symbol, count)| symbol.count = count);
    }

    /// Joins pairs that save more than `phrase_bits`, in up to so many `rounds`.
    pub(super) fn grow(&mut self, rounds: usize, phrase_bits: Cost) {
        let mut followers = Vec::new();
        for left in (1..=rounds).rev() {
            let mut pairs = self.pairs_that_pay(phrase_bits, &mut followers);
            // Each pair takes occurrences from the others, and longer phrases need room too. So an
            // early round takes only the best.
            let room = MAX_PHRASES - self.phrases.len();
            let taken = pairs.len().div_ceil(left.min(3)).min(room.div_ceil(left));
            if taken == 0 {
                return;
            }
            let order = |a: &Pair, b: &Pair| b.gain.total_cmp(&a.gain).then(a.parts.cmp(&b.parts));
            pairs.select_nth_unstable_by(taken - 1, order);
            pairs[..taken].sort_unstable_by(order);
            self.join(&pairs[..taken]);
        }
    }

    /// The pairs whose joining would lower the entropy by more than `min_gain`. `followers` is a buffer.
    fn pairs_that_pay(&self, min_gain: Cost, followers: &mut Vec<u32>) -> Vec<Pair> {
        // A counting sort puts together the symbols that follow each symbol.
        let mut total = 0;
        let start_of = |symbol: &GrammarSymbol| {
            total += symbol.count;
            total - symbol.count
        };
        let mut ends: Vec<u32> = self.symbols.iter().map(start_of).collect();
        followers.resize(self.text.len(), 0);
        for pair in self.text.windows(2) {
            let end = &mut ends[pair[0] as usize];
            followers[*end as usize] = pair[1];
            *end += 1;
        }

        let (mut pairs, mut start) = (Vec::new(), 0);
        let (mut counts, mut frequent) = (vec![0u32; self.symbols.len()], Vec::new());
        let logs = Entropy::new();
        let weighted_log = |count| logs.weighted_log(count);
        let fall = |from: u32, by: u32| weighted_log(from) - weighted_log(from.saturating_sub(by));
        let log_total = Cost::from(total).log2() + std::f64::consts::LOG2_E;
        for (left, (symbol, &end)) in (0..).zip(self.symbols.iter().zip(&ends)) {
            let followers = &followers[start as usize..end as usize];
            start += symbol.count;
            if left == Self::BREAK
                || symbol.count < LEAST_PAIR_COUNT
                || usize::from(symbol.len) == self.longest
            {
                continue;
            }
            frequent.resize(frequent.len().max(followers.len() + 1), 0);
            let mut found = 0;
            for &right in followers {
                counts[right as usize] += 1;
                frequent[found] = right;
                found += usize::from(counts[right as usize] == LEAST_PAIR_COUNT);
            }
            for &right in frequent[..found]
                .iter()
                .filter(|&&right| right != Self::BREAK)
            {
                let (count, other) = (counts[right as usize], self.symbols[right as usize]);
                // Occurrences of a symbol with itself overlap, so at worst half can be joined.
                let (count, lost) = match left == right {
                    true => (count / 2, fall(symbol.count, count)),
                    false => (count, fall(symbol.count, count) + fall(other.count, count)),
                };
                let gain = Cost::from(count) * log_total + weighted_log(count) - lost;
                if gain > min_gain && usize::from(symbol.len + other.len) <= self.longest {
                    pairs.push(Pair {
                        parts: [left, right],
                        gain: gain as f32,
                    });
                }
            }
            followers
                .iter()
                .for_each(|&right| counts[right as usize] = 0);
        }
        pairs
    }

    /// Writes the single-number symbols of `parts` at the start of `spelling`.
    fn spell(&self, parts: [u32; 2], mut spelling: &mut [u32]) {
        for part in parts {
            let symbol = self.symbols[part as usize];
            match symbol.len {
                1 => spelling[0] = part,
                _ => self.spell(symbol.parts, spelling),
            }
            spelling = &mut spelling[symbol.len.into()..];
        }
    }

    /// Makes phrases of `pairs`, and puts them in the text. Of two that overlap, the earlier in `pairs`
    /// is taken.
    fn join(&mut self, pairs: &[Pair]) {
        let mut joined = Vec::with_capacity(pairs.len());
        for &Pair { parts, .. } in pairs {
            let len = parts
                .iter()
                .map(|&part| self.symbols[part as usize].len)
                .sum();
            let (mut spelling, new) = (Spelling::default(), self.symbols.len() as u32);
            self.spell(parts, &mut spelling);
            let symbol = *self.phrases.entry(spelling).or_insert(new);
            if symbol == new {
                self.symbols.push(GrammarSymbol {
                    count: 0,
                    len,
                    parts,
                });
            }
            joined.push(symbol);
        }

        let (table, text) = (PairTable::new(pairs), &mut self.text[..]);
        let (mut len, mut is_taken) = (0, false);
        let mut here = table.find(text.get(..2));
        // Whether a pair is joined is unpredictable. To avoid a branch, always store a symbol, and
        // advance `len` only if it is kept.
        for at in 0..text.len() {
            let next = table.find(text.get(at + 1..at + 3));
            let is_joined = !is_taken & (here != PairTable::NONE) & (here <= next);
            text[len] = std::hint::select_unpredictable(
                is_joined,
                joined[here.min(joined.len() - 1)],
                text[at],
            );
            (len, is_taken, here) = (len + usize::from(!is_taken), is_joined, next);
        }
        self.text.truncate(len);
        self.count();
    }
}

/// Finds a pair's place among a few thousand. If pairs collide, only the first is kept, and the
/// others wait for a later round.
struct PairTable {
    places: Vec<u16>,
    keys: Vec<u64>,
}

impl PairTable {
    const NONE: usize = usize::MAX;
    const HASH_BITS: u32 = 17;

    fn new(pairs: &[Pair]) -> Self {
        let keys: Vec<u64> = pairs.iter().map(|pair| Self::key(&pair.parts)).collect();
        let mut places = vec![0; 1 << Self::HASH_BITS];
        for (place, &key) in keys.iter().enumerate().rev() {
            places[Self::slot(key)] = place as u16;
        }
        Self { places, keys }
    }

    #[inline(always)]
    fn key(pair: &[u32]) -> u64 {
        u64::from(pair[1]) << 32 | u64::from(pair[0])
    }

    #[inline(always)]
    fn slot(key: u64) -> usize {
        (key.wrapping_mul(GOLDEN_RATIO) >> (64 - Self::HASH_BITS)) as usize
    }

    #[inline(always)]
    fn find(&self, pair: Option<&[u32]>) -> usize {
        let key = pair.map_or(0, Self::key);
        let place = usize::from(self.places[Self::slot(key)]);
        std::hint::select_unpredictable(self.keys[place] == key, place, Self::NONE)
    }
}
