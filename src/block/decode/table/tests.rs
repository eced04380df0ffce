//! The kernels where an unrolled group of tokens fails: on wide tokens, on escapes, on literals and
//! on codewords that the code lacks.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range};

use super::Table;
use super::entry::EntryFormat;
use super::kernel::{LANES, Passed};
use crate::bits::{BitReader, BitWriter, Cpu, zigzag};
use crate::block::format::model::{ContextCodeParts, Model, ModelHeader, NO_SUCH_CODEWORD};
use crate::block::format::ranges::{Ranges, Symbol};
use crate::fault::Fault;
use crate::testing::Random;

const MINIBLOCK_LEN: usize = 16;
const RANGES: Ranges = Ranges {
    kind_bits: 0,
    precision: 0,
};
const WIDE_RANGE: u64 = 80;
const PREFIX_BITS: u32 = 12;

/// A code that leaves codewords unused. Its lengths ascend, so its symbols are in canonical order.
struct IncompleteCode {
    format: EntryFormat,
    lengths: &'static [u8],
    ranges: &'static [u64],
    exact: &'static [u64],
}

const CODES: [IncompleteCode; 3] = [
    IncompleteCode {
        format: EntryFormat::Short,
        lengths: &[1, 2, 3, 12],
        ranges: &[0, 2, WIDE_RANGE],
        exact: &[77],
    },
    IncompleteCode {
        format: EntryFormat::Exact,
        lengths: &[1, 2, 20, 20, 20],
        ranges: &[],
        exact: &[5, 6, 70, 800, 9000],
    },
    IncompleteCode {
        format: EntryFormat::Mixed,
        lengths: &[1, 2, 20, 20, 20],
        ranges: &[0, WIDE_RANGE],
        exact: &[70, 800, 9000],
    },
];

/// Four miniblocks, and the tokens in them.
struct Payload {
    bytes: Vec<u8>,
    miniblocks: [Range<usize>; LANES],
    tokens: Vec<u64>,
}

/// The tokens of four miniblocks, and where those end.
type LaneTokens = (Vec<u64>, [usize; LANES]);

/// What takes the place of a random token.
#[derive(Clone, Copy)]
enum Planted {
    /// With its length.
    Codeword(u64, u32),
    Literal(u64),
}

impl IncompleteCode {
    fn table(&self) -> Table {
        let header = ModelHeader {
            ranges: RANGES,
            contexts: 1,
            prefix_bits: PREFIX_BITS,
        };
        let parts = ContextCodeParts {
            lengths: self.lengths.to_vec(),
            ranges: self.ranges.to_vec(),
            exact: self.exact.to_vec(),
            next: Vec::new(),
        };
        let mut writer = BitWriter::new();
        header.write(&mut writer);
        parts.write(&mut writer, header);
        let bytes = writer.finish();
        let model = Model::parse(&mut BitReader::new(&bytes)).unwrap();
        let table = Table::build(&model, &bytes).unwrap();
        assert_eq!(table.format, self.format);
        table
    }

    fn symbol(&self, rank: usize) -> Symbol {
        match self.ranges.get(rank) {
            Some(&index) => RANGES.symbol(index as u32),
            None => Symbol::exact(self.exact[rank - self.ranges.len()]),
        }
    }

    /// A codeword and its length, worked out apart from the library: it equals the code space that
    /// the codewords before it take.
    fn codeword(&self, rank: usize) -> (u64, u32) {
        let length = self.lengths[rank];
        let before = self.lengths[..rank]
            .iter()
            .map(|shorter| 1u64 << (length - shorter));
        (before.sum(), length.into())
    }

    /// The first unused codeword of the longest length, which may share its prefix with used ones,
    /// and the last before the prefix of a literal.
    fn unused_codewords(&self) -> [Planted; 2] {
        let (last, length) = self.codeword(self.lengths.len() - 1);
        let literal = ((1 << PREFIX_BITS) - 1) << (length - PREFIX_BITS);
        [last + 1, literal - 1].map(|codeword| Planted::Codeword(codeword, length))
    }

    /// Random tokens, but for those whose number `plant` gives something for.
    fn payload(&self, random: &mut Random, plant: impl Fn(usize) -> Option<Planted>) -> Payload {
        let (mut writer, mut tokens) = (BitWriter::new(), Vec::new());
        // Each token is the least of some draws. More draws give shorter tokens, and so longer
        // unrolled groups.
        let draws = 1 + random.below(3);
        let miniblocks = std::array::from_fn(|_| {
            let start = writer.len();
            for _ in 0..MINIBLOCK_LEN {
                let ranks = (0..draws).map(|_| random.below(self.lengths.len() as u64));
                let rank = ranks.min().unwrap() as usize;
                let symbol = self.symbol(rank);
                let extra = random.below(1 << symbol.extra_bits);
                let (codeword, length) = match plant(tokens.len()) {
                    None => self.codeword(rank),
                    Some(Planted::Codeword(codeword, length)) => (codeword, length),
                    Some(Planted::Literal(token)) => {
                        writer.put((1 << PREFIX_BITS) - 1, PREFIX_BITS);
                        writer.put_number(zigzag(token));
                        tokens.push(token);
                        continue;
                    }
                };
                writer.put(codeword, length);
                writer.put(extra, symbol.extra_bits);
                tokens.push(symbol.start + extra);
            }
            start..writer.len()
        });
        writer.put(0, 64);
        Payload {
            bytes: writer.finish(),
            miniblocks,
            tokens,
        }
    }
}

