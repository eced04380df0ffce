//! Encoding a column, as its parts in one or more blocks.

mod choose;
mod divisor;
mod runs;
mod tokens;

use std::ops::Range;

use super::batch::{BlockPart, each_whole};
use super::cost::{Cost, size_in_file};
use super::known::{KnownModel, Purpose, Role};
use super::models::BatchModels;
use super::stream::{self, Tokens, chunks};
use super::tuning::Tuning;
use crate::bits::Cpu;
use crate::block::format::column::{ColumnParts, Content, Flags, Transform};
use crate::block::format::stream::StreamParts;
pub(super) use choose::ColumnInput;
use divisor::Divisor;
pub(super) use divisor::common_divisor;
use tokens::ColumnTokens;

impl<'a> ColumnInput<'a> {
    pub(super) fn new(items: &'a [u64], role: Role) -> Self {
        let content = match role {
            Role::Values | Role::Heads | Role::Scripts | Role::Inline | Role::Text => Content::Keys,
            Role::Gaps | Role::Lengths | Role::Presence => Content::Amounts,
        };
        Self { items, content }
    }

    fn best_flags(&self, tuning: &Tuning) -> Flags {
        self.choose_flags(std::slice::from_ref(&(0..self.items.len())), tuning)[0]
    }

    /// Whether the keys suit neither differences nor runs.
    pub(super) fn needs_no_stage(&self, tuning: &Tuning) -> bool {
        self.best_flags(tuning) == Transform::IDENTITY.flags
    }

    /// The best flags for a text column, in which copies do the work of run-length coding.
    pub(super) fn flags_for_copies(&self, tuning: &Tuning) -> Flags {
        Flags {
            runs: false,
            ..self.best_flags(tuning)
        }
    }

    /// The best transform of `segments` that has these `flags`.
    pub(super) fn transform(&self, flags: Flags, segments: &[Range<usize>]) -> Transform {
        let center = self.choose_center(segments, flags, std::iter::empty());
        Transform {
            flags,
            center,
            scale: common_scale(*self, flags, center, segments).max(1),
        }
    }

    /// Replaces `numbers` with what `transform` makes of the items in `range`.
    pub(super) fn numbers(
        &self,
        range: Range<usize>,
        transform: Transform,
        numbers: &mut Vec<u64>,
    ) {
        numbers.clear();
        self.append(range, transform.flags.delta, transform.center, numbers);
        Divisor::new(transform.scale).divide(numbers);
    }
}

/// Encodes each of `segments`, which are consecutive ranges of `items`, for one block or several.
pub(super) fn encode(
    items: &[u64],
    role: Role,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<ColumnParts>> {
    let input = ColumnInput::new(items, role);
    models.smallest(
        role,
        |models| encode_anew(input, role, segments, tuning, models),
        |id, known| {
            each_whole(segments, |items| {
                encode_by_rank(input, items, id, known, tuning)
            })
        },
        |column| size_in_file(&column.stream),
    )
}

/// Encodes one segment with the transform and the code of a `known` model, if they can represent all its items.
fn encode_by_rank(
    input: ColumnInput,
    segment: Range<usize>,
    id: usize,
    known: &KnownModel,
    tuning: &Tuning,
) -> Option<ColumnParts> {
    let (transform, before) = (known.purpose.transform, input.key_before(segment.start));
    let segments = [segment];
    let scale = common_scale(input, transform.flags, transform.center, &segments);
    scale.is_multiple_of(transform.scale).then_some(())?;
    let (tokens, mut buffer) = (ColumnTokens::new(input, transform, &segments)?, Vec::new());
    let tokens = tokens.get(0..tokens.len(), &mut buffer);
    let stream = known.encode_by_rank(id, tokens, tuning.miniblock_len)?;
    Some(ColumnParts::new(transform, before, tokens, stream))
}

/// Encodes `segments` with transforms that are chosen from their items, and not taken from a known model.
fn encode_anew(
    input: ColumnInput,
    role: Role,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<ColumnParts>> {
    let chosen = input.choose_flags(segments, tuning);
    let (mut parts, mut flags_done) = (Vec::new(), Vec::new());
    for (first, &flags) in chosen.iter().enumerate() {
        if flags_done.contains(&flags) {
            continue;
        }
        flags_done.push(flags);
        // Segments with the same flags get the same transform, so that they can share a model.
        let members: Vec<usize> = (first..chosen.len())
            .filter(|&segment| chosen[segment] == flags)
            .collect();
        let group: Vec<Range<usize>> = members
            .iter()
            .map(|&segment| segments[segment].clone())
            .collect();
        let encoded = encode_group(input, role, flags, &group, tuning, models);
        parts.extend(encoded.into_iter().map(|part| BlockPart {
            segment: members[part.segment],
            ..part
        }));
    }
    parts.sort_by_key(|part| part.segment);
    parts
}

/// Estimates the size of a column of `items` from a sample.
pub(super) fn estimate(items: &[u64], role: Role, tuning: &Tuning) -> Cost {
    ColumnInput::new(items, role).estimate(tuning)
}

/// Encodes `segments` with one transform.
fn encode_group(
    input: ColumnInput,
    role: Role,
    flags: Flags,
    segments: &[Range<usize>],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<ColumnParts>> {
    let known = models
        .reusable(role)
        .map(|(_, known)| known.purpose.transform);
    let known_centers = known
        .filter(|known| known.flags == flags)
        .map(|known| known.center);
    let center = input.choose_center(segments, flags, known_centers);
    let scale = common_scale(input, flags, center, segments);
    // If all steps equal the center, a constant stream is smaller than runs and quicker to read.
    let flags = Flags {
        runs: flags.runs && scale > 0,
        ..flags
    };
    let transform = Transform {
        flags,
        center,
        scale: scale.max(1),
    };
    let Some(tokens) = ColumnTokens::new(input, transform, segments) else {
        return encode_group(
            input,
            role,
            Flags {
                runs: false,
                ..flags
            },
            segments,
            tuning,
            models,
        );
    };
    let purpose = Purpose { role, transform };
    let mut next: Vec<usize> = segments.iter().map(|segment| segment.start).collect();
    let mut column_of = |part: BlockPart<StreamParts>, tokens: &[u64]| {
        let (segment, start) = (part.segment, next[part.segment]);
        let before = input.key_before(start);
        let parts = ColumnParts::new(transform, before, tokens, part.parts);
        next[segment] += parts.len;
        BlockPart {
            segment,
            items: start..next[segment],
            parts,
        }
    };
    stream::encode_then(
        &tokens,
        purpose,
        &tokens.segments,
        tuning,
        models,
        &mut column_of,
    )
}

/// The greatest common divisor of the steps' distances from `center`, or 0 if all steps equal it.
/// It is usually 1, and then the first few steps settle it.
fn common_scale(input: ColumnInput, flags: Flags, center: u64, segments: &[Range<usize>]) -> u64 {
    let (mut scale, mut numbers) = (0, Vec::new());
    for chunk in segments.iter().cloned().flat_map(chunks) {
        numbers.clear();
        scale = Cpu::detect().run(
            #[inline(always)]
            || {
                input.append(chunk, flags.delta, center, &mut numbers);
                common_divisor(scale, &numbers)
            },
        );
        if scale == 1 {
            break;
        }
    }
    scale
}
