//! Making a model from counts, and writing tokens with it.

use super::stored::{CodeParts, Header};
use super::{MAX_CODEWORD_BITS, MAX_PREFIX_BITS, MAX_PREFIXES};
use crate::bits::{BitWriter, Cpu, width};
use crate::block::token::{Ranges, Symbol};
use crate::code::lengths::limited;

/// A code of exact symbols larger than this lets its codewords outgrow the table's index.
const MOST_SHORT_EXACT: usize = 256;
/// The index of such a code: small, because each block with a code of its own fills one.
const LONG_PREFIX_BITS: u32 = 9;
/// No symbol of a batch is rare enough to deserve more.
const LONGEST_CODEWORD: u32 = 22;

/// Every symbol that the models of a stream may use, by id: ranges by index, then exact tokens
/// by signed value.
#[derive(Debug)]
pub(in crate::block) struct Alphabet {
    pub(in crate::block) ranges: Ranges,
    pub(in crate::block) symbols: Vec<Symbol>,
    pub(in crate::block) range_count: usize,
}

impl Alphabet {
    /// A *cell* is a symbol in a context's state: `state * stride + id`. This is a power of two.
    pub(in crate::block) fn stride(&self) -> usize {
        self.symbols.len().next_power_of_two()
    }
}

/// The symbols that occur in one context, by ascending id, and how often.
#[derive(Clone, Debug, Default)]
pub(in crate::block) struct Usage {
    /// The number that the context has in cells.
    pub(in crate::block) state: usize,
    pub(in crate::block) ids: Vec<u32>,
    pub(in crate::block) counts: Vec<u64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Codeword {
    codeword: u32,
    raw_bits: u8,
    /// The length and the raw bits.
    bits: u8,
}

impl Codeword {
    /// The codeword and the raw bits as one field, if they fit 64 bits. A range starts at a
    /// multiple of its size, so the raw bits are the token's lowest.
    #[inline(always)]
    fn field(self, token: u64) -> (u64, u32) {
        (
            u64::from(self.codeword) << self.raw_bits | token & !(u64::MAX << self.raw_bits),
            self.bits.into(),
        )
    }
}

/// The encoder of one model at a time.
#[derive(Debug)]
pub(in crate::block) struct Codebook<'a> {
    alphabet: &'a Alphabet,
    cells: Vec<Codeword>,
    widest: u32,
    /// The bits a token that a length limit may cost.
    limit_loss: f64,
}

impl<'a> Codebook<'a> {
    pub(in crate::block) fn new(alphabet: &'a Alphabet, limit_loss: f64) -> Self {
        Self {
            alphabet,
            cells: Vec::new(),
            widest: 0,
            limit_loss,
        }
    }

    /// Takes the best codes for `contexts`, and returns them as a stored model. `next` gives the
    /// context that follows a state and an id.
    pub(in crate::block) fn fit(
        &mut self,
        contexts: &[Usage],
        next: impl Fn(usize, u32) -> u8,
    ) -> BitWriter {
        let (prefix_bits, lengths) = self.choose_lengths(contexts);
        let header = Header {
            ranges: self.alphabet.ranges,
            contexts: contexts.len(),
            prefix_bits,
        };
        let mut model = BitWriter::new();
        header.write(&mut model);
        let last_state = contexts.last().map_or(0, |usage| usage.state);
        self.cells.resize(
            last_state * self.alphabet.stride() + self.alphabet.symbols.len(),
            Codeword::default(),
        );
        self.widest = 0;
        for (usage, lengths) in contexts.iter().zip(lengths) {
            self.assign_codewords(usage.state, &usage.ids, &lengths);
            let (ranges, exact) = usage.ids.split_at(self.range_count(usage));
            let start = |&id: &u32| self.alphabet.symbols[id as usize].start;
            let parts = CodeParts {
                lengths,
                ranges: ranges
                    .iter()
                    .map(|id| header.ranges.index_of(start(id)).into())
                    .collect(),
                exact: exact.iter().map(start).collect(),
                next: if contexts.len() > 1 {
                    usage.ids.iter().map(|&id| next(usage.state, id)).collect()
                } else {
                    Vec::new()
                },
            };
            parts.write(&mut model, header);
        }
        model
    }

    /// Writes `tokens`, whose cells the last fit must have counted, and returns each run's size.
    pub(in crate::block) fn write(
        &self,
        writer: &mut BitWriter,
        tokens: &[u64],
        cells: &[u32],
        run_len: usize,
    ) -> Vec<u64> {
        let write_run = |(tokens, cells)| {
            let start = writer.len();
            match u64::BITS / self.widest {
                4.. => self.write_run::<4>(writer, tokens, cells),
                2.. => self.write_run::<2>(writer, tokens, cells),
                1 => self.write_run::<1>(writer, tokens, cells),
                0 => self.write_plainly(writer, tokens, cells),
            }
            (writer.len() - start) as u64
        };
        tokens
            .chunks(run_len)
            .zip(cells.chunks(run_len))
            .map(write_run)
            .collect()
    }

