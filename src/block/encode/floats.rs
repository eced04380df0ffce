//! Encoding a batch of floats as decimals, if that is smaller.

use std::cmp::Reverse;
use std::f64::consts::LOG2_10;

use super::batch::{Earlier, EncodedBatch};
use super::column::{common_divisor, estimate};
use super::known::Role;
use super::tuning::Tuning;
use crate::ValueType;
use crate::bits::Cpu;
use crate::block::format::decimals::{Decimals, Float, MAX_ULP_BITS, POWERS, Special};
use crate::block::settings::Settings;
use crate::integer::SIGN;

/// How many values choose the decimal places, and how many exceptions choose the specials.
const SAMPLE: usize = 1024;
/// About how many bits a float costs that keeps its own key among codes. Among differences it is
/// paid for twice.
const EXCEPTION_BITS: f64 = 96.0;

/// Has `encode` encode the `keys` of an entry of this type, or the codes of their decimals.
pub(crate) fn encode_as(
    value_type: ValueType,
    keys: &[u64],
    settings: &Settings,
    earlier: Earlier,
    encode: impl FnOnce(&[u64], Earlier) -> EncodedBatch,
) -> EncodedBatch {
    let coded = match value_type {
        ValueType::F32 => as_decimals::<f32>(keys, earlier.keys, settings),
        ValueType::F64 => as_decimals::<f64>(keys, earlier.keys, settings),
        _ => None,
    };
    let Some((decimals, stored)) = coded else {
        return encode(keys, earlier);
    };
    let (stored, keys) = stored.split_at(keys.len());
    let (mut batch, mut rest) = (encode(stored, Earlier { keys, ..earlier }), stored);
    for block in &mut batch.blocks {
        let own;
        (own, rest) = rest.split_at(block.shape.values as usize);
        let specials =
            (decimals.specials).map(|it| it.filter(|special| own.contains(&special.stored)));
        block.written.prepend(
            &Decimals {
                specials,
                ..decimals
            }
            .to_bytes(),
        );
        if block.shape.carried > 0 {
            decimals.restore(value_type, std::slice::from_mut(&mut block.carried_key));
        }
    }
    batch
}

/// The best decimals for `keys`, and the stored keys: first those of `keys`, and then those of `earlier`.
fn as_decimals<F: Float>(
    keys: &[u64],
    earlier: &[u64],
    settings: &Settings,
) -> Option<(Decimals, Vec<u64>)> {
    let (mut decimals, is_exact) = choose_places::<F>(keys, earlier)?;
    let mut stored = Vec::with_capacity(keys.len() + earlier.len());
    for keys in [keys, earlier] {
        Cpu::detect().run(
            #[inline(always)]
            || stored.extend(keys.iter().map(|&key| code_of::<F>(&decimals, key))),
        );
    }
    let (own, _) = stored.split_at_mut(keys.len());
    if own.contains(&NO_CODE) {
        choose_specials(&mut decimals, keys, own);
    }
    let all_keys = keys.iter().chain(earlier).enumerate();
    for ((at, &key), stored) in all_keys.zip(&mut stored) {
        if *stored == NO_CODE {
            // The earlier keys only train models, so they need not come back.
            *stored = exception::<F>(&decimals, key).or((at >= keys.len()).then_some(key))?;
        }
    }
    let bits = |keys| estimate(keys, Role::Values, &Tuning::new(settings));
    (is_exact || bits(&stored[..keys.len()]) < bits(keys)).then_some((decimals, stored))
}

/// Lies outside the window of codes.
const NO_CODE: u64 = 0;

#[inline(always)]
fn code_of<F: Float>(decimals: &Decimals, key: u64) -> u64 {
    // Adding this rounds to a whole number, which is then the mantissa's distance from this one's.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let rounded = F::from_key(key).into() * POWERS[decimals.places] + ROUNDER;
    let digits = rounded.to_bits().wrapping_sub(ROUNDER.to_bits());
    let decimal = SIGN ^ (digits << decimals.ulp_bits);
    let ulps = key.wrapping_sub(decimals.key_of_code::<F>(decimal));
    let code = decimal.wrapping_add(ulps);
    // All of the above is a guess. Only decoding the code proves it right.
    match F::is_code(code) & (decimals.key_of_code::<F>(code) == key) {
        true => code,
        false => NO_CODE,
    }
}

