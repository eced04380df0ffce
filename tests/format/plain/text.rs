//! Text columns, and their dictionaries.

use super::bits::Bits;
use super::code::{Code, elias_fano};
use super::{Feature, Trace};

/// The numbers of each term, by rank.
pub type Dictionary = Vec<Vec<u64>>;

/// Reads what follows the first number of a shared model that holds a dictionary.
pub fn dictionary(bits: &mut Bits) -> Dictionary {
    let counts = [(); 8].map(|()| bits.count());
    assert!((1..=1 << 17).contains(&counts[0]) && counts[1..].iter().sum::<usize>() <= 1 << 16);
    let lengths = Code::read(bits).lengths;
    assert_eq!(lengths.len(), counts.iter().sum::<usize>());
    let mut by_rank = Vec::from_iter(0..lengths.len());
    by_rank.sort_by_key(|&term| lengths[term]);

    let mut terms: Dictionary = (elias_fano(bits, counts[0]).into_iter())
        .map(|number| vec![number])
        .collect();
    let [steps, firsts, gaps] = [(); 3].map(|()| Code::read(bits));
    let mut take = |code: &Code| {
        assert!(code.lengths.len() == 19 && code.longest <= 8);
        match code.decode(bits).unwrap() {
            0 => 0,
            width => 1 << (width - 1) | bits.bits(width - 1) as usize,
        }
    };
    for (len, &count) in (2..).zip(&counts[1..]) {
        let (mut left, mut right) = (0, 0);
        for _ in 0..count {
            match take(&steps) {
                0 => right += take(&gaps),
                step => (left, right) = (left + step, take(&firsts)),
            }
            let phrase = [&terms[by_rank[left]][..], &terms[by_rank[right]]].concat();
            assert_eq!(phrase.len(), len);
            terms.push(phrase);
        }
    }
    bits.trace.meet_if(counts[7] > 0, Feature::LongestPhrase);
    by_rank.iter().map(|&term| terms[term].clone()).collect()
}

pub struct Text {
    pub passage_len: usize,
    has_copies: bool,
    pub index: Option<usize>,
}

impl Text {
    pub fn read(bits: &mut Bits) -> Self {
        let text = Self {
            passage_len: 256 << bits.bits(3),
            has_copies: bits.bit(),
            index: (bits.bits(3) as usize).checked_sub(1),
        };
        bits.trace
            .meet_if(text.passage_len == 1 << 8, Feature::ShortestPassage);
        bits.trace
            .meet_if(text.passage_len == 1 << 15, Feature::LongestPassage);
        bits.trace.meet(Feature::TextCopies(text.has_copies.into()));
        bits.trace
            .meet(Feature::TextDictionary(text.index.is_some().into()));
        text
    }

    /// The numbers of each of `miniblocks`.
    pub fn expand(
        &self,
        miniblocks: &[Vec<u64>],
        dictionary: &Dictionary,
        trace: &mut Trace,
    ) -> Vec<Vec<u64>> {
        let (mut all, mut distance, mut addend) = (Vec::<u64>::new(), None, None);
        let mut expand = |miniblock: &Vec<u64>| {
            let first = all.len();
            for &token in miniblock {
                let (at, kind) = (all.len(), token.wrapping_add(1 << 59) >> 60);
                let n = token.wrapping_sub(kind << 60) as i64;
                trace.meet(Feature::TextKind(kind));
                match kind {
                    0 => {
                        let addend = addend.filter(|&(position, _)| position == at);
                        all.push(token.wrapping_add(addend.map_or(0, |(_, addend)| addend)));
                    }
                    1 => all.extend(&dictionary[n as usize]),
                    2 => {
                        let distance: usize = distance.unwrap();
                        assert!(self.has_copies && n >= 0 && distance <= at % self.passage_len);
                        trace.meet_if(n as usize >= distance, Feature::OverlappingCopy);
                        (at..=at + n as usize).for_each(|to| all.push(all[to - distance]));
                    }
                    3 if n >= 0 => distance = Some(n as usize + 1),
                    3 => {
                        trace.meet(Feature::WideNumber);
                        addend = Some((at, (n as u64) << 60));
                    }
                    _ => panic!("a token of kind {kind}"),
                }
                if all.len() > at {
                    assert_eq!(at / self.passage_len, (all.len() - 1) / self.passage_len);
                    distance = distance.filter(|_| all.len() % self.passage_len > 0);
                }
            }
            all[first..].to_vec()
        };
        miniblocks.iter().map(&mut expand).collect()
    }
}
