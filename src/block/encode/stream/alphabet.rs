//! Choosing the alphabet of a stream, and finding the symbol of each token.
//!
//! The tokens are counted once, into *buckets* at least as fine as any symbol. Each alphabet is
//! then priced by merging buckets, without another pass over the tokens.

use super::counting::{append_indices, count_into};
use super::interner::Interner;
use super::tokens::{Tokens, chunks, span_of};
use crate::bits::Cpu;
use crate::block::encode::codebook::Alphabet;
use crate::block::encode::cost::{
    Cost, Entropy, RANGE_MODEL_BITS, exact_model_bits, sample_windows, used,
};
use crate::block::encode::estimate::Estimate;
use crate::block::format::model::MAX_SYMBOLS;
use crate::block::format::ranges::{Ranges, Symbol, TAGGED_LIMIT};

/// Ranges are counted at this precision, from which the coarser ones follow.
const FINEST: u32 = 7;
/// More ranges than this would not leave a small decoding table.
const MOST_RANGES: usize = 512;
/// An alphabet of more symbols than this is *large*.
const LARGE_ALPHABET: usize = 4096;
/// A range is stored again in each context and each own model that uses it. This is a guess at the
/// number of copies.
const COPIES_OF_A_RANGE: u32 = 24;
/// Finer ranges must save this fraction of `Tuning::min_gain`.
const PRECISION_GAIN_FACTOR: f64 = 0.2;
/// The precision of the *fallback* ranges, which take the rare tokens in an alphabet of exact
/// symbols.
const FALLBACK_PRECISION: u32 = 1;
/// The bounds on the size of the sample that says whether exact symbols are promising.
const FEWEST_SAMPLED: usize = 1024;
const MOST_SAMPLED: usize = 4096;
/// The precision of the ranges against which exact symbols are compared on the sample.
const SAMPLE_PRECISION: u32 = 4;
/// If exact symbols save this share against ranges, ranges are not tried. Ranges suit contexts
/// better, but contexts seldom gain so much.
const DECISIVE_GAIN: f64 = 0.15;
/// Exact tokens are counted only if a sample promises to save this share.
const PROMISING_GAIN: f64 = 0.02;
/// Fallback ranges must save this many times `Tuning::min_gain`, because with them a point read
/// needs a table.
const FALLBACK_GAIN_FACTOR: f64 = 3.0;

/// A stream as symbols: an alphabet, and the symbol of each token.
#[derive(Debug)]
pub(super) struct Symbolized {
    pub(super) alphabet: Alphabet,
    /// The id of each token's symbol. Once contexts are chosen, these become transitions; see
    /// [`Alphabet::row_len`].
    pub(super) ids: Vec<u32>,
    /// How often each id occurs.
    pub(super) counts: Vec<u32>,
    /// The estimated size without contexts or block splitting.
    pub(super) bits: Cost,
}

impl Symbolized {
    /// The alphabets worth trying: ranges, exact symbols, or both if either could win once contexts
    /// are added.
    pub(super) fn candidates(tokens: &dyn Tokens, kind_bits: u32, min_gain: f64) -> Vec<Self> {
        // With more kinds, as in scripts, the ranges are coarser, so that their number stays about
        // the same.
        let finest = Ranges {
            kind_bits,
            precision: FINEST - kind_bits,
        };
        let mut candidates = Vec::new();
        let sampled = (kind_bits <= 1).then(|| estimate_from_sample(tokens, finest));
        if let Some(Estimate { ranged_bits, .. }) =
            sampled.filter(|sampled| sampled.exact_gain > PROMISING_GAIN * sampled.ranged_bits)
        {
            let exact = Self::of_exact(tokens, finest.with_precision(FALLBACK_PRECISION), min_gain);
            if exact.bits < ranged_bits * (1.0 - DECISIVE_GAIN) {
                return vec![exact];
            }
            candidates.push(exact);
        }
        candidates.push(Self::of_ranges(tokens, finest, min_gain));
        candidates
    }

    pub(super) fn fits_one_model(&self) -> bool {
        self.counts.len() <= MAX_SYMBOLS
    }

    pub(super) fn has_large_alphabet(&self) -> bool {
        self.counts.len() > LARGE_ALPHABET
    }

    fn of_ranges(tokens: &dyn Tokens, finest: Ranges, min_gain: f64) -> Self {
        let (buckets, counts) = count(
            tokens,
            finest.count(),
            #[inline(always)]
            move |tokens, buckets| append_indices(finest, tokens, buckets),
        );
        best_precision(finest, &counts, min_gain).adopt(buckets)
    }

    fn of_exact(tokens: &dyn Tokens, fallback: Ranges, min_gain: f64) -> Self {
        let (buckets, histogram) = TokenHistogram::of(tokens, fallback);
        let (whole, frequent) = (histogram.proposal(1), histogram.proposal(2));
        let fallback_pays = frequent.bits < whole.bits * (1.0 - FALLBACK_GAIN_FACTOR * min_gain);
        let mut symbolized = if fallback_pays { frequent } else { whole }.adopt(buckets);
        // Exact symbols need a larger table than ranges, so they must save the minimum gain.
        symbolized.bits *= 1.0 + min_gain;
        symbolized
    }
}

