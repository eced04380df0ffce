//! Making a model from counts, and writing tokens with it.

use crate::bits::{BitWriter, Cpu, PEEK_BITS, width};
use crate::block::format::directory::PrefixSum;
use crate::block::format::model::{
    ContextCodeParts, MAX_CODEWORD_BITS, MAX_PREFIX_BITS, MAX_PREFIXES, ModelHeader,
};
use crate::block::format::ranges::{Ranges, Symbol};
use crate::block::format::stream::{CoderParts, StreamParts};
use crate::code::codewords_of;
use crate::code::lengths::limited;

/// A code with more exact symbols than this may have codewords longer than its prefix.
const MOST_SHORT_EXACT: usize = 256;
/// The prefix width of a code with long codewords. It is small, because a reader fills a table of
/// that width for each block that has its own code.
const LONG_PREFIX_BITS: u32 = 9;
/// The limit on long codewords. No symbol of a batch is rare enough to deserve a longer one.
const LONGEST_CODEWORD: u32 = 22;
/// A shared code leaves room for literals if its rarest symbol has at most one in this many tokens.
/// The room then costs next to nothing, and later batches are likely to bring new symbols.
const RARE: u64 = 256;
/// A shared code also leaves room for literals if its rarest symbol occurs at most this often.
const RARE_COUNT: u64 = 2;

/// Every symbol that the models of a stream may use. A symbol's *id* is its place in `symbols`:
/// first come the ranges by index, then the exact tokens by signed value.
#[derive(Debug)]
pub(super) struct Alphabet {
    pub(super) ranges: Ranges,
    pub(super) symbols: Vec<Symbol>,
    pub(super) range_count: usize,
}

impl Alphabet {
    /// A transition is a state of a context rule with the next symbol, numbered as
    /// `state * row_len + id`. `row_len` is a power of two, so that a mask gives the id back.
    pub(super) fn row_len(&self) -> usize {
        self.symbols.len().next_power_of_two()
    }
}

/// The symbols that occur in one context, by ascending id, and how often.
#[derive(Clone, Debug, Default)]
pub(super) struct ContextHistogram {
    /// The state of the context rule that this context stands for.
    pub(super) state: usize,
    pub(super) ids: Vec<u32>,
    pub(super) counts: Vec<u64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Codeword {
    codeword: u32,
    extra_bits: u8,
    /// The codeword's length plus `extra_bits`; 0 for a symbol whose tokens are written as literals.
    bits: u8,
}

/// A [`Codeword`] in the form that is quickest to write. The low byte is the width of the *field*
/// that the codeword and the extra bits make together. Adding the upper 56 bits to a token gives
/// its field in the low 56 bits of the sum.
#[derive(Clone, Copy, Debug)]
struct Recipe(u64);

impl Recipe {
    const WIDEST_FIELD: u32 = PEEK_BITS - 1;
    /// Marks a literal, or a field that is too wide. Four of these widths still add up within the low byte.
    const NONE: Self = Self(63);

    /// `token` is any of those that `codeword` stands for.
    fn new(codeword: Codeword, token: u64) -> Self {
        if u32::from(codeword.bits) > Self::WIDEST_FIELD {
            return Self::NONE;
        }
        // A range starts at a multiple of its size, so the extra bits are a token's lowest.
        let addend = u64::from(codeword.codeword).wrapping_sub(token >> codeword.extra_bits);
        Self(addend << codeword.extra_bits << 8 | u64::from(codeword.bits))
    }

    /// Concatenates the fields of up to four `tokens`. Returns the result and its width, or `None` if
    /// it is too wide for one write.
    #[inline(always)]
    fn join(recipes: &[Self], tokens: &[u64]) -> Option<(u64, u32)> {
        let (mut joined, mut sum) = (0u64, 0u64);
        for (&Self(recipe), &token) in recipes.iter().zip(tokens) {
            joined = (joined << (recipe % 64)).wrapping_add(token.wrapping_add(recipe >> 8));
            sum = sum.wrapping_add(recipe);
        }
        let bits = u32::from(sum as u8);
        (bits <= Self::WIDEST_FIELD).then(|| (joined & !(u64::MAX << bits), bits))
    }
}

/// Holds the codewords of one model, and writes tokens with them. It is refitted for each model of
/// a stream, which reuses its memory.
#[derive(Debug)]
pub(super) struct Codebook<'a> {
    pub(super) alphabet: &'a Alphabet,
    /// `codewords` and `recipes` are indexed by transition.
    codewords: Vec<Codeword>,
    recipes: Vec<Recipe>,
    /// The header of a model that may lack some symbols of the alphabet.
    literals: Option<ModelHeader>,
}

