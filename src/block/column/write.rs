//! Encoding a column as the parts of one or more blocks.

use std::ops::Range;

use super::Content;
use super::fit::Input;
use super::transform::{Divisor, Form, Transform, common_divisor, count_repeats};
use crate::bits::{BitWriter, Cpu};
use crate::block::fields::{put_key, put_track};
use crate::block::model::Shelf;
use crate::block::settings::Tuning;
use crate::block::stream::{self, Part};

/// Encodes each of `stretches`, which follow each other through `numbers`, as one part or several.
pub(in crate::block) fn encode(
    numbers: &[u64],
    content: Content,
    stretches: &[Range<usize>],
    tuning: &Tuning,
    shelf: &mut Shelf,
) -> Vec<Part> {
    let input = Input { numbers, content };
    let forms = input.choose_forms(stretches, tuning);
    let (mut parts, mut forms_done) = (Vec::new(), Vec::new());
    for (first, &form) in forms.iter().enumerate() {
        if forms_done.contains(&form) {
            continue;
        }
        forms_done.push(form);
        // Stretches of one form have one transform, and may share a model.
        let members: Vec<usize> = (first..forms.len())
            .filter(|&stretch| forms[stretch] == form)
            .collect();
        let group: Vec<Range<usize>> = members
            .iter()
            .map(|&stretch| stretches[stretch].clone())
            .collect();
        let encoded = encode_group(input, form, &group, tuning, shelf);
        parts.extend(encoded.into_iter().map(|part| Part {
            stretch: members[part.stretch],
            ..part
        }));
    }
    parts.sort_by_key(|part| part.stretch);
    parts
}

fn encode_group(
    input: Input,
    form: Form,
    stretches: &[Range<usize>],
    tuning: &Tuning,
    shelf: &mut Shelf,
) -> Vec<Part> {
    let center = input.choose_center(stretches, form);
    let scale = common_scale(input, form, center, stretches);
    // Steps that all equal the center are cheapest, and quickest to read, as a constant.
    let form = Form {
        repeats: form.repeats && scale > 0,
        ..form
    };
    let transform = Transform {
        form,
        center,
        scale: scale.max(1),
    };
    let Some((tokens, token_stretches)) = Cpu::detect().run(
        #[inline(always)]
        || tokenize(input, &transform, stretches),
    ) else {
        return encode_group(
            input,
            Form {
                repeats: false,
                ..form
            },
            stretches,
            tuning,
            shelf,
        );
    };
    let mut parts = stream::encode(
        &tokens,
        transform.form.repeats.into(),
        &token_stretches,
        tuning,
        shelf,
    );

    let mut next: Vec<usize> = stretches.iter().map(|stretch| stretch.start).collect();
    for part in &mut parts {
        let tokens = &tokens[part.items.clone()];
        let (counts, sums) = Cpu::detect().run(
            #[inline(always)]
            || run_totals(tokens, &transform, tuning.run_len),
        );
        let start = next[part.stretch];
        let len = if transform.form.repeats {
            counts.iter().sum::<u64>() as usize
        } else {
            tokens.len()
        };
        next[part.stretch] += len;
        part.items = start..start + len;

        let mut writer = BitWriter::new();
        if len > 0 {
            transform.write(&mut writer);
            if transform.form.delta && input.content == Content::Keys {
                put_key(&mut writer, input.key_before(start));
            }
            if transform.form.repeats {
                writer.put_number(tokens.len() as u64);
            }
            writer.append(&part.bits);
            // Nothing starts after the last run, so its totals are not stored.
            for track in [counts, sums] {
                put_track(&mut writer, &track[..track.len().saturating_sub(1)]);
            }
        }
        part.bits = writer;
    }
    parts
}

/// The common divisor of all steps around `center`: 0 if none differs from it, and usually 1,
/// which the first few show.
fn common_scale(input: Input, form: Form, center: u64, stretches: &[Range<usize>]) -> u64 {
    const PIECE: usize = 1024;
    let pieces = stretches.iter().flat_map(|stretch| {
        stretch
            .clone()
            .step_by(PIECE)
            .map(|start| start..stretch.end.min(start + PIECE))
    });
    let (mut scale, mut numbers) = (0, Vec::new());
    for piece in pieces {
        numbers.clear();
        input.append(piece, form.delta, center, &mut numbers);
        scale = common_divisor(scale, &numbers);
        if scale == 1 {
            break;
        }
    }
    scale
}

/// The tokens of `stretches`, and where each stretch's are; `None` if they cannot have repeats.
#[inline(always)]
fn tokenize(
    input: Input,
    transform: &Transform,
    stretches: &[Range<usize>],
) -> Option<(Vec<u64>, Vec<Range<usize>>)> {
    let mut tokens = Vec::with_capacity(stretches.iter().map(Range::len).sum());
    let mut ranges = Vec::with_capacity(stretches.len());
    for stretch in stretches {
        let start = tokens.len();
        input.append(
            stretch.clone(),
            transform.form.delta,
            transform.center,
            &mut tokens,
        );
        Divisor::new(transform.scale).divide(&mut tokens[start..]);
        if transform.form.repeats {
            let len = count_repeats(&mut tokens[start..])?;
            tokens.truncate(start + len);
        }
        ranges.push(start..tokens.len());
    }
    Some((tokens, ranges))
}

/// For each run, how many numbers it has and their sum, as far as the form needs them.
#[inline(always)]
fn run_totals(tokens: &[u64], transform: &Transform, run_len: usize) -> (Vec<u64>, Vec<u64>) {
    let (mut counts, mut sums) = (Vec::new(), Vec::new());
    let Form { delta, repeats } = transform.form;
    if delta || repeats {
        for run in tokens.chunks(run_len) {
            let (mut sum, mut count) = (0u64, 0);
            for (number, times) in run.iter().map(|&token| transform.expand(token)) {
                (sum, count) = (sum.wrapping_add(number), count + times);
            }
            counts.extend(repeats.then_some(count));
            sums.extend(delta.then_some(sum));
        }
    }
    (counts, sums)
}
