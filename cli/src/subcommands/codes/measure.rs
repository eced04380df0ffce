//! Building each code, and timing and checking it.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use huffstore::code::{
    AlphabeticCode, Bits, CompactCode, CompactOptions, Lengths, Limiter, MultiplicativeCode,
    PrefixCode, TableCode, TableDecoder,
};
use serde::Serialize;

use super::symbols::{Statistics, SymbolText};
use crate::basics::terminal::Progress;

/// The text is timed in pieces of this many values.
const PIECE: usize = 1 << 20;
const MAX_PASSES: usize = 8;
/// A code gets no further pass once it has taken this long.
const PATIENCE: Duration = Duration::from_secs(2);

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

#[derive(Serialize)]
pub struct CodeFigures {
    pub name: &'static str,
    pub model_bytes: usize,
    pub stored_bytes: usize,
    pub bits_per_value: f64,
    /// The bits over the entropy as a share of it, unless that is zero.
    pub redundancy: Option<f64>,
    pub encode_ns: f64,
    pub decode_ns: f64,
}

/// What one of [`LIMITERS`] gives at one limit.
#[derive(Serialize)]
pub struct LimiterFigures {
    pub name: &'static str,
    pub limit: u32,
    pub bits_per_value: f64,
    pub build_ms: f64,
}

/// One code and its times so far.
struct CodeTrial {
    name: &'static str,
    code: Box<dyn PrefixCode>,
    /// For each piece, the best time to encode it and the best to decode it.
    best: Vec<[Duration; 2]>,
    payload_bits: u64,
    spent: Duration,
}

/// Times all the codes. They take turns, and only the fastest pass over each piece counts, so that
/// a moment of load on the machine does not count against one code.
pub fn codes(text: &SymbolText, parameters: &Parameters) -> Result<Vec<CodeFigures>> {
    let building = Progress::new("building codes", None);
    let SymbolText {
        symbols,
        counts,
        optimal,
    } = text;
    let additive = Lengths::additive(counts, parameters.epsilon)?;
    let table = |lengths, decoder| Box::new(TableCode::new(lengths, decoder));
    let compact = |lengths| Box::new(CompactCode::with_options(lengths, parameters.compact));
    let mut trials = [
        CodeTrial::new("table", table(optimal, TableDecoder::Sequential)),
        CodeTrial::new("table-s", table(optimal, TableDecoder::StartTable)),
        CodeTrial::new("table-e", table(optimal, TableDecoder::SymbolTable)),
        CodeTrial::new("compact", compact(optimal)),
        CodeTrial::new("additive-table", table(&additive, TableDecoder::StartTable)),
        CodeTrial::new("additive-compact", compact(&additive)),
        CodeTrial::new(
            "multiplicative",
            Box::new(MultiplicativeCode::new(counts, parameters.factor)?),
        ),
        CodeTrial::new("hu-tucker", Box::new(AlphabeticCode::new(counts)?)),
    ];
    building.finish();

    let progress = Progress::new("timing codes", Some((MAX_PASSES * trials.len()) as u64));
    for _ in 0..MAX_PASSES {
        for trial in &mut trials {
            if trial.spent < PATIENCE {
                trial.pass(symbols)?;
            }
            progress.advance(1);
        }
    }
    let statistics = text.statistics();
    Ok(trials.map(|trial| trial.figures(&statistics)).into())
}

impl CodeTrial {
    fn new(name: &'static str, code: Box<dyn PrefixCode>) -> Self {
        Self {
            name,
            code,
            best: Vec::new(),
            payload_bits: 0,
            spent: Duration::ZERO,
        }
    }

    /// Encodes and decodes all of `symbols`, and checks that they come back.
    fn pass(&mut self, symbols: &[u32]) -> Result<()> {
        self.best
            .resize(symbols.len().div_ceil(PIECE), [Duration::MAX; 2]);
        self.payload_bits = 0;
        let (mut bits, mut decoded) = (Bits::new(), Vec::new());
        // Untimed, so that the stream's memory is allocated before the clock runs.
        self.code
            .encode(&symbols[..symbols.len().min(PIECE)], &mut bits)?;
        for (piece, [encoding, decoding]) in symbols.chunks(PIECE).zip(&mut self.best) {
            bits.clear();
            decoded.clear();
            decoded.resize(piece.len(), u32::MAX);

            let start = Instant::now();
            self.code.encode(piece, &mut bits)?;
            let middle = Instant::now();
            self.code.decode(&mut bits.cursor(), &mut decoded)?;
            let end = Instant::now();

            ensure!(
                decoded == piece,
                "the {} code did not give back the values that it encoded",
                self.name
            );
            *encoding = (middle - start).min(*encoding);
            *decoding = (end - middle).min(*decoding);
            self.spent += end - start;
            self.payload_bits += bits.len();
        }
        Ok(())
    }

    fn figures(&self, statistics: &Statistics) -> CodeFigures {
        let (values, entropy) = (statistics.values as f64, statistics.entropy);
        let bits_per_value = self.payload_bits as f64 / values;
        let [encode_ns, decode_ns] = [0, 1].map(|direction| {
            let total: Duration = self.best.iter().map(|times| times[direction]).sum();
            total.as_nanos() as f64 / values
        });
        CodeFigures {
            name: self.name,
            model_bytes: self.code.model_bytes(),
            stored_bytes: self.code.to_bytes().len(),
            bits_per_value,
            redundancy: (entropy > 0.0).then(|| statistics.excess(bits_per_value) / entropy),
            encode_ns,
            decode_ns,
        }
    }
}

/// Tries each limiter at every limit, from the shortest possible to the length that Huffman's code reaches.
pub fn limiters(text: &SymbolText) -> Result<Vec<LimiterFigures>> {
    let least = text.counts.len().next_power_of_two().ilog2().max(1);
    let limits = least..=text.optimal.max_length();
    let progress = Progress::new(
        "limiting lengths",
        Some((limits.clone().count() * LIMITERS.len()) as u64),
    );
    let mut figures = Vec::new();
    for (limit, (name, limiter)) in limits.flat_map(|limit| LIMITERS.map(|of| (limit, of))) {
        let start = Instant::now();
        let lengths = Lengths::limited(&text.counts, limit, limiter)?;
        let build_ms = start.elapsed().as_secs_f64() * 1e3;
        progress.advance(1);
        figures.push(LimiterFigures {
            limit,
            name,
            bits_per_value: lengths.payload_bits(&text.counts) as f64 / text.symbols.len() as f64,
            build_ms,
        });
    }
    Ok(figures)
}