impl Payload {
    /// Decodes the miniblocks with each kernel: side by side, and one at a time.
    fn decodings(&self, table: &Table) -> Vec<Result<LaneTokens, Fault>> {
        let in_lanes = |cpu| {
            let mut tokens = vec![0; LANES * MINIBLOCK_LEN];
            let ends = table.decode_lanes(cpu, &self.bytes, &self.miniblocks, &mut tokens)?;
            Ok((tokens, ends))
        };
        let in_fewer_lanes = |cpu| {
            let (mut tokens, mut ends) = (vec![0; LANES * MINIBLOCK_LEN], [0; LANES]);
            for lanes in [0..3, 2..LANES] {
                let part = &mut tokens[lanes.start * MINIBLOCK_LEN..lanes.end * MINIBLOCK_LEN];
                let found =
                    table.decode_lanes(cpu, &self.bytes, &self.miniblocks[lanes.clone()], part)?;
                ends[lanes.clone()].copy_from_slice(&found[..lanes.len()]);
            }
            Ok((tokens, ends))
        };
        let by_walks = |cpu: Cpu| {
            let (mut tokens, mut ends) = (Vec::new(), [0; LANES]);
            let mut visit = |token| {
                tokens.push(token);
                ControlFlow::<Infallible>::Continue(())
            };
            for (end, miniblock) in ends.iter_mut().zip(&self.miniblocks) {
                let walk =
                    || table.walk(cpu, &self.bytes, miniblock.start, MINIBLOCK_LEN, &mut visit);
                let ControlFlow::Continue(position) = cpu.run(walk)?;
                *end = position;
            }
            Ok((tokens, ends))
        };
        [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE]
            .into_iter()
            .flat_map(|cpu| [in_lanes(cpu), in_fewer_lanes(cpu), by_walks(cpu)])
            .collect()
    }

    fn assert_comes_back(&self, table: &Table) {
        let expected = (
            self.tokens.clone(),
            self.miniblocks.clone().map(|miniblock| miniblock.end),
        );
        for decoded in self.decodings(table) {
            assert_eq!(decoded.as_ref(), Ok(&expected));
        }
        let passable = (0..self.tokens.len()).filter(|_| table.can_pass(Cpu::PORTABLE));
        for place in passable {
            let so_far = &self.tokens[place / MINIBLOCK_LEN * MINIBLOCK_LEN..=place];
            let expected = Passed {
                token: self.tokens[place],
                sum: so_far.iter().fold(0, |sum, &token| sum.wrapping_add(token)),
            };
            assert_eq!(self.pass_to(table, place), Ok(expected));
        }
    }

    fn pass_to(&self, table: &Table, place: usize) -> Result<Passed, Fault> {
        let start = self.miniblocks[place / MINIBLOCK_LEN].start;
        table.pass(&self.bytes, start, place % MINIBLOCK_LEN)
    }
}

/// Each place of each lane, often enough to meet every offset within a byte.
fn every_place() -> impl Iterator<Item = usize> {
    (0..LANES * MINIBLOCK_LEN).cycle().take(2000)
}

#[test]
fn wide_tokens_and_escapes_are_decoded_again() {
    let random = &mut Random::new(1);
    for code in CODES {
        let table = code.table();
        for _ in 0..200 {
            code.payload(random, |_| None).assert_comes_back(&table);
        }
    }
}

#[test]
fn a_literal_is_decoded_in_every_place() {
    let random = &mut Random::new(3);
    for code in CODES {
        let table = code.table();
        for place in every_place() {
            // Of any width and sign, alone or several in a row.
            let literal = Planted::Literal((random.next() as i64 >> random.below(64)) as u64);
            let places = place..=place + random.below(3).pow(2) as usize;
            let payload = code.payload(random, |at| places.contains(&at).then_some(literal));
            payload.assert_comes_back(&table);
        }
    }
}

#[test]
fn any_other_unused_codeword_is_refused_in_every_place() {
    let random = &mut Random::new(2);
    for code in CODES {
        let table = code.table();
        for unused in code.unused_codewords() {
            for place in every_place() {
                let payload = code.payload(random, |at| (at == place).then_some(unused));
                for decoded in payload.decodings(&table) {
                    assert_eq!(decoded, Err(NO_SUCH_CODEWORD));
                }
                if code.format == EntryFormat::Short {
                    assert_eq!(payload.pass_to(&table, place), Err(NO_SUCH_CODEWORD));
                    assert!(place == 0 || payload.pass_to(&table, place - 1).is_ok());
                }
            }
        }
    }
}
