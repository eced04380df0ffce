//! A graph or a segment of an index as plain maps, and what uniting and reordering make of those.

use std::collections::{BTreeMap, BTreeSet};

use super::disk::Disk;
use super::model::Expected;
use crate::integer::Keyed;
use crate::testing::Random;
use crate::{
    CompanionValues, Description, EntryKind, IntegerType, ListsWriter, SequenceWriter, Store,
    ValueType, WriterOptions,
};

/// Which entries a store has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schema {
    pub(super) is_graph: bool,
    pub(super) id_type: IntegerType,
    /// Whether there are keys, and whether those are lists.
    pub(super) keys: Option<EntryKind>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct List {
    pub(super) key: u64,
    label: u64,
    /// The weight of each value.
    links: BTreeMap<u64, u64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Linked {
    pub(super) lists: Vec<List>,
    /// In an index: the name of each document, and some ids of lists in no order.
    pub(super) documents: Vec<(u64, Vec<u64>)>,
}

impl Linked {
    /// Its documents have names that no other `input` gives.
    pub(super) fn random(schema: Schema, input: u64, most: u64, random: &mut Random) -> Self {
        let keys = BTreeSet::from_iter((0..random.below(most)).map(|_| random.below(2 * most)));
        let mut keys = Vec::from_iter(keys);
        let len = keys.len() as u64;
        if schema.keys.is_none() {
            keys = (0..len).collect();
        } else if random.below(3) == 0 {
            keys.sort_by_cached_key(|_| random.next());
        }
        let targets = if schema.is_graph {
            len
        } else {
            random.below(most)
        };
        let mut list = |key: u64| {
            // Values of one remainder lie together in a better order.
            let (count, group) = (targets * random.below(4) / 2, random.below(3));
            let link = |_| (random.below(targets), random.below(9));
            let links = (0..count)
                .map(link)
                .filter(|(id, _)| id % 3 == group || key.is_multiple_of(4));
            let links = links.collect();
            let label = if schema.is_graph {
                random.below(40)
            } else {
                key % 40
            };
            List { key, label, links }
        };
        let lists = keys.into_iter().map(&mut list).collect();
        let document = |id| {
            // The first term is repeated, since lists that happen to be sorted would be sorted anew.
            let terms = Vec::from_iter((0..random.below(len + 1)).map(|_| random.below(len)));
            (
                input << 16 | id,
                [&terms[..terms.len().min(1)], &terms].concat(),
            )
        };
        let documents = (0..targets)
            .filter(|_| !schema.is_graph)
            .map(document)
            .collect();
        Self { lists, documents }
    }

    /// How many nodes or documents it has.
    pub(super) fn targets(&self, schema: Schema) -> u64 {
        (if schema.is_graph {
            self.lists.len()
        } else {
            self.documents.len()
        }) as u64
    }

    pub(super) fn united(schema: Schema, inputs: &[Self], dropped: &[Vec<u64>]) -> Self {
        let kept_lists = |input: usize| {
            let is_kept =
                move |(id, _): &(u64, &List)| !(schema.is_graph && dropped[input].contains(id));
            (0..)
                .zip(&inputs[input].lists)
                .filter(is_kept)
                .map(|(_, list)| list)
        };
        let keys = (0..inputs.len()).flat_map(kept_lists).map(|list| list.key);
        let keys = match inputs {
            [_] => Vec::from_iter(keys),
            _ => Vec::from_iter(BTreeSet::from_iter(keys)),
        };
        let id_of = |key| keys.iter().position(|&it| it == key).unwrap();
        let mut united = Self::default();
        united.lists.resize(keys.len(), List::default());
        for (number, input) in inputs.iter().enumerate() {
            let new_list = |id: u64| id_of(input.lists[id as usize].key) as u64;
            let mut new_ids = BTreeMap::new();
            for id in (0..input.targets(schema)).filter(|id| !dropped[number].contains(id)) {
                if schema.is_graph {
                    new_ids.insert(id, new_list(id));
                } else {
                    new_ids.insert(id, united.documents.len() as u64);
                    let (name, terms) = &input.documents[id as usize];
                    (united.documents).push((*name, terms.iter().copied().map(new_list).collect()));
                }
            }
            for list in kept_lists(number) {
                let own = &mut united.lists[id_of(list.key)];
                (own.key, own.label) = (list.key, list.label);
                let links = list.links.iter();
                (own.links)
                    .extend(links.filter_map(|(id, &weight)| Some((*new_ids.get(id)?, weight))));
            }
        }
        united
    }

    /// `order` has the old id of each node or document.
    pub(super) fn reordered(&self, schema: Schema, order: &[u64]) -> Self {
        let new_ids = BTreeMap::from_iter(order.iter().zip(0..));
        let mut reordered = self.clone();
        for (new, &old) in order.iter().enumerate() {
            match schema.is_graph {
                true => reordered.lists[new] = self.lists[old as usize].clone(),
                false => reordered.documents[new] = self.documents[old as usize].clone(),
            }
        }
        for list in &mut reordered.lists {
            list.links = (list.links.iter().map(|(id, &weight)| (new_ids[id], weight))).collect();
        }
        reordered
    }

    /// Each entry's name, description and keys. The names of lists end with "s".
    fn entries(&self, schema: Schema) -> Vec<(&'static str, Description, Vec<Vec<u64>>)> {
        let of_lists = |row: &dyn Fn(&List) -> Vec<u64>| Vec::from_iter(self.lists.iter().map(row));
        let of_each = |value: fn(&List) -> u64| vec![self.lists.iter().map(value).collect()];
        let (zero, plain) = (schema.id_type.key_of_zero(), || {
            Description::of(IntegerType::U32)
        });
        let target = if schema.is_graph { "links" } else { "size" };
        let weight = |&weight: &u64| (weight as f32 / 4.0).to_key();
        let mut entries = vec![
            (
                "links",
                Description::of(schema.id_type).refers_to(target),
                of_lists(&|list| list.links.keys().map(|id| id + zero).collect()),
            ),
            (
                "weights",
                Description::of(ValueType::F32).per_value_of("links"),
                of_lists(&|list| list.links.values().map(weight).collect()),
            ),
            (
                "label",
                plain().per_list_of("links"),
                of_each(|list| list.label),
            ),
            (
                "features",
                plain().per_list_of("weights"),
                of_lists(&|list| (0..list.label).rev().collect()),
            ),
        ];
        // These lists order as their numbers do. The first is empty, and some start with another.
        let spelled = |list: &List| {
            (0..list.key % 3).fold(vec![1; list.key as usize / 3], |key, _| {
                [key, vec![0]].concat()
            })
        };
        entries.extend(schema.keys.map(|kind| match kind {
            EntryKind::Lists => ("keys", plain().key_of("links"), of_lists(&spelled)),
            _ => ("key", plain().key_of("links"), of_each(|list| list.key)),
        }));
        if !schema.is_graph {
            let (names, terms): (Vec<_>, Vec<_>) = self.documents.iter().cloned().unzip();
            let sizes = terms.iter().map(|terms| terms.len() as u64).collect();
            entries.extend([
                (
                    "names",
                    plain(),
                    names.iter().map(|&name| vec![name]).collect(),
                ),
                ("size", plain().per_list_of("names"), vec![sizes]),
                (
                    "terms",
                    plain().per_list_of("names").refers_to("links"),
                    terms,
                ),
            ]);
            entries.extend(
                schema
                    .keys
                    .map(|_| ("name", plain().key_of("names"), vec![names])),
            );
        }
        entries
    }

    pub(super) fn expected(&self, schema: Schema) -> Expected {
        let entries = self.entries(schema).into_iter();
        entries.map(|(name, _, keys)| (name.into(), keys)).collect()
    }

    /// If it `has_edits`, about a ninth of its links come as those.
    pub(super) fn store(&self, schema: Schema, has_edits: bool, options: &WriterOptions) -> Store {
        let (mut first, mut ids, mut keys) = (self.clone(), Vec::new(), Vec::new());
        for (id, list) in (0..).zip(&mut first.lists).filter(|_| has_edits) {
            for (value, _) in list.links.extract_if(.., |_, weight| *weight == 0) {
                ids.push(id);
                keys.push(value + schema.id_type.key_of_zero());
            }
        }
        let disk = Disk::default();
        let mut writer = options.create_in(Box::new(disk.clone())).unwrap();
        for (name, description, rows) in first.entries(schema) {
            let is_lists = name.ends_with('s');
            let kind = if is_lists {
                EntryKind::Lists
            } else {
                EntryKind::Sequence
            };
            writer.declare(name, kind, &description).unwrap();
            let write = |keys: &Vec<u64>| match is_lists {
                true => ListsWriter::new(&mut writer, false).push(keys),
                false => SequenceWriter::new(&mut writer).extend_from_slice(keys),
            };
            rows.iter().try_for_each(write).unwrap();
        }
        let weights = CompanionValues::new("weights", &vec![0f32; ids.len()]);
        let links = writer.entry("links").unwrap().clone();
        writer
            .declare("links", links.kind(), links.description())
            .unwrap();
        ListsWriter::new(&mut writer, false)
            .add(&ids, &keys, &[weights])
            .unwrap();
        writer.commit().unwrap();
        Store::from_bytes(disk.file().unwrap()).unwrap()
    }
}