/// What [`Codebook::fit`] must weigh against size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fitting {
    /// See [`Tuning::limit_loss`](super::tuning::Tuning::limit_loss).
    pub(super) limit_loss: f64,
    /// Whether later batches may use the model, and so bring tokens that it has not seen.
    pub(super) is_shared: bool,
}

impl<'a> Codebook<'a> {
    pub(super) fn new(alphabet: &'a Alphabet) -> Self {
        Self {
            alphabet,
            codewords: Vec::new(),
            recipes: Vec::new(),
            literals: None,
        }
    }

    /// A codebook for an existing model. Each transition is a literal until it is [assigned](Self::assign).
    pub(super) fn of_literals(
        alphabet: &'a Alphabet,
        header: ModelHeader,
        transitions: usize,
    ) -> Self {
        Self {
            codewords: vec![Codeword::default(); transitions],
            recipes: vec![Recipe::NONE; transitions],
            literals: Some(header),
            ..Self::new(alphabet)
        }
    }

    #[inline]
    pub(super) fn assign(&mut self, transition: usize, codeword: u64, length: u8, extra_bits: u8) {
        self.codewords[transition] = Codeword {
            codeword: codeword as u32,
            extra_bits,
            bits: length + extra_bits,
        };
        let symbol = self.alphabet.symbols[transition & (self.alphabet.row_len() - 1)];
        self.recipes[transition] = Recipe::new(self.codewords[transition], symbol.start);
    }

    /// The size of one token of a transition that has a codeword.
    pub(super) fn bits_of(&self, transition: usize) -> u64 {
        self.codewords[transition].bits.into()
    }

    /// Makes a code for each of `contexts`, and returns the model as it is stored. `next` gives the
    /// context that follows a state and an id.
    pub(super) fn fit(
        &mut self,
        contexts: &[ContextHistogram],
        next: impl Fn(usize, u32) -> u8,
        fitting: Fitting,
    ) -> BitWriter {
        let (prefix_bits, lengths) = self.choose_lengths(contexts, fitting);
        let header = ModelHeader {
            ranges: self.alphabet.ranges,
            contexts: contexts.len(),
            prefix_bits,
        };
        let mut model = BitWriter::new();
        header.write(&mut model);
        let last_state = contexts.last().map_or(0, |histogram| histogram.state);
        let transitions = last_state * self.alphabet.row_len() + self.alphabet.symbols.len();
        self.codewords.resize(transitions, Codeword::default());
        self.recipes.resize(transitions, Recipe::NONE);
        for (histogram, lengths) in contexts.iter().zip(lengths) {
            self.assign_codewords(histogram.state, &histogram.ids, &lengths);
            let (ranges, exact) = histogram.ids.split_at(self.range_count(histogram));
            let start = |&id: &u32| self.alphabet.symbols[id as usize].start;
            let parts = ContextCodeParts {
                lengths,
                ranges: ranges
                    .iter()
                    .map(|id| header.ranges.index_of(start(id)).into())
                    .collect(),
                exact: exact.iter().map(start).collect(),
                next: if contexts.len() > 1 {
                    histogram
                        .ids
                        .iter()
                        .map(|&id| next(histogram.state, id))
                        .collect()
                } else {
                    Vec::new()
                },
            };
            parts.write(&mut model, header);
        }
        model
    }

