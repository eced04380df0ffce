//! Sequences of calls to a writer, drawn from arbitrary bytes and mirrored in the model.

use super::edits::edit;
use super::model::{Expected, is_increasing};
use crate::bits::width;
use crate::integer::Keyed;
use crate::testing::Random;
use crate::{
    Error, IntegerType, Preset, Result, Value, ValueType, Writer, WriterOptions, with_type,
    with_value_type,
};

/// A fuzzer's input, read as a series of choices. Past its end every choice is the first.
pub(super) struct Choices<'a>(pub(super) &'a [u8]);

impl Choices<'_> {
    pub(super) fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub(super) fn number(&mut self, bytes: u32) -> u64 {
        (0..bytes).fold(0, |number, _| number << 8 | u64::from(self.byte()))
    }

    /// Any number below `len`, from as few bytes as can give them all.
    pub(super) fn index(&mut self, len: usize) -> usize {
        self.number(width(len as u64 - 1).div_ceil(8).max(1)) as usize % len
    }

    pub(super) fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.index(options.len())]
    }

    /// Changes `bytes` where and how the rest of the input says.
    pub(super) fn mutate(&mut self, bytes: &mut [u8]) {
        while !self.0.is_empty() && !bytes.is_empty() {
            let at = self.index(bytes.len());
            for byte in bytes[at..].iter_mut().take(self.one_of(&[1, 1, 2, 8])) {
                *byte ^= self.byte();
            }
        }
    }

    pub(super) fn value_type(&mut self) -> ValueType {
        use {IntegerType::*, ValueType::*};
        match usize::from(self.byte()) {
            byte @ ..200 => [U32, I64, U8, U64, I16, U16, I8, I32][byte % 8].into(),
            byte => [F64, F32, F64, F32, Bool][byte % 5],
        }
    }

    /// Options, and about how many values take as long to encode with them as a few short blocks do.
    pub(super) fn options(&mut self) -> (WriterOptions, u32) {
        let preset = self.one_of(&[Preset::Default, Preset::Fast, Preset::Small]);
        let options = WriterOptions::new().threads(1).preset(preset);
        match self.one_of(&[0, 0, 1, 3, 64, 1_000]) {
            0 => (options, 256),
            len => (options.block_len(len), 256.min(8 * len)),
        }
    }

    /// Up to `max_len` keys of a type: in a pattern, or taken from the input one by one.
    pub(super) fn keys(&mut self, value_type: ValueType, max_len: u64) -> Vec<u64> {
        let len = (self.number(2) % (max_len + 1)) >> self.one_of(&[0, 0, 3, 6]);
        let kind = usize::from(self.byte()) % (PatternKind::ALL.len() + 1);
        let (spread_bits, seed) = (self.byte() % 64 + 1, self.number(1));
        if let Some(&kind) = PatternKind::ALL.get(kind) {
            return Pattern {
                kind,
                spread_bits,
                seed,
            }
            .keys(value_type, len);
        }
        let (least, most) = value_type.keys().into_inner();
        (0..len)
            .map(|_| least + (self.number(value_type.integer_type().bits() / 8) & (most - least)))
            .collect()
    }

    pub(super) fn operations(&mut self, max_len: u64) -> impl Iterator<Item = Operation> {
        std::iter::from_fn(move || (!self.0.is_empty()).then(|| self.operation(max_len)))
    }

    pub(super) fn operation(&mut self, max_len: u64) -> Operation {
        let call = match self.byte() % 16 {
            0..=2 => return Operation::Commit,
            3 => return Operation::Reopen,
            4 => Call::Remove,
            5..=7 => Call::Extend,
            8..=10 => Call::Push,
            11 | 12 => Call::PushSorted,
            13 => Call::PushSimilar(self.byte()),
            _ => Call::ExtendLast,
        };
        let value_type = self.value_type();
        let call = if call == Call::PushSorted && !value_type.has_sorted_lists() {
            Call::Push
        } else {
            call
        };
        let is_lists = match call {
            Call::Remove => self.one_of(&[false, true]),
            call => call != Call::Extend,
        };
        Operation::Change(Change {
            call,
            name: format!(
                "{value_type} {}",
                if is_lists { "lists" } else { "sequence" }
            ),
            value_type,
            keys: self.keys(value_type, max_len),
        })
    }
}

pub(super) fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut random = Random::new(seed);
    (0..len).map(|_| random.next() as u8).collect()
}

