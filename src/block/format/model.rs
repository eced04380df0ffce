//! "Models": for each context, a compact code over a sparse alphabet; and shared models.
//!
//! Every miniblock starts in context 0, and each symbol names the context of the next token. So a decoder
//! needs no idea of what the contexts mean.

use std::ops::Range;

use super::fields::{put_signed, take_signed};
use super::header::ModelPlace;
use super::ranges::{Ranges, Symbol, tagged};
use crate::bits::{BitReader, BitWriter, Cpu, EliasFano, width};
use crate::code::{InPlaceCode, LengthClass};
use crate::fault::Fault;

/// The most models in one shared model.
pub(super) const MAX_SHARED_MODELS: usize = 16;
const MAX_CONTEXTS: usize = 64;
/// The greatest prefix width; see [`ModelHeader::prefix_bits`].
pub(crate) const MAX_PREFIX_BITS: u32 = 12;
/// The most prefixes in all contexts together, which bounds the size of a decoding table.
pub(crate) const MAX_PREFIXES: usize = 1 << 16;
/// The least prefix width of a model whose codewords may be longer than its prefix.
const MIN_LONG_PREFIX_BITS: u32 = 8;
pub(crate) const MAX_CODEWORD_BITS: u32 = 24;
/// The most symbols in a model of one context.
pub(crate) const MAX_SYMBOLS: usize = 1 << 17;
/// The most symbols in a model of several contexts, all contexts together.
const MAX_SYMBOLS_WITH_CONTEXTS: usize = (1 << 16) - 1;

pub(crate) const NO_SUCH_CODEWORD: Fault =
    Fault::Damaged("the payload holds a codeword that its code lacks");

pub(crate) const NO_SUCH_MODEL: &str = "a block names a shared model that it lacks";
pub(crate) const NO_SUCH_RANGE: Fault = Fault::Damaged("a code names a range that does not exist");
pub(crate) const LONG_RANGE: Fault =
    Fault::Damaged("a codeword longer than the prefix has extra bits");

/// A parsed model. Its symbols stay in the bytes that hold it.
#[derive(Debug)]
pub(crate) struct Model {
    pub(crate) header: ModelHeader,
    pub(crate) codes: Vec<ContextCode>,
    /// Where the model lies in its bytes.
    pub(crate) bits: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelHeader {
    pub(crate) ranges: Ranges,
    pub(crate) contexts: usize,
    /// A codeword's *prefix* is its first `prefix_bits` bits. They always tell how many bits the
    /// whole token takes, so they can index a decoding table.
    pub(crate) prefix_bits: u32,
}

/// The code of one context. Its symbols are the ranges by index, then the exact tokens by value.
#[derive(Debug)]
pub(crate) struct ContextCode {
    pub(crate) lengths: InPlaceCode,
    pub(crate) range_count: usize,
    /// The indices of the ranges.
    pub(crate) ranges: EliasFano,
    /// The least exact token. `exact` holds how far each lies above it.
    pub(crate) least: u64,
    pub(crate) exact: EliasFano,
    /// The context that follows each symbol; empty in a model of one context.
    pub(crate) next: Vec<u8>,
}

/// What a [`ContextCode`] is written from. `exact` holds the tokens themselves.
#[derive(Debug, Default)]
pub(crate) struct ContextCodeParts {
    pub(crate) lengths: Vec<u8>,
    pub(crate) ranges: Vec<u64>,
    pub(crate) exact: Vec<u64>,
    pub(crate) next: Vec<u8>,
}

impl ModelHeader {
    pub(crate) fn write(self, writer: &mut BitWriter) {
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

    /// Appends `token` as a *literal*: a prefix of ones, then the token itself. A context can take
    /// one if its code leaves that prefix unused. The next context is 0.
    pub(crate) fn put_literal(self, writer: &mut BitWriter, token: u64) {
        let (kind, number) = self.ranges.split(token);
        writer.put((1 << self.prefix_bits) - 1, self.prefix_bits);
        writer.put(kind.into(), self.ranges.kind_bits);
        put_signed(writer, number as u64);
    }

    /// The literal at bit `position`, where no codeword starts, and the bit after it.
    #[cold]
    #[inline(never)]
    pub(crate) fn take_literal(self, payload: &[u8], position: usize) -> Option<(u64, usize)> {
        let mut reader = BitReader::new(payload);
        reader.skip(position as u64).ok()?;
        let [prefix, kind] =
            (reader.take_fields([self.prefix_bits, self.ranges.kind_bits])).ok()?;
        let token = tagged(kind, take_signed(&mut reader).ok()? as i64);
        (prefix + 1 == 1 << self.prefix_bits).then_some((token, reader.position()))
    }

    fn context_bits(self) -> u32 {
        width(self.contexts as u64 - 1)
    }
}

impl Model {
    pub(crate) fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let start = reader.position();
        let header = ModelHeader::parse(reader)?;
        let mut room = if header.contexts == 1 {
            MAX_SYMBOLS
        } else {
            MAX_SYMBOLS_WITH_CONTEXTS
        };
        let mut codes = Vec::with_capacity(header.contexts);
        for _ in 0..header.contexts {
            let code = ContextCode::parse(reader, header, room)?;
            room -= code.lengths.len();
            codes.push(code);
        }
        Ok(Self {
            header,
            codes,
            bits: start..reader.position(),
        })
    }

    /// `bytes` are the block's body if the model is its own, and else those of the shared model.
    pub(crate) fn parse_at(bytes: &[u8], place: ModelPlace) -> Result<Self, Fault> {
        match place {
            ModelPlace::Own { start, end } => Self::parse_own(bytes, start as usize..end as usize),
            ModelPlace::Shared { number, .. } => Self::parse_shared(bytes, number.into()),
        }
    }