/// The bucket of each token, and how many tokens each bucket got. `append_buckets` is given the
/// tokens a chunk at a time.
#[inline(always)]
fn count(
    tokens: &dyn Tokens,
    bucket_count: usize,
    mut append_buckets: impl FnMut(&[u64], &mut Vec<u32>),
) -> (Vec<u32>, Vec<u32>) {
    let (mut buckets, mut counts) = (Vec::with_capacity(tokens.len()), vec![0; bucket_count]);
    let mut buffer = Vec::new();
    for chunk in chunks(0..tokens.len()) {
        let (start, tokens) = (chunk.start, tokens.get(chunk, &mut buffer));
        Cpu::detect().run(
            #[inline(always)]
            || {
                append_buckets(tokens, &mut buckets);
                count_into(&mut counts, &buckets[start..]);
            },
        );
    }
    (buckets, counts)
}

/// A bucket for each of `ranges` whose count is not 0.
fn buckets_of(ranges: Ranges, counts: &[u32]) -> Vec<Bucket> {
    let bucket = |(number, count)| Bucket {
        number,
        count,
        token: ranges.symbol(number).start,
    };
    used(counts).map(bucket).collect()
}

/// The best alphabet of ranges, given the `counts` of the `finest` ones.
fn best_precision(finest: Ranges, counts: &[u32], min_gain: f64) -> Proposal {
    let filled = buckets_of(finest, counts);
    let with_copies = |proposal: &Proposal| {
        let copies = proposal
            .counts
            .iter()
            .map(|&count| count.min(COPIES_OF_A_RANGE))
            .sum::<u32>();
        proposal.bits + f64::from(copies) * RANGE_MODEL_BITS
    };
    let proposals = (0..=finest.precision)
        .map(|precision| Proposal::new(finest.with_precision(precision), &[], &filled));
    let mut proposals: Vec<Proposal> = proposals
        .take_while(|proposal| {
            proposal.alphabet.ranges.precision == 0 || proposal.alphabet.range_count <= MOST_RANGES
        })
        .collect();
    // Each step of precision doubles the table, so the coarsest that is good enough wins.
    let enough = proposals
        .iter()
        .map(with_copies)
        .fold(f64::INFINITY, f64::min)
        * (1.0 + min_gain * PRECISION_GAIN_FACTOR);
    proposals.swap_remove(
        proposals
            .iter()
            .position(|proposal| with_copies(proposal) <= enough)
            .unwrap_or(0),
    )
}

/// Estimates the size of all `tokens` from a sample.
fn estimate_from_sample(tokens: &dyn Tokens, finest: Ranges) -> Estimate {
    let wanted = (tokens.len() / 64).clamp(FEWEST_SAMPLED, MOST_SAMPLED);
    let (mut sample, mut buffer) = (Vec::with_capacity(wanted), Vec::new());
    for window in sample_windows(tokens.len(), 64, wanted) {
        sample.extend_from_slice(tokens.get(window, &mut buffer));
    }
    sample.sort_unstable();
    let estimate = Estimate::of(&sample, finest.with_precision(SAMPLE_PRECISION));
    let growth = tokens.len() as f64 / sample.len() as f64;
    Estimate {
        ranged_bits: estimate.ranged_bits * growth,
        exact_gain: estimate.exact_gain * growth,
    }
}

/// Tokens that were counted together: one exact token, or those of one range.
#[derive(Clone, Copy, Debug)]
struct Bucket {
    number: u32,
    count: u32,
    /// One of the tokens.
    token: u64,
}

/// An alphabet that could be used, and its cost.
struct Proposal {
    alphabet: Alphabet,
    counts: Vec<u32>,
    /// The number of each bucket, with the id of the symbol into which it goes.
    assignments: Vec<(u32, u32)>,
    bits: Cost,
}

impl Proposal {
    /// Gives each bucket of `exact`, which is sorted, a symbol of its own, and merges the buckets
    /// of `ranged` into `ranges`.
    fn new(ranges: Ranges, exact: &[Bucket], ranged: &[Bucket]) -> Self {
        let mut by_index = vec![0; ranges.count()];
        ranged
            .iter()
            .for_each(|bucket| by_index[ranges.index_of(bucket.token) as usize] += bucket.count);
        let (mut symbols, mut counts) = (Vec::new(), Vec::new());
        let mut bits = 0.0;
        // `by_index` is reused: each range's count is replaced by its id.
        for (index, count) in Vec::from_iter(used(&by_index)) {
            let symbol = ranges.symbol(index);
            bits += f64::from(count) * f64::from(symbol.extra_bits) + RANGE_MODEL_BITS;
            by_index[index as usize] = symbols.len() as u32;
            counts.push(count);
            symbols.push(symbol);
        }
        let range_count = symbols.len();
        let ids = (ranged.iter())
            .map(|bucket| by_index[ranges.index_of(bucket.token) as usize])
            .chain(range_count as u32..);
        let numbers = ranged.iter().chain(exact).map(|bucket| bucket.number);
        let assignments = numbers.zip(ids).collect();

        symbols.extend(exact.iter().map(|bucket| Symbol::exact(bucket.token)));
        counts.extend(exact.iter().map(|bucket| bucket.count));
        if let (Some(first), Some(last)) = (exact.first(), exact.last()) {
            bits += exact_model_bits(exact.len(), last.token.wrapping_sub(first.token));
        }
        bits += Entropy::of(counts.iter().copied()).bits();
        Self {
            alphabet: Alphabet {
                ranges,
                symbols,
                range_count,
            },
            counts,
            assignments,
            bits,
        }
    }

