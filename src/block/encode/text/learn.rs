//! Learning a dictionary from a sample.

use super::pairs::{Grammar, GrammarSymbol};
use super::sample::Sample;
use crate::block::encode::trie::TermTrie;
use crate::block::encode::tuning::TextTuning;
use crate::block::format::dictionary::{DictionaryParts, MAX_NUMBERS, MAX_PHRASE_LEN};
use crate::block::format::ranges::{kind_of, number_of};
use crate::block::format::text::kind;
use crate::code::lengths::limited;

/// Keys that lie closer together than this are counted in an array, and others by sorting.
const MOST_COUNTED_DIRECTLY: u64 = 1 << 22;
/// A rarer number costs less as itself than as a term.
const LEAST_COUNT: u32 = 2;
/// This many passages are parsed with and without copies, to see whether copies help.
const TRIED_PASSAGES: usize = 32;
/// What a phrase takes in a stored dictionary.
const PHRASE_BITS: f64 = 16.0;
const LONGEST_CODEWORD: u32 = 28;

/// The dictionary that suits `sample`; `None` if nothing in it repeats.
pub(crate) fn learn(sample: &Sample, tuning: &TextTuning) -> Option<TermTrie> {
    let frequent = frequent_keys(sample);
    let keys: Vec<u64> = frequent.iter().map(|&(key, _)| key).collect();
    let mut singles = Grammar::new(Vec::new(), keys.len()).symbols;
    (singles[1..].iter_mut().zip(&frequent)).for_each(|(symbol, &(_, count))| symbol.count = count);
    let (trie, by_rank) = build(&keys, &singles)?;

    // If copies help, phrases are learnt only from the numbers that no copy covers.
    let few = sample.thinned(TRIED_PASSAGES);
    let [with, without] = [true, false].map(|has_copies| few.parse(&trie, has_copies, |_| ()));
    let has_copies = with < without * (1.0 - tuning.copy_gain);
    let mut text = Vec::new();
    for_each_symbol(sample, &trie, &by_rank, has_copies, |id| text.push(id));
    let mut grammar = Grammar::new(text, keys.len());
    grammar.grow(tuning.rounds, PHRASE_BITS);

    let mut symbols = grammar.symbols;
    let (mut trie, mut by_rank) = build(&keys, &symbols)?;
    // The parser divides the text better than joining pairs did, and so uses the terms at other rates.
    // Count them again.
    for _ in 0..tuning.recounts {
        symbols.iter_mut().for_each(|symbol| symbol.count = 0);
        let count = |id| symbols[id as usize].count += 1;
        for_each_symbol(sample, &trie, &by_rank, has_copies, count);
        (trie, by_rank) = build(&keys, &symbols)?;
    }
    Some(trie)
}

/// Parses `sample`, and gives `visit` the symbol of each term, or a break for a number or a copy.
fn for_each_symbol(
    sample: &Sample,
    trie: &TermTrie,
    by_rank: &[u32],
    has_copies: bool,
    mut visit: impl FnMut(u32),
) {
    sample.parse(trie, has_copies, |tokens| {
        for &token in tokens {
            match kind_of(token) {
                kind::TERM => visit(by_rank[number_of(token) as usize]),
                kind::ARGUMENT => {}
                _ => visit(Grammar::BREAK),
            }
        }
    });
}

/// The most frequent keys of `sample` with their counts, ascending.
fn frequent_keys(sample: &Sample) -> Vec<(u64, u32)> {
    let widen = |(least, greatest): (u64, u64), key: u64| (least.min(key), greatest.max(key));
    let (least, greatest) = sample.keys().fold((u64::MAX, 0), widen);
    let is_frequent = |&(_, count): &(u64, u32)| count >= LEAST_COUNT;
    let mut counted: Vec<(u64, u32)> = if greatest.wrapping_sub(least) < MOST_COUNTED_DIRECTLY {
        let mut counts = vec![0; greatest.wrapping_sub(least) as usize + 1];
        sample
            .keys()
            .for_each(|key| counts[(key - least) as usize] += 1);
        (least..=greatest).zip(counts).filter(is_frequent).collect()
    } else {
        let mut keys: Vec<u64> = sample.keys().collect();
        keys.sort_unstable();
        let counts = keys
            .chunk_by(|a, b| a == b)
            .map(|equal| (equal[0], equal.len() as u32));
        counts.filter(is_frequent).collect()
    };
    if counted.len() > MAX_NUMBERS {
        counted.select_nth_unstable_by_key(MAX_NUMBERS, |&(key, count)| (!count, key));
        counted.truncate(MAX_NUMBERS);
        counted.sort_unstable();
    }
    counted
}

/// Writes the dictionary of the `symbols` that are frequent enough, and of their parts. `keys` has
/// the key of each single-number symbol. Also returns the symbol of each rank.
fn build(keys: &[u64], symbols: &[GrammarSymbol]) -> Option<(TermTrie, Vec<u32>)> {
    let mut is_kept: Vec<bool> = (symbols.iter())
        .map(|symbol| symbol.count >= LEAST_COUNT)
        .collect();
    for (id, symbol) in symbols.iter().enumerate().rev() {
        if is_kept[id] {
            (symbol.parts.iter()).for_each(|&part| is_kept[part as usize] = true);
        }
    }
    let kept: Vec<u32> = (1..symbols.len() as u32)
        .filter(|&id| is_kept[id as usize])
        .collect();
    // Rounded down, so that the keys which the sample missed mostly give numbers of one sign too.
    let center = keys[*kept.first()? as usize - 1] & !0xFFFF;
    let counts = (kept.iter()).map(|&id| u64::from(symbols[id as usize].count.max(1)));
    let lengths = limited(&Vec::from_iter(counts), LONGEST_CODEWORD);

    // For each length of codeword, the next rank that has it.
    let mut next_ranks = [0; LONGEST_CODEWORD as usize + 2];
    (lengths.iter()).for_each(|&length| next_ranks[usize::from(length) + 1] += 1);
    (1..next_ranks.len()).for_each(|length| next_ranks[length] += next_ranks[length - 1]);

    // Go from short terms to long ones: phrases are stored in the order of their parts' ranks, and that
    // order decides their own ranks.
    let (mut ranks, mut by_rank) = (vec![0u32; symbols.len()], vec![0; kept.len()]);
    let mut parts = DictionaryParts {
        numbers: Vec::new(),
        pairs: Default::default(),
        lengths: Vec::with_capacity(kept.len()),
    };
    for len in 1..=MAX_PHRASE_LEN {
        let mut of_len: Vec<([u32; 2], u32, u8)> = (kept.iter().zip(&lengths))
            .filter(|&(&id, _)| usize::from(symbols[id as usize].len) == len)
            .map(|(&id, &length)| {
                (
                    symbols[id as usize].parts.map(|part| ranks[part as usize]),
                    id,
                    length,
                )
            })
            .collect();
        of_len.sort_unstable();
        for (pair, id, length) in of_len {
            let rank = &mut next_ranks[usize::from(length)];
            (ranks[id as usize], by_rank[*rank as usize]) = (*rank, id);
            *rank += 1;
            parts.lengths.push(length);
            match len {
                1 => parts.numbers.push(keys[id as usize - 1] - center),
                _ => parts.pairs[len - 2].push(pair),
            }
        }
    }
    let trie =
        TermTrie::from_stored(center, parts.write()).expect("the writer's own dictionary parses");
    Some((trie, by_rank))
}