    fn parse_own(body: &[u8], bits: Range<usize>) -> Result<Self, Fault> {
        let mut reader = BitReader::new(body);
        reader.skip(bits.start as u64)?;
        let model = Self::parse(&mut reader)?;
        if model.bits != bits {
            return Err(Fault::Damaged("a model does not fill its stated size"));
        }
        Ok(model)
    }

    /// Parses the model that follows `number` others in the `bytes` of a shared model.
    fn parse_shared(bytes: &[u8], number: usize) -> Result<Self, Fault> {
        let mut reader = BitReader::new(bytes);
        let count = reader.take_at_most(MAX_SHARED_MODELS, "too many models are shared")?;
        if number >= count {
            return Err(Fault::Damaged(NO_SUCH_MODEL));
        }
        for _ in 0..number {
            Self::parse(&mut reader)?;
        }
        let model = Self::parse(&mut reader)?;
        if number + 1 == count && reader.remaining() >= 8 {
            return Err(Fault::Damaged("a shared model has bytes after its end"));
        }
        Ok(model)
    }

    /// The parts that each context's code was written from. This checks all of the model.
    pub(crate) fn unpack(&self, bytes: &[u8]) -> Result<Vec<ContextCodeParts>, Fault> {
        (self
            .codes
            .iter()
            .map(|code| code.unpack(bytes, self.header)))
        .collect()
    }

    pub(crate) fn symbol_count(&self) -> usize {
        self.codes.iter().map(|code| code.lengths.len()).sum()
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.codes
            .iter()
            .map(|code| size_of::<ContextCode>() + code.lengths.heap_bytes() + code.next.len())
            .sum()
    }

    /// A few words on the alphabet, such as `ranges in 12 contexts`.
    pub(crate) fn describe(&self) -> String {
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

impl ContextCode {
    /// The symbol with this number. `bytes` hold the model, whose ranges are `ranges`.
    #[inline(always)]
    pub(crate) fn symbol(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        ranges: Ranges,
        number: usize,
    ) -> Result<Symbol, Fault> {
        if let Some(exact) = number.checked_sub(self.range_count) {
            let above_least = self.exact.get(cpu, bytes, exact)?;
            return Ok(Symbol::exact(above_least.wrapping_add(self.least)));
        }
        match self.ranges.get(cpu, bytes, number)? {
            index if index < ranges.count() as u64 => Ok(ranges.symbol(index as u32)),
            _ => Err(NO_SUCH_RANGE),
        }
    }

    /// The number of a symbol that has `token`, and its extra bits. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn symbol_of(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        ranges: Ranges,
        token: u64,
    ) -> Result<Option<(usize, u32)>, Fault> {
        if let Some(at) = self
            .exact
            .index_of(cpu, bytes, token.wrapping_sub(self.least))?
        {
            return Ok(Some((self.range_count + at, 0)));
        }
        let index = ranges.index_of(token);
        let number = self.ranges.index_of(cpu, bytes, index.into())?;
        Ok(number.map(|number| (number, ranges.symbol(index).extra_bits)))
    }

    fn unpack(&self, bytes: &[u8], header: ModelHeader) -> Result<ContextCodeParts, Fault> {
        let mut parts = ContextCodeParts {
            lengths: self.lengths.lengths(bytes)?,
            next: self.next.clone(),
            ..ContextCodeParts::default()
        };
        self.ranges.decode_into(bytes, &mut parts.ranges)?;
        self.exact.decode_into(bytes, &mut parts.exact)?;
        (parts.exact.iter_mut()).for_each(|token| *token = token.wrapping_add(self.least));
        for (&index, &length) in parts.ranges.iter().zip(&parts.lengths) {
            if index >= header.ranges.count() as u64 {
                return Err(NO_SUCH_RANGE);
            }
            if u32::from(length) > header.prefix_bits
                && header.ranges.symbol(index as u32).extra_bits > 0
            {
                return Err(LONG_RANGE);
            }
        }
        Ok(parts)
    }

    /// The context that follows the symbol with this number.
    #[inline(always)]
    pub(crate) fn next_context(&self, number: usize) -> usize {
        self.next.get(number).copied().unwrap_or(0).into()
    }

    /// The least 64 bits that start with no codeword; `None` if the code is complete.
    pub(crate) fn first_unused(&self) -> Option<u64> {
        let limit = self
            .lengths
            .classes()
            .last()
            .map_or(0, |class| class.limit());
        limit.checked_mul(1 << (u64::BITS - LengthClass::LIMIT_BITS))
    }

    /// Whether the code leaves the prefix of a literal unused.
    pub(crate) fn takes_literals(&self, header: ModelHeader) -> bool {
        let literal = u64::MAX << (u64::BITS - header.prefix_bits);
        self.first_unused().is_some_and(|first| first <= literal)
    }

    /// Parses a code of at most `room` symbols.
    fn parse(reader: &mut BitReader, header: ModelHeader, room: usize) -> Result<Self, Fault> {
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

/// Checks that codewords are no longer than the model allows, and that a prefix always tells the
/// length of the codewords that start with it.
fn check_long_codewords(lengths: &InPlaceCode, header: ModelHeader) -> Result<(), Fault> {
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

impl ContextCodeParts {
    pub(crate) fn write(mut self, writer: &mut BitWriter, header: ModelHeader) {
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

/// The bytes of a shared model that holds only `model`, which is already written.
pub(crate) fn write_shared(model: &BitWriter) -> Vec<u8> {
    let mut writer = BitWriter::new();
    writer.put_number(1);
    writer.append(model);
    writer.finish()
}
