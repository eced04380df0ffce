//! Edits to sorted lists, mirrored in the model.

use super::model::{Expected, is_increasing};
use super::workload::{Call, Change, Choices, Operation, random_bytes};
use crate::integer::Keyed;
use crate::testing::Random;
use crate::{
    CompanionValues, Description, EntryKind, IntegerType, Result, ValueType, Writer, with_type,
};

/// Lists that get nothing but edits, and their companion. All others get every kind of call.
const WEIGHTED: &str = "weighted";
const WEIGHTS: &str = "weights";

impl Choices<'_> {
    /// As [`Self::operations`], but every other one is an edit.
    pub(super) fn operations_with_edits(
        &mut self,
        max_len: u64,
    ) -> impl Iterator<Item = Operation> {
        std::iter::from_fn(move || {
            let choice = *self.0.split_off_first()?;
            if choice % 2 == 0 {
                return Some(self.operation(max_len));
            }
            let (name, value_type) = match self.value_type() {
                of if of.has_sorted_lists() && choice % 4 == 1 => (format!("{of} lists"), of),
                _ => (WEIGHTED.to_owned(), IntegerType::I16.into()),
            };
            let call = Call::Edit {
                is_added: choice < 176,
                seed: self.byte(),
            };
            let keys = self.keys(value_type, max_len);
            Some(Operation::Change(Change {
                call,
                name,
                value_type,
                keys,
            }))
        })
    }
}

/// `count` operations, of which about half are edits, and a commit.
pub(super) fn random_edits(seed: u64, count: usize) -> Vec<Operation> {
    let bytes = random_bytes(seed, 200 * count);
    let operations = Vec::from_iter(Choices(&bytes).operations_with_edits(40).take(count));
    [operations, vec![Operation::Commit]].concat()
}

/// Gives each key of `change` a list, or takes a key of that list in its place. Makes the edit to both,
/// and returns whether the model allows it.
pub(super) fn edit(
    change: &Change,
    is_added: bool,
    seed: u8,
    writer: &mut Writer,
    model: &mut Expected,
) -> (Result<()>, bool) {
    let is_weighted = change.name == WEIGHTED;
    let mut weights = is_weighted.then(|| model.remove(WEIGHTS).unwrap_or_default());
    let (lists, mut random) = (
        model.entry(change.name.clone()).or_default(),
        Random::new(seed.into()),
    );
    let is_allowed = lists.iter().all(|list| is_increasing(list));
    let (mut ids, mut keys, mut new_weights) = (Vec::new(), Vec::new(), Vec::new());
    let id_count =
        lists.len() as u64 + u64::from(seed.is_multiple_of(4)) * 5 + u64::from(lists.is_empty());
    for &key in &change.keys {
        let id = random.below(id_count) as usize;
        let known = lists
            .get(id)
            .and_then(|it| it.get(random.below(2 * it.len() as u64 + 1) as usize));
        let (key, weight) = (known.copied().unwrap_or(key), random.below(9) as f32 - 2.5);
        ids.push(id as u64);
        keys.push(key);
        new_weights.push(weight);
        if !is_allowed || !is_added && id >= lists.len() {
            continue;
        }
        let place = lists
            .get(id)
            .map_or(Err(0), |list| list.binary_search(&key));
        let (Ok(start) | Err(start)) = place;
        let all = weights.as_mut().map(|weights| (weights, weight.to_key()));
        for (lists, key) in all.into_iter().chain([(&mut *lists, key)]) {
            lists.resize(lists.len().max(id + 1), Vec::new());
            lists[id].splice(
                start..start + usize::from(place.is_ok()),
                is_added.then_some(key),
            );
        }
    }
    model.extend(weights.map(|weights| (WEIGHTS.to_owned(), weights)));

    let mut write = || {
        let companions = is_weighted.then(|| CompanionValues::new(WEIGHTS, &new_weights));
        if is_weighted {
            let description = Description::of(ValueType::F32).per_value_of(WEIGHTED);
            writer.declare(WEIGHTS, EntryKind::Lists, &description)?;
        }
        with_type!(change.value_type.integer_type(), T => {
            let values = Vec::from_iter(keys.iter().map(|&key| T::from_key(key)));
            match is_added {
                true => writer.lists(&change.name)?.add(&ids, &values, companions.as_slice()),
                false => writer.lists(&change.name)?.remove(&ids, &values),
            }
        })
    };
    (write(), is_allowed)
}
