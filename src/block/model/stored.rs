//! A model as it lies in the file: for each context, a compact code over a sparse alphabet.

use super::{
    MAX_CODEWORD_BITS, MAX_CONTEXTS, MAX_PREFIX_BITS, MAX_PREFIXES, MAX_SHORT_SYMBOLS, MAX_SYMBOLS,
    MIN_LONG_PREFIX_BITS,
};
use crate::bits::{BitReader, BitWriter, EliasFano, width};
use crate::block::Fault;
use crate::block::fields::{put_signed, take_signed};
use crate::block::token::Ranges;
use crate::code::InPlaceCode;

/// Where the parts of a stored model are. Parsing it reads no symbol of a one-context model.
#[derive(Debug)]
pub(super) struct Model {
    pub(super) header: Header,
    pub(super) codes: Vec<Code>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) ranges: Ranges,
    pub(super) contexts: usize,
    /// The first this many bits of a codeword give its length, and whether raw bits follow.
    pub(super) prefix_bits: u32,
}

/// The code of one context. Its symbols are the ranges by index, then the exact tokens by value.
#[derive(Debug)]
pub(super) struct Code {
    pub(super) lengths: InPlaceCode,
    pub(super) range_count: usize,
    pub(super) ranges: EliasFano,
    /// The least exact token, from which `exact` counts.
    pub(super) least: u64,
    pub(super) exact: EliasFano,
    /// The context that follows each symbol; empty in a model of one context.
    pub(super) next: Vec<u8>,
}

/// What [`Code::parse`] reads, in the hands of a writer.
#[derive(Debug, Default)]
pub(super) struct CodeParts {
    pub(super) lengths: Vec<u8>,
    pub(super) ranges: Vec<u64>,
    pub(super) exact: Vec<u64>,
    pub(super) next: Vec<u8>,
}

impl Header {
    pub(super) fn write(self, writer: &mut BitWriter) {
        writer.put(self.ranges.kind_bits.into(), 2);
        writer.put(self.ranges.precision.into(), 3);
        writer.put(self.prefix_bits.into(), 4);
        writer.put_number(self.contexts as u64 - 1);
    }

    fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let ranges = Ranges {
            kind_bits: reader.take(2)? as u32,
            precision: reader.take(3)? as u32,
        };
        let prefix_bits = reader.take(4)? as u32;
        if !(1..=MAX_PREFIX_BITS).contains(&prefix_bits) {
            return Err(Fault::Newer("the prefix width of a model"));
        }
        let contexts = 1 + reader.take_at_most(
            MAX_CONTEXTS.min(MAX_PREFIXES >> prefix_bits) - 1,
            "a model has too many contexts",
        )?;
        Ok(Self {
            ranges,
            contexts,
            prefix_bits,
        })
    }

    fn context_bits(self) -> u32 {
        width(self.contexts as u64 - 1)
    }
}

impl Model {
    pub(super) fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let header = Header::parse(reader)?;
        let mut room = if header.contexts == 1 {
            MAX_SYMBOLS
        } else {
            MAX_SHORT_SYMBOLS
        };
        let mut codes = Vec::with_capacity(header.contexts);
        for _ in 0..header.contexts {
            let code = Code::parse(reader, header, room)?;
            room -= code.lengths.len();
            codes.push(code);
        }
        Ok(Self { header, codes })
    }

    pub(super) fn symbol_count(&self) -> usize {
        self.codes.iter().map(|code| code.lengths.len()).sum()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.codes
            .iter()
            .map(|code| size_of::<Code>() + code.lengths.heap_bytes() + code.next.len())
            .sum()
    }

    /// A few words on the alphabet, such as `ranges in 12 contexts`.
    pub(super) fn describe(&self) -> String {
        let ranges: usize = self.codes.iter().map(|code| code.range_count).sum();
        let alphabet = match (self.symbol_count() - ranges, ranges) {
            (0, _) => "ranges",
            (_, 0) => "exact symbols",
            _ => "exact symbols and ranges",
        };
        match self.header.contexts {
            1 => alphabet.to_owned(),
            contexts => format!("{alphabet} in {contexts} contexts"),
        }
    }
}

impl Code {
    fn parse(reader: &mut BitReader, header: Header, room: usize) -> Result<Self, Fault> {
        let lengths = InPlaceCode::parse(reader, room)?;
        check_long_codewords(&lengths, header)?;
        let range_count =
            reader.take_at_most(lengths.len(), "a code has more ranges than symbols")?;
        let ranges = EliasFano::parse(reader, range_count)?;
        let exact_count = lengths.len() - range_count;
        let least = if exact_count > 0 {
            take_signed(reader)?
        } else {
            0
        };
        let exact = EliasFano::parse(reader, exact_count)?;

        let mut next = Vec::new();
        if header.contexts > 1 {
            let mut context = 0;
            for _ in 0..lengths.len() {
                if reader.take_flag()? {
                    context = reader.take(header.context_bits())? as u8;
                }
                if usize::from(context) >= header.contexts {
                    return Err(Fault::Damaged(
                        "a symbol leads to a context that its model lacks",
                    ));
                }
                next.push(context);
            }
        }
        Ok(Self {
            lengths,
            range_count,
            ranges,
            least,
            exact,
            next,
        })
    }
}

/// Codewords longer than the prefix share prefixes; those of one prefix must share their length.
fn check_long_codewords(lengths: &InPlaceCode, header: Header) -> Result<(), Fault> {
    let may_be_long = header.contexts == 1 && header.prefix_bits >= MIN_LONG_PREFIX_BITS;
    let limit = if may_be_long {
        MAX_CODEWORD_BITS
    } else {
        header.prefix_bits
    };
    if lengths.max_len() > limit {
        return Err(Fault::Damaged("a codeword is longer than its model allows"));
    }
    let fills_prefixes = |length: u32| {
        lengths
            .count_of(length)
            .is_multiple_of(1 << (length - header.prefix_bits))
    };
    if !(header.prefix_bits + 1..lengths.max_len()).all(fills_prefixes) {
        return Err(Fault::Damaged("codewords of two lengths share a prefix"));
    }
    Ok(())
}

impl CodeParts {
    pub(super) fn write(mut self, writer: &mut BitWriter, header: Header) {
        InPlaceCode::write(writer, &self.lengths);
        writer.put_number(self.ranges.len() as u64);
        EliasFano::write(writer, &self.ranges);
        if let Some(&least) = self.exact.first() {
            put_signed(writer, least);
            self.exact
                .iter_mut()
                .for_each(|token| *token = token.wrapping_sub(least));
        }
        EliasFano::write(writer, &self.exact);

        let mut previous = 0;
        for &context in &self.next {
            writer.put_flag(context != previous);
            if context != previous {
                writer.put(context.into(), header.context_bits());
            }
            previous = context;
        }
    }
}
