//! Building each code, and timing and checking it.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use huffstore::code::{
    AlphabeticCode, Bits, CodeError, CompactCode, CompactOptions, Lengths, Limiter,
    MultiplicativeCode, PrefixCode, TableCode, TableDecoder,
};

use super::sample::Sample;
use crate::terminal::Progress;

/// The text is timed in pieces of this many values, and each piece's best pass counts, so that a
/// disturbance spoils little.
const PIECE: usize = 1 << 20;
const MAX_PASSES: usize = 5;
/// A code gets no further pass once it has taken this long.
const PATIENCE: Duration = Duration::from_secs(1);

pub const LIMITERS: [(&str, Limiter); 5] = [
    ("package-merge", Limiter::PackageMerge),
    ("milidiu-laber", Limiter::MilidiuLaber),
    ("increase", Limiter::Increase),
    ("increase-a", Limiter::IncreaseAll),
    ("balance", Limiter::Balance),
];

pub struct Parameters {
    pub epsilon: f64,
    pub factor: f64,
    pub compact: CompactOptions,
}

pub struct CodeFigures {
    pub name: &'static str,
    pub model_bytes: usize,
    pub stored_bytes: usize,
    pub bits_per_value: f64,
    pub encode_ns: f64,
    pub decode_ns: f64,
}

/// What each of [`LIMITERS`] gives at one limit.
pub struct LimitFigures {
    pub limit: u32,
    pub limiters: Vec<LimiterFigures>,
}

pub struct LimiterFigures {
    pub name: &'static str,
    pub bits_per_value: f64,
    pub build_ms: f64,
}

type Build<'a> = &'a dyn Fn() -> Result<Box<dyn PrefixCode>, CodeError>;

pub fn codes(sample: &Sample, parameters: &Parameters) -> Result<Vec<CodeFigures>> {
    let Sample {
        counts, optimal, ..
    } = sample;
    let additive = Lengths::additive(counts, parameters.epsilon)?;
    let table = |lengths, decoder| Ok(Box::new(TableCode::new(lengths, decoder)) as _);
    let compact =
        |lengths| Ok(Box::new(CompactCode::with_options(lengths, parameters.compact)) as _);
    let builders: [(_, Build); _] = [
        ("table", &|| table(optimal, TableDecoder::Sequential)),
        ("table-s", &|| table(optimal, TableDecoder::StartTable)),
        ("table-e", &|| table(optimal, TableDecoder::SymbolTable)),
        ("compact", &|| compact(optimal)),
        ("additive-table", &|| {
            table(&additive, TableDecoder::StartTable)
        }),
        ("additive-compact", &|| compact(&additive)),
        ("multiplicative", &|| {
            Ok(Box::new(MultiplicativeCode::new(
                counts,
                parameters.factor,
            )?))
        }),
        ("hu-tucker", &|| Ok(Box::new(AlphabeticCode::new(counts)?))),
    ];
    let progress = Progress::new(
        "timing codes",
        Some((builders.len() * sample.symbols.len()) as u64),
    );
    builders
        .iter()
        .map(|(name, build)| time(name, &*build()?, &sample.symbols, &progress))
        .collect()
}

fn time(
    name: &'static str,
    code: &dyn PrefixCode,
    symbols: &[u32],
    progress: &Progress,
) -> Result<CodeFigures> {
    let mut best = vec![(Duration::MAX, Duration::MAX); symbols.len().div_ceil(PIECE)];
    let (mut bits, mut decoded, mut payload_bits) = (Bits::new(), Vec::new(), 0);
    let started = Instant::now();
    for pass in 0..MAX_PASSES {
        for (piece, (encoding, decoding)) in symbols.chunks(PIECE).zip(&mut best) {
            bits.clear();
            decoded.clear();
            decoded.resize(piece.len(), u32::MAX);

            let start = Instant::now();
            code.encode(piece, &mut bits)?;
            let middle = Instant::now();
            code.decode(&mut bits.cursor(), &mut decoded)?;
            *decoding = middle.elapsed().min(*decoding);
            *encoding = (middle - start).min(*encoding);

            ensure!(
                decoded == piece,
                "the {name} code did not give back the values that it encoded"
            );
            if pass == 0 {
                payload_bits += bits.len();
                progress.advance(piece.len() as u64);
            }
        }
        if started.elapsed() > PATIENCE {
            break;
        }
    }
    let values = symbols.len() as f64;
    let (encoding, decoding): (Vec<_>, Vec<_>) = best.into_iter().unzip();
    let per_value = |times: &[Duration]| times.iter().sum::<Duration>().as_nanos() as f64 / values;
    Ok(CodeFigures {
        name,
        model_bytes: code.model_bytes(),
        stored_bytes: code.to_bytes().len(),
        bits_per_value: payload_bits as f64 / values,
        encode_ns: per_value(&encoding),
        decode_ns: per_value(&decoding),
    })
}

/// Tries every limit from the shortest possible to the length that Huffman's code reaches.
pub fn limiters(sample: &Sample) -> Result<Vec<LimitFigures>> {
    let least = sample.counts.len().next_power_of_two().ilog2().max(1);
    let limits = least..=sample.optimal.max_length();
    let progress = Progress::new(
        "limiting lengths",
        Some((limits.clone().count() * LIMITERS.len()) as u64),
    );
    let run = |limit, (name, limiter)| {
        let start = Instant::now();
        let lengths = Lengths::limited(&sample.counts, limit, limiter)?;
        let build_ms = start.elapsed().as_secs_f64() * 1e3;
        progress.advance(1);
        let bits_per_value =
            lengths.payload_bits(&sample.counts) as f64 / sample.symbols.len() as f64;
        Ok(LimiterFigures {
            name,
            bits_per_value,
            build_ms,
        })
    };
    limits
        .map(|limit| {
            let limiters = LIMITERS
                .into_iter()
                .map(|limiter| run(limit, limiter))
                .collect::<Result<_>>()?;
            Ok(LimitFigures { limit, limiters })
        })
        .collect()
}