    /// Joins `BURST` tokens into each field.
    fn write_run<const BURST: usize>(&self, writer: &mut BitWriter, tokens: &[u64], cells: &[u32]) {
        let ((tokens, last_tokens), (cells, last_cells)) =
            (tokens.as_chunks::<BURST>(), cells.as_chunks::<BURST>());
        Cpu::detect().run(
            #[inline(always)]
            || {
                let (codewords, cells) = (&self.cells[..], &cells[..tokens.len()]);
                writer.put_each(
                    tokens.len(),
                    #[inline(always)]
                    move |burst| {
                        let field = |at: usize| {
                            codewords[cells[burst][at] as usize].field(tokens[burst][at])
                        };
                        let (mut joined, mut joined_bits) = field(0);
                        for at in 1..BURST {
                            let (field, bits) = field(at);
                            (joined, joined_bits) = (joined << bits | field, joined_bits + bits);
                        }
                        (joined, joined_bits)
                    },
                );
            },
        );
        self.write_plainly(writer, last_tokens, last_cells);
    }

    /// For tokens of any width.
    fn write_plainly(&self, writer: &mut BitWriter, tokens: &[u64], cells: &[u32]) {
        for (token, &cell) in tokens.iter().zip(cells) {
            let Codeword {
                codeword,
                raw_bits,
                bits,
            } = self.cells[cell as usize];
            writer.put(codeword.into(), (bits - raw_bits).into());
            writer.put(token & !(u64::MAX << raw_bits), raw_bits.into());
        }
    }

    fn range_count(&self, usage: &Usage) -> usize {
        usage
            .ids
            .partition_point(|&id| (id as usize) < self.alphabet.range_count)
    }

    /// The prefix width, and the codeword lengths of each context.
    fn choose_lengths(&self, contexts: &[Usage]) -> (u32, Vec<Vec<u8>>) {
        if let [usage] = contexts {
            let ranges = self.range_count(usage);
            if usage.ids.len() - ranges > MOST_SHORT_EXACT {
                let prefix_bits = if ranges == 0 {
                    LONG_PREFIX_BITS
                } else {
                    MAX_PREFIX_BITS
                };
                return (
                    prefix_bits,
                    vec![long_lengths(&usage.counts, ranges, prefix_bits)],
                );
            }
        }
        let limit = shortest_cheap_limit(contexts, self.limit_loss);
        let lengths: Vec<Vec<u8>> = contexts
            .iter()
            .map(|usage| limited(&usage.counts, limit))
            .collect();
        (
            lengths.iter().flatten().copied().max().unwrap_or(1).into(),
            lengths,
        )
    }

    fn assign_codewords(&mut self, state: usize, ids: &[u32], lengths: &[u8]) {
        let mut next = [0u32; MAX_CODEWORD_BITS as usize + 1];
        lengths
            .iter()
            .for_each(|&length| next[usize::from(length)] += 1);
        let mut first = 0;
        for slot in &mut next {
            (*slot, first) = (first, (first + *slot) << 1);
        }
        let (symbols, first_cell) = (&self.alphabet.symbols, state * self.alphabet.stride());
        for (&id, &length) in ids.iter().zip(lengths) {
            let codeword = next[usize::from(length)];
            next[usize::from(length)] += 1;
            let is_range = (id as usize) < self.alphabet.range_count;
            let raw_bits = if is_range {
                symbols[id as usize].raw_bits as u8
            } else {
                0
            };
            self.cells[first_cell + id as usize] = Codeword {
                codeword,
                raw_bits,
                bits: length + raw_bits,
            };
            self.widest = self.widest.max((length + raw_bits).into());
        }
    }
}

/// The least length limit that costs under `loss` bits a token. Each bit less halves the table.
fn shortest_cheap_limit(contexts: &[Usage], loss: f64) -> u32 {
    let totals: Vec<u64> = contexts
        .iter()
        .map(|usage| usage.counts.iter().sum())
        .collect();
    let allowed = loss * totals.iter().sum::<u64>() as f64;
    let is_cheap = |&limit: &u32| {
        // A symbol that is too rare takes code space from the others, and wins a little back.
        let lost = contexts.iter().zip(&totals).flat_map(|(usage, &total)| {
            let floor = total as f64 / f64::from(1 << limit);
            let rare = usage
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
        .map(|usage| usage.ids.len())
        .max()
        .unwrap_or(0);
    let longest = MAX_PREFIX_BITS.min((MAX_PREFIXES / contexts.len()).ilog2());
    (width(most_symbols as u64).max(1)..longest)
        .find(is_cheap)
        .unwrap_or(longest)
}

/// Lengths in which the first `ranges` symbols fit the prefix, and each prefix has one length.
fn long_lengths(counts: &[u64], ranges: usize, prefix_bits: u32) -> Vec<u8> {
    let mut lengths = limited(counts, LONGEST_CODEWORD);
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

    // The few codewords that would leave a prefix half full get one bit more.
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
