//! The header, the catalog, and the entries that they name.

use std::collections::BTreeMap;
use std::ops::Range;

use super::bytes::Bytes;
use super::edits::{self, Edit};
use super::index::{self, BlockRecord, Link};
use super::journal::Journal;
use super::{Feature, HEADER_LEN, SIGN, Trace, block, crc, slot, types};
use crate::contents::{Contents, Entry, Kind, Type};

/// All that a record's kind says.
type Order = (Kind, Option<(usize, u64)>, Option<usize>);

pub struct Record {
    pub kind: Kind,
    pub value_type: Type,
    /// The length and the last key of the last list, if that is increasing and not empty.
    end: Option<(usize, u64)>,
    /// The first list that is not increasing, if the record names it.
    first_unsorted: Option<usize>,
    root: Option<Link>,
    lost: Vec<Range<usize>>,
    /// The width of its floats, if it holds any.
    float_width: Option<u32>,
    /// The position of the first decrease, or 0, if that is recorded.
    trend: Option<usize>,
    /// Its type, unless that is an integer, and its other attributes.
    description: Vec<String>,
    layers: Vec<Vec<Edit>>,
    part_start: usize,
    pub tail: Vec<BlockRecord>,
}

impl Record {
    pub fn zero_key(&self) -> u64 {
        if self.value_type.signed { SIGN } else { 0 }
    }

    fn tree<'a>(&self, file: &'a [u8]) -> index::Tree<'a> {
        index::Tree {
            file,
            kind: self.kind,
            zero_key: self.zero_key(),
        }
    }

    pub fn order(&self) -> Order {
        (self.kind, self.end, self.first_unsorted)
    }

    pub fn restore_order(&mut self, order: Order) {
        (self.kind, self.end, self.first_unsorted) = order;
    }

    fn read_attributes(&mut self, bytes: &mut Bytes, trace: &mut Trace) {
        let attributes = bytes.varint();
        assert!(attributes <= 31, "attributes");
        let count = if attributes & 1 != 0 {
            bytes.count()
        } else {
            0
        };
        for _ in 0..count {
            let (distance, len) = (bytes.count(), bytes.count());
            assert!(len > 0 && (distance > 0 || self.lost.is_empty()));
            let start = self.lost.last().map_or(0, |last| last.end) + distance;
            self.lost.push(start..start + len);
        }
        if attributes & 2 != 0 {
            let role = ["per value", "per list", "key"][usize::from(bytes.byte())];
            self.description.push(format!("{role} of {}", name(bytes)));
        }
        if attributes & 4 != 0 {
            self.description.push(format!("refers to {}", name(bytes)));
        }
        self.trend = (attributes & 8 != 0).then(|| bytes.count());
        self.description
            .extend(self.trend.map(|position| match position {
                0 => "never decreases".to_owned(),
                _ => format!("decreases at {position}"),
            }));
        if attributes & 16 != 0 {
            self.layers = edits::read_layers(bytes, self.part_start, trace);
        }
    }

    /// Takes a kind that is not 0, and reads the fields that only some kinds have.
    pub fn read_kind(&mut self, number: u8, bytes: &mut Bytes) {
        self.kind = match number {
            1 => Kind::Sequence,
            2 | 5 => Kind::Lists,
            3 | 4 => Kind::SortedLists,
            _ => panic!("a reserved entry kind"),
        };
        self.end = (number == 4).then(|| (bytes.count(), bytes.key_from(self.zero_key())));
        self.first_unsorted = (number == 5).then(|| bytes.count());
    }
}

pub fn read(file: &[u8]) -> (Contents, Trace) {
    assert_eq!(file[..8], [0x89, 0x48, 0x53, 0x54, 0x0d, 0x0a, 0x1a, 0x0a]);
    assert!(
        matches!(file[8..12], [1 | 2, 0, 0, 0]),
        "version and features"
    );
    assert_eq!(file[12..16], crc(&file[..12]).to_le_bytes());
    let newest = slot::newest(file);
    assert_eq!(crc(&file[newest.part.clone()]), newest.crc);
    assert!(file[newest.part.end..].starts_with(&newest.trailer()));
    assert!(!newest.is_short || file[8] == 2);

    let mut trace = Trace::default();
    trace.meet_if(slot::is_commit_slot_torn(file), Feature::TornCommitSlot);
    trace.meet_if(slot::is_of_one_pass(file), Feature::OnePass);
    let mut contents = Contents::new();
    let journal = Journal::read(file, &newest, &mut trace);
    for (name, record) in records(file, journal, &mut trace) {
        if let Some(record) = record {
            let lost = record
                .lost
                .iter()
                .map(|range| (name.clone(), range.clone()));
            trace.losses.extend(lost);
            (trace.descriptions).insert(name.clone(), record.description.join(", "));
            contents.insert(name, entry(file, record, &mut trace));
        }
    }
    (contents, trace)
}

