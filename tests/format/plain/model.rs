//! Models: what each codeword stands for.

use super::bits::Bits;
use super::code::{Code, elias_fano};
use super::text::{self, Dictionary};
use super::{Feature, Tag, width};

pub struct Model {
    kind_bits: usize,
    prefix_width: usize,
    contexts: Vec<Context>,
}

struct Context {
    code: Code,
    symbols: Vec<Symbol>,
    range_count: usize,
}

struct Symbol {
    start: u64,
    extra_bits: usize,
    next_context: usize,
}

/// What a shared model holds: one of the two is empty.
pub struct Shared {
    pub models: Vec<Model>,
    pub dictionary: Dictionary,
}

pub fn shared(mut bits: Bits) -> Shared {
    let count = bits.count();
    assert!(count <= 16);
    let shared = Shared {
        models: (0..count).map(|_| Model::read(&mut bits)).collect(),
        dictionary: if count == 0 {
            text::dictionary(&mut bits)
        } else {
            Vec::new()
        },
    };
    bits.finish();
    shared
}

impl Model {
    pub fn read(bits: &mut Bits) -> Self {
        let (kind_bits, precision) = (bits.bits(2), bits.bits(3));
        let prefix_width = bits.tag(Tag::PrefixWidth) as usize;
        let count = bits.count() + 1;
        assert!(count <= 64 && count << prefix_width <= 65_536);
        bits.trace.meet_if(kind_bits > 0, Feature::KindBits);
        bits.trace.meet_if(count == 64, Feature::MostContexts);
        bits.trace.meet(Feature::KindWidth(kind_bits));
        let contexts = (0..count)
            .map(|_| Context::read(bits, kind_bits, precision, count))
            .collect();
        let model = Self {
            kind_bits: kind_bits as usize,
            prefix_width,
            contexts,
        };
        model.check_limits();
        model
    }

    fn check_limits(&self) {
        let is_single = self.contexts.len() == 1;
        let symbol_count: usize = self
            .contexts
            .iter()
            .map(|context| context.symbols.len())
            .sum();
        assert!((1..=if is_single { 131_072 } else { 65_535 }).contains(&symbol_count));
        let limit = if is_single && self.prefix_width >= 8 {
            24
        } else {
            self.prefix_width
        };
        for Context { code, symbols, .. } in &self.contexts {
            let longest = code.longest;
            assert!(longest <= limit);
            for (symbol, &length) in symbols.iter().zip(&code.lengths) {
                assert!(length <= self.prefix_width || symbol.extra_bits == 0);
            }
            for length in self.prefix_width + 1..longest {
                let count = code
                    .lengths
                    .iter()
                    .filter(|&&other| other == length)
                    .count();
                assert_eq!(count % (1 << (length - self.prefix_width)), 0);
            }
        }
    }

    pub fn miniblock(&self, bits: &mut Bits, len: usize) -> Vec<u64> {
        let mut context = &self.contexts[0];
        bits.trace
            .meet_if(self.contexts.len() > 1, Feature::SeveralContexts);
        bits.trace.meet(match context.range_count {
            0 => Feature::ExactAlphabet,
            count if count == context.symbols.len() => Feature::RangeAlphabet,
            _ => Feature::MixedAlphabet,
        });
        let token = |_| {
            let Some(number) = context.code.decode(bits) else {
                context = &self.contexts[0];
                return self.literal(bits);
            };
            bits.trace.meet_if(
                context.code.lengths[number] > self.prefix_width,
                Feature::LongCodewords,
            );
            let symbol = &context.symbols[number];
            context = &self.contexts[symbol.next_context];
            symbol.start.wrapping_add(bits.bits(symbol.extra_bits))
        };
        (0..len).map(token).collect()
    }

    fn literal(&self, bits: &mut Bits) -> u64 {
        assert!((0..self.prefix_width).all(|_| bits.bit()), "no codeword");
        let kind = bits.bits(self.kind_bits);
        bits.trace.meet(Feature::Literal);
        bits.trace.meet_if(kind > 0, Feature::LiteralWithKind);
        (kind << 60).wrapping_add(bits.signed())
    }
}

impl Context {
    fn read(bits: &mut Bits, kind_bits: u64, precision: u64, context_count: usize) -> Self {
        let code = Code::read(bits);
        let range_count = bits.count();
        let mut symbols = Vec::new();
        for index in elias_fano(bits, range_count) {
            bits.trace.meet_if(index % 2 == 1, Feature::NegativeRange);
            symbols.push(Symbol::range(index, kind_bits, precision));
        }
        let exact_count = code.lengths.len().checked_sub(range_count).unwrap();
        if exact_count > 0 {
            let least = bits.signed();
            let exact = |number| Symbol {
                start: least.wrapping_add(number),
                extra_bits: 0,
                next_context: 0,
            };
            symbols.extend(elias_fano(bits, exact_count).into_iter().map(exact));
        }
        if context_count > 1 {
            let mut next_context = 0;
            for symbol in &mut symbols {
                if bits.bit() {
                    next_context = bits.bits(width(context_count as u64 - 1)) as usize;
                }
                assert!(next_context < context_count);
                symbol.next_context = next_context;
            }
        }
        Self {
            code,
            symbols,
            range_count,
        }
    }
}

impl Symbol {
    fn range(index: u64, kind_bits: u64, precision: u64) -> Self {
        let magnitude_bits = if kind_bits == 0 { 63 } else { 59 };
        assert!(index < (magnitude_bits - precision + 1) << (precision + kind_bits + 1));
        let kind = index / 2 % (1 << kind_bits);
        let step = index >> (kind_bits + 1);
        let extra_bits = (step >> precision).saturating_sub(1);
        let low = (step - (extra_bits << precision)) << extra_bits;
        let offset = if index % 2 == 1 {
            (low + (1 << extra_bits)).wrapping_neg()
        } else {
            low
        };
        Self {
            start: (kind << 60).wrapping_add(offset),
            extra_bits: extra_bits as usize,
            next_context: 0,
        }
    }
}
