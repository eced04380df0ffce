//! Encoding tokens as the streams of one or more blocks.

mod alphabet;
mod contexts;
mod cuts;
mod interner;
mod sharing;

use std::ops::Range;

use super::batch::SharedModelBuilder;
use super::codebook::{Codebook, ContextHistogram};
use super::tuning::Tuning;
use crate::bits::BitWriter;
use crate::block::format::fields::Span;
use crate::block::format::stream::{ModelPlace, StreamParts, put_packed};
use alphabet::Symbolized;
use cuts::{CoderChoice, Cut};
use sharing::Sharing;

/// Fewer tokens than this, all of one kind, cannot pay for a model.
const FEWEST_CODED: usize = 24;

/// The part of a stream or a column that goes into one block.
#[derive(Debug)]
pub(super) struct BlockPart {
    /// The number of the segment that it was cut from.
    pub(super) segment: usize,
    /// Which of all the tokens or items it holds.
    pub(super) items: Range<usize>,
    pub(super) bits: BitWriter,
    pub(super) uses_shared: bool,
}

/// Encodes each of `segments`, which are consecutive ranges of `tokens`, for one block or several.
/// The tokens have up to `2^kind_bits` kinds.
pub(super) fn encode(
    tokens: &[u64],
    kind_bits: u32,
    segments: &[Range<usize>],
    tuning: &Tuning,
    shared: &mut SharedModelBuilder,
) -> Vec<BlockPart> {
    let is_constant = tokens.iter().all(|&token| token == tokens[0]);
    if is_constant || kind_bits == 0 && tokens.len() < FEWEST_CODED {
        let pack = |(segment, items): (usize, &Range<usize>)| {
            let bits = packed(
                &tokens[items.clone()],
                Span::of(&tokens[items.clone()]),
                tuning.run_len,
            );
            BlockPart {
                segment,
                items: items.clone(),
                bits,
                uses_shared: false,
            }
        };
        return segments.iter().enumerate().map(pack).collect();
    }

    let candidates = Symbolized::candidates(tokens, kind_bits, tuning.least_gain);
    let (symbolized, mut sharing) = Sharing::choose(candidates, segments, tuning);
    let cuts = sharing.plan(&symbolized, tokens, segments, tuning);
    let sharers = cuts
        .iter()
        .filter(|cut| cut.coder == CoderChoice::Shared)
        .count();
    let mut shared_codebook = Codebook::new(&symbolized.alphabet, tuning.limit_loss);
    let model;
    // A model that only one block uses is stored in that block.
    let shared_place = match sharers {
        0 => None,
        1 => {
            model = sharing.fit(&symbolized, &mut shared_codebook);
            Some(ModelPlace::Own(&model))
        }
        _ => Some(ModelPlace::Shared(
            shared.add(sharing.fit(&symbolized, &mut shared_codebook)),
        )),
    };

    let mut own = OwnModels::new(&symbolized, tuning);
    let write = |cut: Cut| {
        let items = &tokens[cut.tokens.clone()];
        let pairs = &symbolized.ids[cut.tokens.clone()];
        let coded = match cut.coder {
            CoderChoice::Packed => None,
            CoderChoice::Own => Some(own.encode(items, pairs)),
            CoderChoice::Shared => shared_place
                .map(|place| coded(place, &shared_codebook, items, pairs, tuning.run_len)),
        };
        // The choice rested on estimates. Fall back on packing if that turns out no larger.
        let coded = coded.filter(|bits| bits.len() < items.len() * cut.span.width() as usize);
        let uses_shared = coded.is_some() && cut.coder == CoderChoice::Shared && sharers > 1;
        let bits = coded.unwrap_or_else(|| packed(items, cut.span, tuning.run_len));
        BlockPart {
            segment: cut.segment,
            items: cut.tokens,
            bits,
            uses_shared,
        }
    };
    cuts.into_iter().map(write).collect()
}

fn packed(tokens: &[u64], span: Span, run_len: usize) -> BitWriter {
    let mut writer = BitWriter::new();
    put_packed(&mut writer, tokens, span, run_len);
    writer
}

fn coded(
    model: ModelPlace,
    codebook: &Codebook,
    tokens: &[u64],
    pairs: &[u32],
    run_len: usize,
) -> BitWriter {
    let (mut payload, mut writer) = (BitWriter::new(), BitWriter::new());
    let run_sizes = codebook.write(&mut payload, tokens, pairs, run_len);
    let stream = StreamParts {
        model,
        run_len,
        payload: &payload,
        run_sizes: &run_sizes,
    };
    stream.write(&mut writer);
    writer
}

/// Writes blocks that each have a model of their own.
struct OwnModels<'a> {
    codebook: Codebook<'a>,
    /// How often the current block has each id. All zero between blocks.
    counts: Vec<u32>,
    /// A bit for each id that the current block has. Scanning these lists the ids in order without
    /// a pass over all counts.
    seen: Vec<u64>,
    /// Masking a pair with this gives its id.
    id_mask: u32,
    run_len: usize,
}

impl<'a> OwnModels<'a> {
    fn new(symbolized: &'a Symbolized, tuning: &Tuning) -> Self {
        let symbols = symbolized.counts.len();
        Self {
            codebook: Codebook::new(&symbolized.alphabet, tuning.limit_loss),
            counts: vec![0; symbols],
            seen: vec![0; symbols.div_ceil(64)],
            id_mask: symbolized.alphabet.row_len() as u32 - 1,
            run_len: tuning.run_len,
        }
    }

    fn encode(&mut self, tokens: &[u64], pairs: &[u32]) -> BitWriter {
        let ids: Vec<u32> = pairs.iter().map(|pair| pair & self.id_mask).collect();
        for &id in &ids {
            self.counts[id as usize] += 1;
            self.seen[id as usize / 64] |= 1 << (id % 64);
        }
        let mut histogram = ContextHistogram::default();
        for (word, first) in self.seen.iter_mut().zip((0..).step_by(64)) {
            while *word != 0 {
                let id = first + word.trailing_zeros();
                histogram.ids.push(id);
                histogram
                    .counts
                    .push(std::mem::take(&mut self.counts[id as usize]).into());
                *word &= *word - 1;
            }
        }
        let model = self.codebook.fit(&[histogram], |_, _| 0);
        coded(
            ModelPlace::Own(&model),
            &self.codebook,
            tokens,
            &ids,
            self.run_len,
        )
    }
}