/// `count` operations on short lists, and a commit.
pub(super) fn random_operations(seed: u64, count: usize) -> Vec<Operation> {
    let bytes = random_bytes(seed, 200 * count);
    let mut choices = Choices(&bytes);
    Vec::from_iter(
        choices
            .operations(40)
            .take(count)
            .chain([Operation::Commit]),
    )
}

/// `count` commits, each of which adds `len` skewed values to a sequence and a few to sorted lists.
/// The last value of all is far from every other.
pub(super) fn short_commits(count: u64, len: u64) -> Vec<Operation> {
    let change = |call, name: &str, keys| {
        Operation::Change(Change {
            call,
            name: name.to_owned(),
            value_type: IntegerType::U32.into(),
            keys,
        })
    };
    let commit = |seed| {
        let pattern = Pattern {
            kind: PatternKind::MostlySmall,
            spread_bits: 6,
            seed,
        };
        let mut values = pattern.keys(IntegerType::U32, len);
        // A model leaves room for literals only if it has seen a rare value.
        if seed == 0 {
            values[0] = 300;
        }
        if seed + 1 == count {
            values[len as usize - 1] = 4_000_000_000;
        }
        let call = [Call::PushSorted, Call::PushSorted, Call::ExtendLast][seed as usize % 3];
        [
            change(Call::Extend, "sequence", values),
            change(call, "lists", vec![10 * seed, 10 * seed + 3]),
            Operation::Commit,
        ]
    };
    (0..count).flat_map(commit).collect()
}

/// The kinds of data that blocks have a choice for.
#[derive(Clone, Copy)]
pub(super) enum PatternKind {
    Constant,
    Uniform,
    MostlySmall,
    SmallGaps,
    Intervals,
    Timestamps,
    Extremes,
    FewDistinct,
    FewDistinctAndOutliers,
    MostlyOnes,
    /// Each value nearly follows from the one before, which calls for contexts.
    Markov,
    /// A few phrases of a few letters, in any order.
    Phrases,
    Periodic,
}

impl PatternKind {
    pub(super) const ALL: [Self; 13] = {
        use PatternKind::*;
        [
            Constant,
            Uniform,
            MostlySmall,
            SmallGaps,
            Intervals,
            Timestamps,
            Extremes,
            FewDistinct,
            FewDistinctAndOutliers,
            MostlyOnes,
            Markov,
            Phrases,
            Periodic,
        ]
    };
}

/// A recipe for keys of any type.
pub(super) struct Pattern {
    pub(super) kind: PatternKind,
    /// How many bits the random parts have.
    pub(super) spread_bits: u8,
    pub(super) seed: u64,
}

impl Pattern {
    pub(super) fn keys(&self, value_type: impl Into<ValueType>, len: u64) -> Vec<u64> {
        let value_type = value_type.into();
        let (least, most) = value_type.keys().into_inner();
        let (span, spread) = (most - least, u64::MAX >> (64 - self.spread_bits));
        let mut random = Random::new(self.seed);
        let mut previous = random.next() & spread;
        let mut phrase = 0;
        let next = |at: u64| {
            let noise = random.next();
            let scattered = |number: u64| Random::new(number).next();
            let skewed = (noise & spread) >> random.below(self.spread_bits.into());
            let frequent = Random::new(noise.trailing_zeros().into()).next() & spread;
            previous = match self.kind {
                PatternKind::Constant => previous,
                PatternKind::Uniform => noise & spread,
                PatternKind::MostlySmall => skewed,
                PatternKind::SmallGaps => previous.wrapping_add(1 + noise % 9),
                PatternKind::Intervals => previous.wrapping_add(if noise.is_multiple_of(16) {
                    2 + skewed / 2
                } else {
                    1
                }),
                PatternKind::Timestamps => {
                    previous.wrapping_add((noise % 7).wrapping_sub(3).wrapping_mul(60))
                }
                PatternKind::Extremes => [0, 1, span / 2, span / 2 + 1, span][noise as usize % 5],
                PatternKind::FewDistinct => frequent,
                PatternKind::FewDistinctAndOutliers => {
                    [frequent, skewed][usize::from(noise.is_multiple_of(5))]
                }
                PatternKind::MostlyOnes => [1, skewed][usize::from(noise.is_multiple_of(12))],
                PatternKind::Markov => (previous % 11 * 5 + noise % 2) % 11,
                PatternKind::Phrases => {
                    phrase = if at.is_multiple_of(8) {
                        noise % 12
                    } else {
                        phrase
                    };
                    scattered(scattered(8 * phrase + at % 8) % 6) & spread
                }
                PatternKind::Periodic if noise.is_multiple_of(50) => skewed,
                PatternKind::Periodic => scattered(at % 41) & spread,
            };
            // Floats are mostly decimals: exact ones, or products that may miss by a little.
            let digits = previous.cast_signed() as f64 - 300.0;
            let decimal = [digits / 100.0, digits * 0.1][self.seed as usize % 2];
            match value_type {
                _ if self.seed % 8 == 7 || scattered(previous) % 32 == 0 => {
                    least + (previous & span)
                }
                ValueType::F32 => (decimal as f32).to_key(),
                ValueType::F64 => decimal.to_key(),
                _ => least + (previous & span),
            }
        };
        (0..len).map(next).collect()
    }
}