/// The values at `positions` of an entry, with its lists end to end. It decodes only their blocks.
pub fn values_at(file: &[u8], name: &str, positions: &[usize]) -> Vec<i128> {
    let trace = &mut Trace::default();
    let journal = Journal::read(file, &slot::newest(file), trace);
    let record = records(file, journal, trace)
        .remove(name)
        .flatten()
        .unwrap();
    let (tree, under_root) = (
        record.tree(file),
        record.root.as_ref().map_or(0, |root| root.values),
    );
    let value_at = |&position: &usize| {
        let (block, position) = match &record.root {
            Some(root) if position < under_root => tree.find(root, position),
            _ => index::find_among(
                record.tail.clone(),
                |block| block.values,
                position - under_root,
            ),
        };
        let (continued, started) =
            block::read(file, &block, record.kind, record.float_width, 0, trace);
        i128::from([continued, started.concat()].concat()[position]) - i128::from(tree.zero_key)
    };
    positions.iter().map(value_at).collect()
}

/// The record that holds for each name; none if the name was removed.
fn records(file: &[u8], journal: Journal, trace: &mut Trace) -> BTreeMap<String, Option<Record>> {
    let mut records = BTreeMap::new();
    let mut next = Some(journal.base.clone());
    let mut journal = Some(journal);
    for _ in 0..32 {
        let Some(part) = next else { break };
        let mut bytes = Bytes::new(file, part.clone());
        let features = bytes.varint();
        assert!(features <= 7, "required features");
        trace.meet_if(
            file[8] == 1 && features & 1 == 1,
            Feature::AppendedToVersion1,
        );
        next = (!bytes.absent()).then(|| bytes.extent(trace));
        if let Some(before) = &next {
            assert!(HEADER_LEN <= before.start && before.end <= part.start);
            trace.meet(Feature::CatalogChain);
        }
        if features & 2 != 0 {
            let checkpoint_bytes = bytes.count();
            let metadata = (!bytes.absent()).then(|| bytes.extent(trace));
            assert!(
                checkpoint_bytes < part.start && metadata.iter().all(|at| at.end <= part.start)
            );
            trace.meet_if(journal.is_none(), Feature::SupersededExtras);
            if journal.is_some() {
                trace.meet_if(checkpoint_bytes > 0, Feature::Checkpoint);
                trace.meet(match metadata {
                    Some(_) => Feature::Metadata,
                    None => Feature::ExtrasWithoutMetadata,
                });
                trace.checkpoint_bytes = checkpoint_bytes;
                trace.metadata = metadata
                    .map(|at| pairs(Bytes::new(file, at)))
                    .unwrap_or_default();
            }
        }
        let is_format_3 = features & 4 != 0;
        let flags = if is_format_3 { bytes.varint() } else { 0 };
        assert!(flags <= 3, "flags of the store");
        if journal.is_some() {
            (trace.may_lack_commits, trace.has_lost_metadata) = (flags & 1 != 0, flags & 2 != 0);
        }
        let (mut names, mut own) = (Vec::new(), Vec::new());
        while !bytes.is_empty() {
            let name = name(&mut bytes);
            assert!(name > names.last().copied().unwrap_or("") && !name.contains(char::is_control));
            names.push(name);
            own.push(record(&mut bytes, part.start, is_format_3, trace));
        }
        if let Some(journal) = journal.take() {
            journal.add_tails(&mut own, trace);
        }
        for (name, record) in names.into_iter().zip(own) {
            trace.meet_if(records.contains_key(name), Feature::SupersededRecord);
            records.entry(name.to_owned()).or_insert(record);
        }
    }
    assert_eq!(next, None, "too many catalog parts");
    records
}

fn pairs(mut bytes: Bytes) -> BTreeMap<String, String> {
    let mut texts = Vec::new();
    while !bytes.is_empty() {
        let len = bytes.count();
        texts.push(String::from_utf8(bytes.take(len).to_vec()).unwrap());
    }
    assert!(texts.iter().step_by(2).is_sorted_by(|a, b| a < b));
    let pair = |pair: &[String]| (pair[0].clone(), pair[1].clone());
    texts.chunks(2).map(pair).collect()
}

