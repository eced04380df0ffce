//! The lanes where a burst fails: on wide tokens, on escapes and on codewords that the code lacks.

use std::ops::Range;

use super::entry::EntryFormat;
use super::{LANES, Table};
use crate::bits::{BitReader, BitWriter, Cpu};
use crate::block::format::model::{ContextCodeParts, Model, ModelHeader, NO_SUCH_CODEWORD};
use crate::block::format::ranges::{Ranges, Symbol};
use crate::testing::Random;

const RUN_LEN: usize = 16;
const RANGES: Ranges = Ranges {
    kind_bits: 0,
    precision: 0,
};
const WIDE_RANGE: u64 = 80;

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

/// Four runs, and the tokens in them.
struct Payload {
    bytes: Vec<u8>,
    runs: [Range<usize>; LANES],
    tokens: Vec<u64>,
}

impl IncompleteCode {
    fn table(&self) -> Table {
        let header = ModelHeader {
            ranges: RANGES,
            contexts: 1,
            prefix_bits: 12,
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

    /// The unused codewords of the longest length: the first, which shares its prefix with used
    /// ones, and the last, which does not.
    fn unused_codewords(&self) -> [(u64, u32); 2] {
        let (last, length) = self.codeword(self.lengths.len() - 1);
        [(last + 1, length), ((1 << length) - 1, length)]
    }

    /// Random tokens. If `planted` is given, the token with that number gets that codeword in place
    /// of its own.
    fn payload(&self, random: &mut Random, planted: Option<(usize, (u64, u32))>) -> Payload {
        let (mut writer, mut tokens) = (BitWriter::new(), Vec::new());
        // Each token is the least of some draws. More draws give shorter tokens, and so longer
        // bursts.
        let draws = 1 + random.below(3);
        let runs = std::array::from_fn(|_| {
            let start = writer.len();
            for _ in 0..RUN_LEN {
                let ranks = (0..draws).map(|_| random.below(self.lengths.len() as u64));
                let rank = ranks.min().unwrap() as usize;
                let symbol = self.symbol(rank);
                let raw = random.below(1 << symbol.raw_bits);
                let (codeword, length) = match planted {
                    Some((at, bits)) if at == tokens.len() => bits,
                    _ => self.codeword(rank),
                };
                writer.put(codeword, length);
                writer.put(raw, symbol.raw_bits);
                tokens.push(symbol.start + raw);
            }
            start..writer.len()
        });
        writer.put(0, 64);
        Payload {
            bytes: writer.finish(),
            runs,
            tokens,
        }
    }
}

#[test]
fn wide_tokens_and_escapes_are_decoded_again() {
    let random = &mut Random::new(1);
    for code in CODES {
        let table = code.table();
        for _ in 0..200 {
            let Payload {
                bytes,
                runs,
                tokens,
            } = code.payload(random, None);
            for cpu in [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE] {
                let mut decoded = [0; LANES * RUN_LEN];
                let ends = table.decode_lanes(cpu, &bytes, &runs, &mut decoded);
                assert_eq!(ends, Ok(runs.clone().map(|run| run.end)));
                assert_eq!(decoded[..], tokens);
            }
        }
    }
}

#[test]
fn an_unused_codeword_is_refused_in_every_place() {
    let random = &mut Random::new(2);
    for code in CODES {
        let table = code.table();
        for unused in code.unused_codewords() {
            // Often enough in each place to meet every offset within a byte.
            for at in (0..LANES * RUN_LEN).cycle().take(2000) {
                let Payload { bytes, runs, .. } = code.payload(random, Some((at, unused)));
                for cpu in [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE] {
                    let ends = table.decode_lanes(cpu, &bytes, &runs, &mut [0; LANES * RUN_LEN]);
                    assert_eq!(ends, Err(NO_SUCH_CODEWORD));
                }
            }
        }
    }
}
