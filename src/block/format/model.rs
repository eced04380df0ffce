//! "Models": for each context, a compact code over a sparse alphabet; and shared models.
//!
//! Every run starts in context 0, and each symbol names the context of the next token. So a decoder
//! needs no idea of what the contexts mean.

use std::ops::Range;

use super::fields::{put_signed, take_signed};
use super::ranges::Ranges;
use crate::bits::{BitReader, BitWriter, EliasFano, width};
use crate::code::InPlaceCode;
use crate::fault::Fault;

/// The most models in one shared model.
const MAX_SHARED_MODELS: usize = 16;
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

/// Parses the bytes of a shared model into the models that it holds.
pub(crate) fn parse_shared(bytes: &[u8]) -> Result<Vec<Model>, Fault> {
    let mut reader = BitReader::new(bytes);
    let count = reader.take_at_most(MAX_SHARED_MODELS, "too many models are shared")?;
    let models = (0..count)
        .map(|_| Model::parse(&mut reader))
        .collect::<Result<_, _>>()?;
    if reader.remaining() >= 8 {
        return Err(Fault::Damaged("a shared model has bytes after its end"));
    }
    Ok(models)
}

/// The bytes of a shared model that holds `models`, which are already written.
pub(crate) fn write_shared(models: &[BitWriter]) -> Vec<u8> {
    assert!(
        models.len() <= MAX_SHARED_MODELS,
        "too many models are shared"
    );
    let mut writer = BitWriter::new();
    writer.put_number(models.len() as u64);
    models.iter().for_each(|model| writer.append(model));
    writer.finish()
}