/// What each checkpoint in the first commit of `file` holds.
pub fn checkpoints(file: &[u8]) -> Vec<Contents> {
    let read = |part: Range<usize>| {
        let (mut bytes, trace) = (Bytes::new(file, part.clone()), &mut Trace::default());
        let [start, features, part_before] = [(); 3].map(|()| bytes.count());
        assert_eq!([start, features & !2, part_before], [HEADER_LEN, 1, 0]);
        if features & 2 != 0 {
            assert_eq!(bytes.count(), 0);
            pairs(Bytes::new(file, bytes.extent(trace)));
        }
        let mut contents = Contents::new();
        while !bytes.is_empty() {
            let name = name(&mut bytes).to_owned();
            let record = record(&mut bytes, part.start, false, trace).unwrap();
            contents.insert(name, entry(file, record, trace));
        }
        contents
    };
    (HEADER_LEN..file.len())
        .filter_map(|at| slot::checkpoint_before(file, at))
        .map(read)
        .collect()
}

fn name<'a>(bytes: &mut Bytes<'a>) -> &'a str {
    let len = bytes.byte().into();
    str::from_utf8(bytes.take(len)).unwrap()
}

fn record(
    bytes: &mut Bytes,
    part_start: usize,
    is_format_3: bool,
    trace: &mut Trace,
) -> Option<Record> {
    let kind_number = bytes.byte();
    trace.meet(Feature::EntryKind(kind_number.into()));
    trace.meet_if(kind_number == 5, Feature::FirstUnsorted);
    if kind_number == 0 {
        return None;
    }
    let type_number = bytes.byte();
    assert!(type_number < 8 || is_format_3);
    let (value_type, type_name) = types::read(type_number, bytes);
    let (preset, block_len) = (bytes.byte(), bytes.varint());
    assert!(preset <= 2 && block_len <= 65_536);
    trace.meet(Feature::ValueType(type_number.into()));
    trace.meet(Feature::Preset(preset.into()));
    let mut record = Record {
        kind: Kind::Sequence,
        value_type,
        float_width: matches!(type_number, 8 | 9).then_some(value_type.bits),
        trend: None,
        description: Vec::from_iter(type_name),
        end: None,
        first_unsorted: None,
        root: None,
        lost: Vec::new(),
        layers: Vec::new(),
        part_start,
        tail: Vec::new(),
    };
    record.read_kind(kind_number, bytes);
    record.root = (!bytes.absent()).then(|| Link::read(bytes, record.kind, trace));
    if is_format_3 {
        record.read_attributes(bytes, trace);
    }
    Some(record)
}

fn entry(file: &[u8], record: Record, trace: &mut Trace) -> Entry {
    let (kind, value_type, zero_key) = (record.kind, record.value_type, record.zero_key());
    trace.meet_if(
        record.root.is_none() && record.tail.is_empty(),
        Feature::EntryWithoutBlocks,
    );
    if !record.tail.is_empty() {
        trace.meet(match record.root {
            Some(_) => Feature::TailAfterRoot,
            None => Feature::TailWithoutRoot,
        });
    }
    let tree = record.tree(file);
    let blocks = record
        .root
        .as_ref()
        .map(|root| tree.blocks(root, record.part_start, trace));
    tree.check(&record.tail, record.part_start..file.len());

    let mut lists = vec![Vec::new(); usize::from(kind == Kind::Sequence)];
    for block in blocks.into_iter().flatten().chain(record.tail) {
        let (continued, started) =
            block::read(file, &block, kind, record.float_width, lists.len(), trace);
        if !continued.is_empty() {
            lists
                .last_mut()
                .expect("carried values without a list")
                .extend(continued);
        }
        lists.extend(started);
    }
    if kind == Kind::SortedLists {
        assert!(lists.iter().all(|list| list.is_sorted_by(|a, b| a < b)));
        let end = lists
            .last()
            .and_then(|list| Some((list.len(), *list.last()?)));
        assert_eq!(record.end, end, "the end of the last list");
    }
    for layer in &record.layers {
        edits::apply(layer, &mut lists);
        assert!(
            kind != Kind::SortedLists || lists.iter().all(|list| list.is_sorted_by(|a, b| a < b))
        );
    }
    if let Some(recorded) = record.trend.filter(|_| record.float_width.is_none()) {
        let found = (1..lists[0].len()).find(|&at| lists[0][at] < lists[0][at - 1]);
        assert_eq!((kind, recorded), (Kind::Sequence, found.unwrap_or(0)));
    }
    if record.first_unsorted.is_some() {
        let found = lists
            .iter()
            .position(|list| !list.is_sorted_by(|a, b| a < b));
        assert_eq!(record.first_unsorted, found, "the first unsorted list");
    }

    let value = |&key: &u64| {
        let value = i128::from(key) - i128::from(zero_key);
        assert_eq!(
            value_type.wrap(value as u64),
            value,
            "a key outside the type"
        );
        value
    };
    let lists = lists
        .iter()
        .map(|list| list.iter().map(value).collect())
        .collect();
    Entry {
        kind,
        value_type,
        lists,
    }
}
