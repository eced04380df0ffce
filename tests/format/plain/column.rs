//! Columns: from tokens to keys or amounts.

use super::bits::Bits;
use super::model::Model;
use super::{Feature, Tag, stream};

const DELTA: u64 = 1;
const REPEATS: u64 = 2;
const FIRST_REPEAT: i64 = 1 << 60;

#[derive(Clone, Copy, PartialEq)]
enum Items {
    Keys,
    Amounts,
}

pub fn keys(bits: &mut Bits, shared: &[Model], len: usize) -> Vec<u64> {
    read(bits, shared, len, Items::Keys)
}

pub fn amounts(bits: &mut Bits, shared: &[Model], len: usize) -> Vec<u64> {
    read(bits, shared, len, Items::Amounts)
}

fn read(bits: &mut Bits, shared: &[Model], len: usize, items: Items) -> Vec<u64> {
    if len == 0 {
        return Vec::new();
    }
    let flags = bits.tag(Tag::ColumnFlags);
    let (delta, repeats) = (flags & DELTA != 0, flags & REPEATS != 0);
    assert!(delta || items == Items::Keys);
    bits.trace.meet(match items {
        Items::Keys => Feature::KeyFlags(flags),
        Items::Amounts => Feature::AmountRepeats(repeats.into()),
    });
    let (center, scale) = (bits.key(), bits.number().wrapping_add(1));
    bits.trace.meet_if(scale != 1, Feature::Scale);
    let before = (delta && items == Items::Keys).then(|| bits.key());
    let token_count = if repeats { bits.count() } else { len };
    assert!((1..=len).contains(&token_count));

    let mut runs = stream::read(bits, shared, token_count);
    if repeats {
        runs = runs.iter().map(|run| expand(run)).collect();
        bits.check_track("counts", runs.iter().map(|run| run.len() as u64));
    }
    if delta {
        let sum = |run: &Vec<u64>| run.iter().copied().fold(0, u64::wrapping_add);
        bits.check_track("sums", runs.iter().map(sum));
    }
    let numbers = runs.concat();
    assert_eq!(numbers.len(), len);
    let steps = numbers
        .into_iter()
        .map(|number| center.wrapping_add(scale.wrapping_mul(number)));
    match before {
        Some(before) => running_sums(before, steps),
        None => steps.collect(),
    }
}

fn expand(tokens: &[u64]) -> Vec<u64> {
    let mut numbers = Vec::new();
    for &token in tokens {
        match token as i64 {
            repeat @ FIRST_REPEAT.. => numbers.extend((FIRST_REPEAT..=repeat).map(|_| 0)),
            _ => numbers.push(token),
        }
    }
    numbers
}

pub fn running_sums(mut key: u64, steps: impl Iterator<Item = u64>) -> Vec<u64> {
    let add = |step| {
        key = key.wrapping_add(step);
        key
    };
    steps.map(add).collect()
}