/// What is stored for a key that has no code; `None` if it would be taken for something else.
fn exception<F: Float>(decimals: &Decimals, key: u64) -> Option<u64> {
    let mut specials = decimals.specials.iter().flatten();
    if let Some(special) = specials.clone().find(|special| special.key == key) {
        return Some(special.stored);
    }
    (!F::is_code(key) && specials.all(|special| special.stored != key)).then_some(key)
}

/// The cheapest places for a sample, unless it is mostly of other floats, and whether all of it fits
/// them without ulps. The `earlier` keys take part, so that short appends keep to one choice.
fn choose_places<F: Float>(keys: &[u64], earlier: &[u64]) -> Option<(Decimals, bool)> {
    let sample = |keys: &[u64]| {
        // An odd step does not keep to one column of a matrix whose width is a power of two.
        let taken = keys.iter().step_by((keys.len() / SAMPLE) | 1);
        // NaNs, infinities and -0.0 will be specials, and zero has a code with any places.
        let is_telling = |&&key: &&u64| F::from_key(key).into().is_normal();
        Vec::from_iter(taken.filter(is_telling).copied())
    };
    let mut sample = [sample(keys), sample(earlier)].concat();
    sample.sort_unstable();
    // A frequent value gets a symbol of its own, which costs the same with any places. So it counts for less.
    let weighed = |equal: &[u64]| (equal[0], (equal.len() as f64).sqrt());
    let sample = Vec::from_iter(sample.chunk_by(|a, b| a == b).map(weighed));
    let total = sample.iter().map(|(_, weight)| weight).sum::<f64>();
    let mut best = (f64::INFINITY, Decimals::default(), 0.0);
    for places in 0..POWERS.len() {
        for ulp_bits in 0..=MAX_ULP_BITS {
            let bits = places as f64 * LOG2_10 + f64::from(ulp_bits);
            if bits >= best.0 {
                break;
            }
            let decimals = Decimals {
                places,
                ulp_bits,
                ..Decimals::default()
            };
            let missed = sample
                .iter()
                .filter(|(key, _)| code_of::<F>(&decimals, *key) == NO_CODE);
            let share = missed.map(|(_, weight)| weight).sum::<f64>() / total.max(1.0);
            let bits = bits * (1.0 - share) + EXCEPTION_BITS * share;
            if bits < best.0 {
                best = (bits, decimals, share);
            }
        }
    }
    let (_, decimals, missed_share) = best;
    (missed_share <= 0.5).then_some((decimals, missed_share == 0.0 && decimals.ulp_bits == 0))
}

/// Gives the most frequent of the `keys` without `codes` a place just below all codes, and on their
/// grid, so that they neither widen a column nor spoil its divisor.
fn choose_specials(decimals: &mut Decimals, keys: &[u64], codes: &[u64]) {
    let exceptions = keys.iter().zip(codes).filter(|&(_, &code)| code == NO_CODE);
    let step = (exceptions.clone().count() / SAMPLE) | 1;
    let mut sample = Vec::from_iter(exceptions.step_by(step).map(|(&key, _)| key));
    sample.sort_unstable();
    let mut groups = Vec::from_iter(sample.chunk_by(|a, b| a == b));
    groups.sort_by_key(|equal| Reverse(equal.len()));

    let codes = codes.iter().filter(|&&code| code != NO_CODE);
    let least = codes.clone().copied().min().unwrap_or(SIGN);
    let grid = common_divisor(0, &Vec::from_iter(codes.map(|code| code - least))).max(1);
    for ((slot, equal), below) in decimals.specials.iter_mut().zip(groups).zip(1..) {
        *slot = Some(Special {
            stored: least - below * grid,
            key: equal[0],
        });
    }
}
