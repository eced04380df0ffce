//! Turning a passage into its cheapest tokens.
//!
//! Every term and every copy that could start at a place is priced. The cheapest way to the passage's end
//! is then worked out for each place, from the last to the first.

use std::hint::select_unpredictable;

use super::matches::{COMPARED_AT_ONCE, Match, MatchFinder, hash_starts};
use super::prices::{BIT, TextPrices};
use crate::bits::Cpu;
use crate::block::encode::cost::Cost;
use crate::block::encode::trie::{Search, TermTrie};
use crate::block::encode::tuning::TextTuning;
use crate::block::format::dictionary::MAX_PHRASE_LEN;
use crate::block::format::ranges::tagged;
use crate::block::format::text::{kind, push_number};

/// Prices are brought up to date after this many numbers.
const REPRICING_NUMBERS: usize = 4096;

/// A *way* packs the price of a path to the passage's end (high bits) with its first choice (these low
/// bits): a term's length less one, `NUMBER` or `COPY`. So the minimum of several ways is the cheapest,
/// and says what to write.
const CHOICE_BITS: u32 = 4;
const NUMBER: u32 = MAX_PHRASE_LEN as u32;
const COPY: u32 = NUMBER + 1;
/// Dearer than any passage.
const NO_WAY: u32 = 1 << 30;

pub(crate) struct Parser<'a> {
    trie: Option<&'a TermTrie>,
    /// Empty if it makes no copies.
    finders: Vec<MatchFinder>,
    prices: TextPrices,
    unpriced: usize,
    search: Search,
    hashes: Vec<u64>,
    /// For each place and each length, the price and the choice of the term or the number that would cover
    /// so many values from there, and that term's rank.
    steps: Vec<[u32; MAX_PHRASE_LEN]>,
    ranks: Vec<[u32; MAX_PHRASE_LEN]>,
    /// For each place, the cheapest way to the end, and the best copy.
    ways: Vec<u32>,
    copies: Vec<(u16, u16)>,
}

impl<'a> Parser<'a> {
    pub(crate) fn new(trie: Option<&'a TermTrie>, has_copies: bool, tuning: &TextTuning) -> Self {
        let gram_lens = if has_copies { tuning.gram_lens } else { &[] };
        Self {
            trie,
            finders: (gram_lens.iter())
                .map(|&len| MatchFinder::new(len, tuning.passage_len()))
                .collect(),
            prices: TextPrices::new(tuning.copy_bits),
            unpriced: 0,
            search: Search::default(),
            hashes: Vec::new(),
            steps: Vec::new(),
            ranks: Vec::new(),
            ways: Vec::new(),
            copies: Vec::new(),
        }
    }

    pub(super) fn has_copies(&self) -> bool {
        !self.finders.is_empty()
    }

    /// Gives the prices a starting point, by parsing `passage` twice.
    pub(super) fn prime(&mut self, passage: &mut Vec<u64>) {
        for _ in 0..2 {
            self.unpriced = REPRICING_NUMBERS;
            self.parse(passage, &mut Vec::new());
        }
    }

    /// Appends the tokens of `passage`, and returns about how many bits they take.
    pub(super) fn parse(&mut self, passage: &mut Vec<u64>, tokens: &mut Vec<u64>) -> Cost {
        let len = passage.len();
        passage.extend([0; COMPARED_AT_ONCE]);
        let price = Cpu::detect().run(
            #[inline(always)]
            || {
                self.price_steps(&passage[..len]);
                self.find_ways(passage, len);
                self.write(&passage[..len], tokens)
            },
        );
        passage.truncate(len);
        self.unpriced += len;
        if self.unpriced >= REPRICING_NUMBERS {
            self.prices.reprice();
            self.unpriced = 0;
        }
        Cost::from(price) / Cost::from(BIT)
    }