    /// Writes `tokens` as a stream. `transitions` has the transition of each token, which the model
    /// must be able to write.
    pub(super) fn write(
        &self,
        coder: CoderParts,
        tokens: &[u64],
        transitions: &[u32],
        miniblock_len: usize,
    ) -> StreamParts {
        let mut stream = StreamParts::coded(coder, miniblock_len, tokens.len());
        let miniblocks = tokens
            .chunks(miniblock_len)
            .zip(transitions.chunks(miniblock_len));
        for (totals, (tokens, transitions)) in stream.miniblocks.iter_mut().zip(miniblocks) {
            let writer = &mut stream.payload;
            totals[PrefixSum::Offset as usize] = writer.len() as u64;
            let done = Cpu::detect().run(
                #[inline(always)]
                || write_quickly(writer, &self.recipes, tokens, transitions),
            );
            self.write_plainly(writer, &tokens[done..], &transitions[done..]);
        }
        stream
    }

    /// Writes one token at a time, of any width.
    fn write_plainly(&self, writer: &mut BitWriter, tokens: &[u64], transitions: &[u32]) {
        for (token, &transition) in tokens.iter().zip(transitions) {
            let Codeword {
                codeword,
                extra_bits,
                bits,
            } = self.codewords[transition as usize];
            if let Some(header) = self.literals.filter(|_| bits == 0) {
                header.put_literal(writer, *token);
                continue;
            }
            writer.put(codeword.into(), (bits - extra_bits).into());
            writer.put(token & !(u64::MAX << extra_bits), extra_bits.into());
        }
    }

    fn range_count(&self, histogram: &ContextHistogram) -> usize {
        histogram
            .ids
            .partition_point(|&id| (id as usize) < self.alphabet.range_count)
    }

    /// The prefix width, and the codeword lengths of each context.
    fn choose_lengths(
        &self,
        contexts: &[ContextHistogram],
        fitting: Fitting,
    ) -> (u32, Vec<Vec<u8>>) {
        let total = |histogram: &ContextHistogram| histogram.counts.iter().sum::<u64>();
        let mean_total = contexts.iter().map(total).sum::<u64>() / contexts.len() as u64;
        // Room for literals is made by giving a codeword to a spare first symbol, which is not stored.
        let with_spare = |histogram: &ContextHistogram| {
            let rare = RARE_COUNT.max(total(histogram).max(mean_total) / RARE);
            let has_spare =
                fitting.is_shared && histogram.counts.iter().any(|&count| count <= rare);
            let spare = &[1][..has_spare.into()];
            (spare.len(), [spare, &histogram.counts].concat())
        };
        if let [histogram] = contexts {
            let ranges = self.range_count(histogram);
            if histogram.ids.len() - ranges > MOST_SHORT_EXACT {
                let prefix_bits = if ranges == 0 {
                    LONG_PREFIX_BITS
                } else {
                    MAX_PREFIX_BITS
                };
                let (spare, counts) = with_spare(histogram);
                let mut lengths = long_lengths(&counts, spare + ranges, prefix_bits);
                lengths.drain(..spare);
                return (prefix_bits, vec![lengths]);
            }
        }
        let (limit, mut prefix_bits) = (shortest_cheap_limit(contexts, fitting.limit_loss), 1);
        let lengths_of = |(spare, counts): (usize, Vec<u64>)| {
            let mut lengths = limited(&counts, limit);
            prefix_bits = lengths.iter().copied().fold(prefix_bits, u8::max);
            lengths.drain(..spare);
            lengths
        };
        let lengths = contexts.iter().map(with_spare).map(lengths_of).collect();
        (prefix_bits.into(), lengths)
    }

    fn assign_codewords(&mut self, state: usize, ids: &[u32], lengths: &[u8]) {
        let (alphabet, first_transition) = (self.alphabet, state * self.alphabet.row_len());
        for ((&id, &length), codeword) in ids.iter().zip(lengths).zip(codewords_of(lengths)) {
            let extra_bits = alphabet.symbols[id as usize].extra_bits as u8;
            self.assign(first_transition + id as usize, codeword, length, extra_bits);
        }
    }
}

