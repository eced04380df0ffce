//! Encoding tokens as the streams of one or more blocks.

mod alphabet;
mod contexts;
mod counting;
mod interner;
mod reuse;
mod sharing;
mod splits;
mod tokens;

use std::ops::Range;

use super::batch::{BlockPart, each_whole};
use super::codebook::{Codebook, ContextHistogram, Fitting};
use super::cost::{BLOCK_BITS, Cost, size_in_file};
use super::known::{Purpose, Role};
use super::models::{BatchModels, Mode};
use super::tuning::Tuning;
use crate::bits::BitWriter;
use crate::block::format::stream::{CoderParts, StreamParts};
use alphabet::Symbolized;
use counting::count_into;
use reuse::Contest;
use sharing::Sharing;
use splits::{CoderChoice, Split, SplitTree};
pub(super) use tokens::{Tokens, chunks};
use tokens::{is_constant, span_of};

/// Fewer tokens than this, all of one kind, cannot pay for a model.
const FEWEST_CODED: usize = 24;

/// Encodes each of `segments`, which are consecutive ranges of `tokens`, for one block or several.
pub(super) fn encode(
    tokens: &[u64],
    role: Role,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<StreamParts>> {
    let (purpose, as_it_is) = (Purpose::plain(role), &mut |part, _: &_| part);
    encode_then(&tokens, purpose, segments, tuning, models, as_it_is)
}

/// As [`encode`], but a short batch also tries the known models by rank. It must not split `segments`.
pub(super) fn encode_or_rank(
    tokens: &[u64],
    role: Role,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<StreamParts>> {
    models.smallest(
        role,
        |models| encode(tokens, role, segments, tuning, models),
        |id, known| {
            each_whole(segments, |range| {
                known.encode_by_rank(id, &tokens[range], tuning.miniblock_len)
            })
        },
        size_in_file,
    )
}

/// Makes the final form of a part, given its tokens.
type Finish<'a, T> = &'a mut dyn FnMut(BlockPart<StreamParts>, &[u64]) -> T;

/// As [`encode`], but gives each part to `finish` while its tokens are at hand.
pub(super) fn encode_then<T>(
    tokens: &dyn Tokens,
    purpose: Purpose,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
    finish: Finish<T>,
) -> Vec<T> {
    if is_constant(tokens) || purpose.kind_bits() == 0 && tokens.len() < FEWEST_CODED {
        return pack(tokens, segments, tuning, finish);
    }

    let candidates = Symbolized::candidates(tokens, purpose.kind_bits(), tuning.min_gain);
    // The miniblock length must be known before contexts are chosen, so it follows the candidate that is
    // smallest without contexts.
    let smallest = candidates.iter().min_by(|a, b| a.bits.total_cmp(&b.bits));
    let is_large = smallest.is_some_and(Symbolized::has_large_alphabet);
    let tuning = &match purpose.role {
        Role::Values if is_large => tuning.for_large_alphabet(),
        _ => *tuning,
    };
    let (mut symbolized, mut sharing) = Sharing::choose(candidates, segments, tuning);
    let fitting = |is_shared| Fitting {
        limit_loss: tuning.limit_loss,
        is_shared,
    };
    let mut codebook = Codebook::new(&symbolized.alphabet);
    if models.mode == Mode::Training && symbolized.fits_one_model() {
        models.add(purpose, &sharing.fit(&mut codebook, fitting(true)));
        return pack(tokens, segments, tuning, finish);
    }

    let known: Vec<_> = (models.reusable(purpose.role))
        .filter(|(_, known)| known.purpose == purpose)
        .collect();
    if !known.is_empty() && symbolized.fits_one_model() {
        let contest = Contest {
            fresh_model_bits: sharing.fit(&mut codebook, fitting(true)).len(),
            transitions: &mut symbolized.ids,
            segments,
            sharing: &sharing,
            fresh: &codebook,
            tuning,
        };
        if let Some(bound) = contest.winner(known.into_iter()) {
            let tree = SplitTree::new(tokens, segments, &symbolized, &bound.prices, tuning);
            let shared = (&bound.codebook, &mut || CoderParts::Shared(bound.id));
            return write(
                tree.cheapest(true).splits,
                tokens,
                &symbolized,
                shared,
                tuning,
                finish,
            );
        }
    }

    let splits = sharing.plan(&symbolized, tokens, segments, tuning);
    let sharers = splits.iter().filter(|split| split.is_shared()).count();
    let mut model = match sharers {
        0 => BitWriter::new(),
        _ => sharing.fit(&mut codebook, fitting(sharers > 1)),
    };
    // A model that only one block uses is stored in that block.
    let id = (sharers > 1).then(|| models.add(purpose, &model));
    let mut coder = || {
        id.map_or_else(
            || CoderParts::Own(std::mem::take(&mut model)),
            CoderParts::Shared,
        )
    };
    write(
        splits,
        tokens,
        &symbolized,
        (&codebook, &mut coder),
        tuning,
        finish,
    )
}

/// Packs each of `segments` as one block.
fn pack<T>(
    tokens: &dyn Tokens,
    segments: &[Range<usize>],
    tuning: &Tuning,
    finish: Finish<T>,
) -> Vec<T> {
    let mut buffer = Vec::new();
    let pack = |(segment, items): (usize, Range<usize>)| {
        let span = span_of(tokens, items.clone());
        let tokens = tokens.get(items.clone(), &mut buffer);
        let part = BlockPart {
            segment,
            items,
            parts: StreamParts::packed(tokens, span, tuning.miniblock_len),
        };
        finish(part, tokens)
    };
    segments.iter().cloned().enumerate().map(pack).collect()
}

/// Writes each of `splits`. Blocks with the shared model take their codewords from `shared`, and their
/// coder from `shared_coder`.
fn write<T>(
    splits: Vec<Split>,
    tokens: &dyn Tokens,
    symbolized: &Symbolized,
    (shared, shared_coder): (&Codebook, &mut impl FnMut() -> CoderParts),
    tuning: &Tuning,
    finish: Finish<T>,
) -> Vec<T> {
    let (mut own, mut buffer) = (OwnModels::new(symbolized, tuning), Vec::new());
    let write = |split: Split| {
        let items = tokens.get(split.tokens.clone(), &mut buffer);
        let transitions = &symbolized.ids[split.tokens.clone()];
        let coded = match split.coder {
            CoderChoice::Packed => None,
            CoderChoice::Own => Some(own.encode(items, transitions)),
            CoderChoice::Shared => {
                Some(shared.write(shared_coder(), items, transitions, tuning.miniblock_len))
            }
        };
        // The choice rested on estimates. Fall back on packing if that turns out no larger.
        let packed_bits = (items.len() * split.span.width() as usize) as Cost + BLOCK_BITS;
        let part = BlockPart {
            segment: split.segment,
            items: split.tokens,
            parts: (coded.filter(|coded| size_in_file(coded) < packed_bits))
                .unwrap_or_else(|| StreamParts::packed(items, split.span, tuning.miniblock_len)),
        };
        finish(part, items)
    };
    splits.into_iter().map(write).collect()
}

/// Writes blocks that each have a model of their own.
struct OwnModels<'a> {
    codebook: Codebook<'a>,
    /// How often the current block has each id. All zero between blocks.
    counts: Vec<u32>,
    /// A bit for each id that the current block has. Scanning the bits gives the ids in order
    /// without a pass over all counts.
    seen: Vec<u64>,
    tuning: &'a Tuning,
}

impl<'a> OwnModels<'a> {
    fn new(symbolized: &'a Symbolized, tuning: &'a Tuning) -> Self {
        let symbols = symbolized.counts.len();
        Self {
            codebook: Codebook::new(&symbolized.alphabet),
            counts: vec![0; symbols],
            seen: vec![0; symbols.div_ceil(64)],
            tuning,
        }
    }

    fn encode(&mut self, tokens: &[u64], transitions: &[u32]) -> StreamParts {
        let id_mask = self.codebook.alphabet.row_len() as u32 - 1;
        let ids = Vec::from_iter(transitions.iter().map(|transition| transition & id_mask));
        count_into(&mut self.counts, &ids);
        let mut see =
            |id: usize, is_seen: bool| self.seen[id / 64] |= u64::from(is_seen) << (id % 64);
        if self.counts.len() < ids.len() {
            (self.counts.iter().enumerate()).for_each(|(id, &count)| see(id, count > 0));
        } else {
            ids.iter().for_each(|&id| see(id as usize, true));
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
        let fitting = Fitting {
            limit_loss: self.tuning.limit_loss,
            is_shared: false,
        };
        let model = self.codebook.fit(&[histogram], |_, _| 0, fitting);
        (self.codebook).write(
            CoderParts::Own(model),
            tokens,
            &ids,
            self.tuning.miniblock_len,
        )
    }
}