    #[inline(always)]
    fn price_steps(&mut self, numbers: &[u64]) {
        let Self {
            prices,
            steps,
            ranks,
            ..
        } = self;
        steps.clear();
        steps.extend(numbers.iter().map(|&number| {
            let mut steps = [NO_WAY; MAX_PHRASE_LEN];
            steps[0] = prices.of_number(number) << CHOICE_BITS | NUMBER;
            steps
        }));
        let Some(trie) = self.trie else {
            return;
        };
        ranks.resize(numbers.len(), [0; MAX_PHRASE_LEN]);
        trie.find_all(
            numbers,
            &mut self.search,
            #[inline(always)]
            |at, len, node| {
                let step = &mut steps[at][len - 1];
                let way = prices.of_term(node.bits()) << CHOICE_BITS | (len as u32 - 1);
                *step = select_unpredictable(node.bits() == 0, *step, way);
                ranks[at][len - 1] = node.id();
            },
        );
    }

    #[inline(always)]
    fn find_ways(&mut self, numbers: &[u64], len: usize) {
        if self.has_copies() {
            hash_starts(&numbers[..len], &mut self.hashes);
            (self.finders.iter_mut()).for_each(|finder| finder.start_passage(&self.hashes));
        }
        self.ways.clear();
        self.ways.resize(len + MAX_PHRASE_LEN, 0);
        self.copies.resize(len, (0, 0));
        let price = |way: u32| way >> CHOICE_BITS << CHOICE_BITS;
        // For each of the next few places, the price from there to the passage's end.
        let mut ahead = [0; MAX_PHRASE_LEN];
        for at in (0..len).rev() {
            let steps = &self.steps[at];
            let mut best = (0..MAX_PHRASE_LEN)
                .rev()
                .fold(NO_WAY, |best, step| best.min(steps[step] + ahead[step]));
            let mut best_copy = (0, 0);
            for finder in &mut self.finders {
                let Match { distance, len } = finder.match_at(numbers, len, at);
                let copy =
                    self.prices.of_distance(distance.max(1)) + self.prices.of_length(len.max(1));
                let way = (copy << CHOICE_BITS | COPY) + price(self.ways[at + len]);
                let is_best = (len > 0) & (way < best);
                best_copy = select_unpredictable(is_best, (distance as u16, len as u16), best_copy);
                best = select_unpredictable(is_best, way, best);
            }
            (self.ways[at], self.copies[at]) = (best, best_copy);
            ahead = std::array::from_fn(|step| {
                if step == 0 {
                    price(best)
                } else {
                    ahead[step - 1]
                }
            });
        }
    }

    /// Follows the cheapest way, and returns its price.
    #[inline(always)]
    fn write(&mut self, numbers: &[u64], tokens: &mut Vec<u64>) -> u32 {
        let (mut at, mut distance, mut price) = (0, 0, self.ways[0] >> CHOICE_BITS);
        while at < numbers.len() {
            match self.ways[at] % (1 << CHOICE_BITS) {
                NUMBER => {
                    push_number(tokens, numbers[at]);
                    self.prices.count_number(numbers[at]);
                    at += 1;
                }
                COPY => {
                    let (found, len) = (
                        usize::from(self.copies[at].0),
                        usize::from(self.copies[at].1),
                    );
                    let argument = tagged(kind::ARGUMENT, found as i64 - 1);
                    self.prices.count(argument);
                    if distance > 0
                        && numbers[at - distance..][..len]
                            .iter()
                            .eq(&numbers[at..at + len])
                    {
                        price -= self.prices.of_distance(found).saturating_sub(3 * BIT);
                    } else {
                        tokens.push(argument);
                        distance = found;
                    }
                    let copy = tagged(kind::COPY, len as i64 - 1);
                    tokens.push(copy);
                    self.prices.count(copy);
                    at += len;
                }
                step => {
                    tokens.push(tagged(kind::TERM, self.ranks[at][step as usize].into()));
                    self.prices.count_term();
                    at += step as usize + 1;
                }
            }
        }
        price
    }
}