/// Writes `tokens` in fours, for as long as they have recipes, and returns how many it wrote. Four
/// tokens mostly fit one field, even where four of the widest would not.
#[inline(always)]
fn write_quickly(
    writer: &mut BitWriter,
    recipes: &[Recipe],
    tokens: &[u64],
    transitions: &[u32],
) -> usize {
    let fours = (tokens.as_chunks::<4>().0.iter()).zip(transitions.as_chunks::<4>().0);
    writer.put_with(
        tokens.len(),
        #[inline(always)]
        |tail| {
            for (four, (tokens, transitions)) in fours.enumerate() {
                let recipes = transitions.map(|transition| recipes[transition as usize]);
                let join =
                    |from: usize, to: usize| Recipe::join(&recipes[from..to], &tokens[from..to]);
                if let Some((field, bits)) = join(0, 4) {
                    tail.put(field, bits);
                } else if let (Some(first), Some(second)) = (join(0, 2), join(2, 4)) {
                    tail.put(first.0, first.1);
                    tail.put(second.0, second.1);
                } else {
                    for at in 0..4 {
                        let Some((field, bits)) = join(at, at + 1) else {
                            return 4 * four + at;
                        };
                        tail.put(field, bits);
                    }
                }
            }
            tokens.len() / 4 * 4
        },
    )
}

/// The least limit on the codewords' length that costs at most `loss` bits a token. Each bit less
/// halves the decoding table.
fn shortest_cheap_limit(contexts: &[ContextHistogram], loss: f64) -> u32 {
    let totals: Vec<u64> = contexts
        .iter()
        .map(|histogram| histogram.counts.iter().sum())
        .collect();
    let allowed = loss * totals.iter().sum::<u64>() as f64;
    let is_cheap = |&limit: &u32| {
        // A symbol that deserves a longer codeword than the limit takes code space from the others,
        // though its own tokens get shorter. This estimates the net loss.
        let lost = contexts
            .iter()
            .zip(&totals)
            .flat_map(|(histogram, &total)| {
                let floor = total as f64 / f64::from(1 << limit);
                let rare = histogram
                    .counts
                    .iter()
                    .map(|&count| count as f64)
                    .filter(move |&count| count < floor);
                rare.map(move |count| (floor - count).powi(2) / floor * std::f64::consts::LOG2_E)
            });
        lost.sum::<f64>() <= allowed
    };
    let most_symbols = contexts
        .iter()
        .map(|histogram| histogram.ids.len())
        .max()
        .unwrap_or(0);
    let longest = MAX_PREFIX_BITS.min((MAX_PREFIXES / contexts.len()).ilog2());
    (width(most_symbols as u64).max(1)..longest)
        .find(is_cheap)
        .unwrap_or(longest)
}

/// Lengths for a code whose codewords may be longer than its prefix. They keep the format's two
/// rules: the first `ranges` symbols fit the prefix, and codewords with the same prefix have the
/// same length.
fn long_lengths(counts: &[u64], ranges: usize, prefix_bits: u32) -> Vec<u8> {
    let mut lengths = limited(counts, LONGEST_CODEWORD);
    // A range's codeword must fit the prefix, so raise the counts of rare ranges until all do.
    let mut floor = counts.iter().sum::<u64>() >> prefix_bits;
    while lengths[..ranges]
        .iter()
        .any(|&length| u32::from(length) > prefix_bits)
    {
        let mut raised = counts.to_vec();
        raised[..ranges]
            .iter_mut()
            .for_each(|count| *count = floor.max(*count));
        lengths = limited(&raised, LONGEST_CODEWORD);
        floor += floor / 2 + 1;
    }

    // A prefix must not mix lengths. So the codewords of one length that would fill only part of a
    // prefix get one bit more.
    let mut of_length = [0usize; MAX_CODEWORD_BITS as usize + 1];
    lengths
        .iter()
        .for_each(|&length| of_length[usize::from(length)] += 1);
    let longest = of_length.iter().rposition(|&count| count > 0).unwrap_or(0);
    let mut surplus = [0usize; MAX_CODEWORD_BITS as usize + 1];
    for length in prefix_bits as usize + 1..longest {
        surplus[length] =
            (of_length[length] + surplus[length - 1]) % (1 << (length - prefix_bits as usize));
    }
    for length in &mut lengths[ranges..] {
        while surplus[usize::from(*length)] > 0 {
            surplus[usize::from(*length)] -= 1;
            *length += 1;
        }
    }
    lengths
}