#[derive(Clone, Debug)]
pub(super) enum Operation {
    Change(Change),
    Commit,
    /// Drops the writer without a commit, and opens another.
    Reopen,
}

impl Operation {
    /// The same, but pushing no more than `most` similar lists.
    pub(super) fn with_lists_up_to(mut self, most: u64) -> Self {
        if let Self::Change(change) = &mut self
            && let Call::PushSimilar(quarters) = &mut change.call
        {
            *quarters = u64::from(*quarters).min(4 * most) as u8;
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Call {
    Extend,
    Push,
    PushSorted,
    /// One increasing list for each four of this number. They share most of their values, as in a web graph.
    PushSimilar(u8),
    ExtendLast,
    /// The seed chooses a list for each key.
    Edit {
        is_added: bool,
        seed: u8,
    },
    Remove,
}

#[derive(Clone, Debug)]
pub(super) struct Change {
    pub(super) call: Call,
    pub(super) name: String,
    pub(super) value_type: ValueType,
    pub(super) keys: Vec<u64>,
}

impl Change {
    /// Makes the change to both, and checks that the writer refuses what the model does.
    pub(super) fn apply(&self, writer: &mut Writer, model: &mut Expected) -> Result<()> {
        let (result, is_allowed) = match self.call {
            Call::Edit { is_added, seed } => edit(self, is_added, seed, writer, model),
            _ => (
                with_value_type!(self.value_type, T => self.apply_to_writer::<T>(writer)),
                self.apply_to_model(model),
            ),
        };
        match result {
            Err(Error::Io(error)) => return Err(error.into()),
            result => assert_eq!(result.is_ok(), is_allowed, "{result:?} for {self:?}"),
        }
        Ok(())
    }

    fn apply_to_writer<T: Value>(&self, writer: &mut Writer) -> Result<()> {
        let values = |keys: &[u64]| Vec::from_iter(keys.iter().map(|&key| T::from_key(key)));
        let name = &self.name;
        match self.call {
            Call::Extend => writer
                .sequence(name)?
                .extend_from_slice(&values(&self.keys)),
            Call::Push => writer.lists(name)?.push(&values(&self.keys)),
            Call::PushSorted => with_type!(self.value_type.integer_type(), U => {
                let values = Vec::from_iter(self.keys.iter().map(|&key| U::from_key(key)));
                writer.sorted_lists(name)?.push(&values)
            }),
            Call::PushSimilar(count) => {
                let mut lists = writer.lists(name)?;
                similar_lists(&self.keys, count).try_for_each(|list| lists.push(&values(&list)))
            }
            Call::ExtendLast => writer.lists(name)?.extend_last(&values(&self.keys)),
            Call::Remove => writer.remove(name),
            Call::Edit { .. } => unreachable!("an edit needs the model"),
        }
    }

    fn apply_to_model(&self, model: &mut Expected) -> bool {
        if self.call == Call::Remove {
            return model.remove(&self.name).is_some();
        }
        let lists = model.entry(self.name.clone()).or_default();
        let all_increase = || {
            lists
                .iter()
                .chain([&self.keys])
                .all(|list| is_increasing(list))
        };
        match self.call {
            Call::PushSorted if !all_increase() => return false,
            Call::ExtendLast if lists.is_empty() => return false,
            Call::PushSimilar(count) => lists.extend(similar_lists(&self.keys, count)),
            Call::Extend | Call::ExtendLast if !lists.is_empty() => {
                lists.last_mut().unwrap().extend(&self.keys);
            }
            _ => lists.push(self.keys.clone()),
        }
        true
    }
}

fn similar_lists(keys: &[u64], count: u8) -> impl Iterator<Item = Vec<u64>> {
    let mut pool = Vec::from_iter(keys.iter().copied().take(24));
    pool.sort_unstable();
    pool.dedup();
    let mut random = Random::new(count.into());
    (0..count / 4).map(move |_| {
        pool.iter()
            .copied()
            .filter(|_| random.below(10) > 0)
            .collect()
    })
}