    /// Takes this alphabet, and turns the bucket of each token into its id.
    fn adopt(self, mut buckets: Vec<u32>) -> Symbolized {
        let last_bucket = self.assignments.iter().map(|&(bucket, _)| bucket).max();
        let mut ids = vec![0; last_bucket.map_or(0, |last| last as usize + 1)];
        for (bucket, id) in self.assignments {
            ids[bucket as usize] = id;
        }
        let id_of = |bucket: u32| ids[bucket as usize];
        let (fours, rest) = buckets.as_chunks_mut::<4>();
        fours.iter_mut().for_each(|four| *four = four.map(id_of));
        rest.iter_mut().for_each(|bucket| *bucket = id_of(*bucket));
        Symbolized {
            alphabet: self.alphabet,
            ids: buckets,
            bits: self.bits,
            counts: self.counts,
        }
    }
}

/// The count of each distinct token, as far as there is room, and of the other tokens by fallback
/// range.
struct TokenHistogram {
    fallback: Ranges,
    /// In the order of their signed values.
    exact: Vec<Bucket>,
    ranged: Vec<Bucket>,
}

impl TokenHistogram {
    /// The tokens are counted in a plain array, and not a hash table, if the array needs fewer than
    /// this many slots for each token.
    const DENSE_ITEMS_A_TOKEN: u64 = 2;

    /// Also returns the bucket of each token.
    fn of(tokens: &dyn Tokens, fallback: Ranges) -> (Vec<u32>, Self) {
        // Tokens of the second kind are runs, which ranges suit better. The first buckets are
        // those of the fallback ranges, and the exact tokens follow.
        let is_plain = move |token: u64| fallback.kind_bits == 0 || (token as i64) < TAGGED_LIMIT;
        let first_exact = fallback.count() as u32;
        let span = span_of(tokens, 0..tokens.len());
        let (buckets, counts, mut exact): (Vec<u32>, Vec<u32>, Vec<Bucket>);
        let exact_buckets = |counts: &[u32], token_of: &dyn Fn(u32) -> u64| {
            let exact = used(&counts[first_exact as usize..]);
            exact
                .map(|(at, count)| Bucket {
                    number: first_exact + at,
                    count,
                    token: token_of(at),
                })
                .collect()
        };
        if is_plain(span.greatest)
            && span.extent() < Self::DENSE_ITEMS_A_TOKEN * tokens.len() as u64
        {
            let bucket_count = first_exact as usize + span.extent() as usize + 1;
            let bucket_of = move |token: &u64| first_exact + token.wrapping_sub(span.least) as u32;
            (buckets, counts) = count(
                tokens,
                bucket_count,
                #[inline(always)]
                move |tokens, buckets| buckets.extend(tokens.iter().map(bucket_of)),
            );
            exact = exact_buckets(&counts, &|at| span.least.wrapping_add(at.into()));
        } else {
            let mut interner = Interner::new(tokens.len());
            let bucket_count = first_exact as usize + interner.capacity;
            let mut bucket_of =
                |&token: &u64| match is_plain(token).then(|| interner.number_of(token)).flatten() {
                    Some(number) => first_exact + number,
                    None => fallback.index_of(token),
                };
            (buckets, counts) = count(
                tokens,
                bucket_count,
                #[inline(always)]
                |tokens, buckets| buckets.extend(tokens.iter().map(&mut bucket_of)),
            );
            exact = exact_buckets(&counts, &|at| interner.tokens[at as usize]);
            exact.sort_unstable_by_key(|bucket| bucket.token as i64);
        }
        let histogram = Self {
            fallback,
            exact,
            ranged: buckets_of(fallback, &counts[..first_exact as usize]),
        };
        (buckets, histogram)
    }

    /// The alphabet in which the tokens that occur at least `least_count` times are exact symbols.
    fn proposal(&self, least_count: u32) -> Proposal {
        let (exact, mut ranged): (Vec<Bucket>, Vec<Bucket>) = self
            .exact
            .iter()
            .partition(|bucket| bucket.count >= least_count);
        ranged.extend(&self.ranged);
        Proposal::new(self.fallback, &exact, &ranged)
    }
}
