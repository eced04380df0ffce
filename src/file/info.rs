//! What the catalog records of one entry.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use super::attributes;
use super::edits::Edits;
use super::ensure;
use super::header::HEADER_BYTES;
use super::index::{BlockRecord, Counts, PageLink, PlacedLink, TailLeaf};
use super::lost::LostRanges;
use super::name::{parse_name, put_name};
use super::trend::Trend;
use super::wire::{Fields, parse_tag, put_key, put_varint, tag_of};
use crate::block::{MAX_BLOCK_VALUES, Settings};
use crate::fault::Fault;
use crate::{
    Description, EntryKind, Error, IntegerType, Loss, Preset, Result, Unit, Value, ValueType,
};

/// A record's first tag. Higher values are reserved.
mod tag {
    pub(super) const REMOVED: u8 = 0;
    pub(super) const SEQUENCE: u8 = 1;
    pub(super) const LISTS: u8 = 2;
    pub(super) const SORTED_LISTS: u8 = 3;
    pub(super) const SORTED_LISTS_WITH_END: u8 = 4;
    pub(super) const LISTS_WITH_FIRST_UNSORTED: u8 = 5;
}

/// A preset is stored as its index here.
const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Default, Preset::Small];

/// A record for each name; `None` if that is a removal.
pub(super) type Records = BTreeMap<String, Option<EntryInfo>>;

/// Whether all of an entry's lists are strictly increasing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// With the id of the first list that is not, unless the entry is of format 1 or a sequence.
    Unsorted(Option<u64>),
    /// With the end of the last list, unless that is empty, so that a writer can extend it.
    Sorted(Option<ListEnd>),
}

impl Order {
    /// The kind of an entry of lists that are in this order.
    pub(super) fn tag(self) -> u8 {
        match self {
            Self::Unsorted(None) => tag::LISTS,
            Self::Unsorted(Some(_)) => tag::LISTS_WITH_FIRST_UNSORTED,
            Self::Sorted(None) => tag::SORTED_LISTS,
            Self::Sorted(Some(_)) => tag::SORTED_LISTS_WITH_END,
        }
    }

    /// Appends what its tag does not say.
    pub(super) fn put(self, out: &mut Vec<u8>, integer_type: IntegerType) {
        match self {
            Self::Sorted(Some(end)) => {
                put_varint(out, end.len);
                put_key(out, end.key, integer_type.key_of_zero());
            }
            Self::Unsorted(Some(list)) => put_varint(out, list),
            Self::Sorted(None) | Self::Unsorted(None) => {}
        }
    }

    pub(super) fn parse(
        tag: u8,
        fields: &mut Fields,
        value_type: ValueType,
    ) -> Result<Self, Fault> {
        Ok(match tag {
            tag::REMOVED | tag::SEQUENCE => {
                return Err(Fault::Damaged("an entry changes its kind"));
            }
            tag::LISTS => Self::Unsorted(None),
            tag::SORTED_LISTS..=tag::LISTS_WITH_FIRST_UNSORTED
                if !value_type.has_sorted_lists() =>
            {
                return Err(Fault::Damaged("lists of this type have no order"));
            }
            tag::SORTED_LISTS => Self::Sorted(None),
            tag::SORTED_LISTS_WITH_END => Self::Sorted(Some(ListEnd {
                len: fields.varint()?,
                key: fields.key(value_type.integer_type().key_of_zero())?,
            })),
            tag::LISTS_WITH_FIRST_UNSORTED => Self::Unsorted(Some(fields.varint()?)),
            _ => return Err(Fault::Newer("entry kind")),
        })
    }

    /// Checks it against how many `lists` the entry has.
    pub(super) fn check(self, lists: u64) -> Result<(), Fault> {
        let is_beyond = matches!(self, Self::Unsorted(Some(first)) if first >= lists);
        ensure(!is_beyond, "an entry's first unsorted list does not exist")
    }
}

/// How far an increasing list has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ListEnd {
    pub(crate) len: u64,
    pub(crate) key: u64,
}

impl ListEnd {
    /// The end of the list once `values` follow `end`, or the position in the list of the first
    /// value that does not exceed the one before.
    #[inline]
    pub(crate) fn after<T: Value>(end: Option<Self>, values: &[T]) -> Result<Option<Self>, u64> {
        let Some(last) = values.last() else {
            return Ok(end);
        };
        let len = end.map_or(0, |end| end.len);
        if end.is_some_and(|end| end.key >= values[0].to_key()) {
            return Err(len);
        }
        // Without an early exit the usual case compiles to vector comparisons.
        let pairs = values.iter().zip(&values[1..]);
        if pairs.clone().fold(false, |falls, (a, b)| falls | (a >= b)) {
            let before = pairs.take_while(|(a, b)| a < b).count();
            return Err(len.saturating_add(before as u64 + 1));
        }
        Ok(Some(Self {
            len: len.saturating_add(values.len() as u64),
            key: last.to_key(),
        }))
    }
}

/// An entry's name, type and size. None of its methods reads the file.
#[derive(Clone)]
pub struct EntryInfo {
    name: String,
    kind: EntryKind,
    pub(crate) description: Description,
    pub(crate) order: Order,
    /// Unknown in lists.
    pub(crate) trend: Trend,
    /// How it was last written, so that appending and compacting can go on in the same way.
    pub(crate) settings: Settings,
    pub(crate) lost: LostRanges,
    pub(crate) edits: Edits,
    root: Option<PageLink>,
    /// One leaf at most, unless a recovery has pieced the index together.
    tail: Vec<TailLeaf>,
    /// What the root and the tail hold together, without the edits.
    counts: Counts,
}

impl EntryInfo {
    /// The entry's name: 1 to 255 bytes, without control characters.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a sequence or lists.
    pub fn kind(&self) -> EntryKind {
        self.kind
    }

    /// What it holds, and which entries it belongs to.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The type of its values.
    #[inline]
    pub fn value_type(&self) -> ValueType {
        self.description.value_type
    }

    /// The type of its integers, or of [those that stand for](ValueType::integer_type) its values.
    pub fn integer_type(&self) -> IntegerType {
        self.value_type().integer_type()
    }

    /// How many values it holds, in all of its lists together.
    #[inline]
    pub fn value_count(&self) -> u64 {
        self.edits.value_count(self.counts().values)
    }

    /// How many lists it holds; 0 for a sequence.
    #[inline]
    pub fn list_count(&self) -> u64 {
        self.counts().lists
    }

    /// How many blocks it is stored in.
    #[inline]
    pub fn block_count(&self) -> u64 {
        self.counts().blocks
    }

    /// How many insertions and removals lie in layers above its blocks. [`compact`](crate::compact) folds them in.
    pub fn edit_count(&self) -> u64 {
        self.edits.count()
    }

    /// Whether it holds lists that are all strictly increasing. It is false for a sequence, for floats and
    /// booleans, and for a companion that has edits.
    #[inline]
    pub fn is_sorted(&self) -> bool {
        matches!(self.order, Order::Sorted(_))
    }

    /// The id of its first list that is not strictly increasing, or `None` if there is no such list.
    ///
    /// It is also `None` if that list was written in format 1, which did not record the id.
    /// [`compact`](crate::compact) finds it.
    pub fn first_unsorted_list(&self) -> Option<u64> {
        match self.order {
            Order::Unsorted(list) => list,
            Order::Sorted(_) => None,
        }
    }

    /// The positions of a sequence, or the ids of lists, that [`recover`](crate::recover) could not
    /// save, in ascending order. Reading them fails with [`Lost`](Error::Lost).
    pub fn lost_ranges(&self) -> &[Range<u64>] {
        self.lost.as_slice()
    }

    /// The preset that it was last written with.
    pub fn preset(&self) -> Preset {
        self.settings.preset
    }

    pub(crate) fn empty(name: &str, kind: EntryKind, value_type: ValueType) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            description: Description::of(value_type),
            order: match kind {
                EntryKind::Lists if value_type.has_sorted_lists() => Order::Sorted(None),
                _ => Order::Unsorted(None),
            },
            trend: Trend::Unknown,
            settings: Settings::default(),
            lost: LostRanges::default(),
            edits: Edits::default(),
            root: None,
            tail: Vec::new(),
            counts: Counts::default(),
        }
    }

    /// An entry like this one, without its contents.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            settings: self.settings,
            description: self.description.clone(),
            ..Self::empty(&self.name, self.kind, self.value_type())
        }
    }

    #[inline]
    pub(crate) fn is_lists(&self) -> bool {
        self.kind == EntryKind::Lists
    }

    /// What its users count in: positions for a sequence, and else lists.
    pub(crate) fn unit(&self) -> Unit {
        match self.kind {
            EntryKind::Sequence => Unit::Position,
            EntryKind::Lists => Unit::List,
        }
    }

    pub(crate) fn losses(&self) -> impl Iterator<Item = Loss> {
        self.lost_ranges().iter().map(|range| self.loss(range))
    }

    pub(crate) fn loss(&self, range: &Range<u64>) -> Loss {
        Loss {
            entry: self.name.clone(),
            unit: self.unit(),
            range: range.clone(),
        }
    }

    /// How many of its [`unit`](Self::unit) it has.
    pub(crate) fn len(&self) -> u64 {
        self.counts.of(self.unit())
    }

    #[inline]
    pub(crate) fn counts(&self) -> Counts {
        self.counts
    }

    /// What it holds apart from its tail.
    pub(crate) fn root_counts(&self) -> Counts {
        self.root.map(|root| root.counts).unwrap_or_default()
    }

    pub(super) fn tail_counts(&self) -> Counts {
        (self.tail.iter()).fold(Counts::default(), |counts, leaf| {
            counts + leaf.place.link.counts
        })
    }

    /// `None` if the entry has no blocks outside its tail.
    #[inline]
    pub(crate) fn index_root(&self) -> Option<PlacedLink> {
        self.root.map(PlacedLink::root)
    }

    /// The root and then the tail, which between them lead to all blocks.
    pub(super) fn top_pages(&self) -> impl DoubleEndedIterator<Item = PlacedLink> {
        let tail = self.tail.iter().map(|leaf| leaf.place);
        self.index_root().into_iter().chain(tail)
    }

    /// As [`Self::top_pages`], with the records of the tail.
    pub(super) fn top_leaves(&self) -> impl DoubleEndedIterator<Item = TailLeaf> {
        let root = self.index_root().map(|root| TailLeaf::stored(&root));
        root.into_iter().chain(self.tail.iter().cloned())
    }

    /// Where in the file its last page or block ends.
    pub(super) fn end(&self) -> u64 {
        (self.top_pages().next_back()).map_or(HEADER_BYTES, |last| last.link.extent.end())
    }

    /// The leaf of the tail that has `index`, which lies beyond the root.
    #[cold]
    pub(crate) fn find_in_tail(&self, unit: Unit, index: u64) -> Result<&PlacedLink> {
        let len = self.counts.of(unit);
        let mut places = self.tail.iter().map(|leaf| &leaf.place);
        let found = places.rfind(|place| (place.before.of(unit)..len).contains(&index));
        found.ok_or(Error::OutOfRange { unit, index, len })
    }

    pub(super) fn tail_at(&self, place: &PlacedLink) -> Option<&TailLeaf> {
        let mut tail = self.tail.iter().take_while(|_| place.link.extent.len == 0);
        tail.find(|leaf| leaf.place == *place)
    }

    pub(super) fn tail_records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.tail.iter().flat_map(|leaf| &*leaf.records)
    }

    pub(super) fn has_tail(&self) -> bool {
        !self.tail.is_empty()
    }

    /// Leaves it with the blocks under `root`, and no tail.
    pub(super) fn set_root(&mut self, root: Option<PageLink>) {
        (self.root, self.tail) = (root, Vec::new());
        self.counts = self.root_counts();
    }

    /// Replaces its index with `leaves`, which hold as much.
    pub(super) fn set_leaves(&mut self, leaves: Vec<TailLeaf>) {
        (self.root, self.tail) = (None, leaves);
    }

    pub(super) fn push_tail(&mut self, records: Vec<BlockRecord>) {
        if !records.is_empty() {
            let zero_key = self.integer_type().key_of_zero();
            self.push_leaf(TailLeaf::new(self.counts(), self.end(), zero_key, records));
        }
    }

    /// Adds blocks near `offset` of which only the `counts` are known.
    pub(super) fn push_lost(&mut self, counts: Counts, offset: u64) {
        self.push_leaf(TailLeaf::lost(self.counts, counts, offset));
    }

    fn push_leaf(&mut self, leaf: TailLeaf) {
        self.counts = self.counts + leaf.place.link.counts;
        self.tail.push(leaf);
    }

    /// Fails unless the entry is of this kind and type.
    pub(crate) fn require(&self, kind: EntryKind, requested: ValueType) -> Result<()> {
        if self.kind != kind {
            return Err(Error::WrongKind {
                entry: self.name.clone(),
                stored: self.kind,
                requested: kind,
            });
        }
        if self.value_type() == requested {
            return Ok(());
        }
        let entry = self.name.clone();
        Err(match (self.value_type(), requested) {
            (ValueType::Integer(stored), ValueType::Integer(requested)) => Error::WrongType {
                entry,
                stored,
                requested,
            },
            (stored, _) => Error::WrongValueType {
                entry,
                stored,
                requested,
            },
        })
    }

    /// Its description with what `other` adds to it. Fails if they contradict each other.
    pub(crate) fn description_with(
        &self,
        kind: EntryKind,
        other: &Description,
    ) -> Result<Description> {
        self.require(kind, other.value_type)?;
        let mut joined = self.description.clone();
        joined.companion = joined.companion.or(other.companion.clone());
        joined.target = joined.target.or(other.target.clone());
        if other.companion.is_some() && other.companion != joined.companion
            || other.target.is_some() && other.target != joined.target
        {
            return Err(Error::OtherDescription {
                entry: self.name.clone(),
            });
        }
        Ok(joined)
    }

    /// Fails unless the entry holds lists that are all strictly increasing.
    #[inline]
    pub(crate) fn require_sorted(&self) -> Result<()> {
        match self.order {
            Order::Sorted(_) => Ok(()),
            Order::Unsorted(list) => Err(Error::NotSorted {
                entry: self.name.clone(),
                list,
            }),
        }
    }

    /// Appends the record of `name`: its entry, which has no tail, or the fact that it was removed.
    pub(super) fn put_record(
        out: &mut Vec<u8>,
        name: &str,
        entry: Option<&Self>,
        is_format_3: bool,
    ) {
        put_name(out, name);
        let Some(entry) = entry else {
            return out.push(tag::REMOVED);
        };
        out.push(match entry.kind {
            EntryKind::Sequence => tag::SEQUENCE,
            EntryKind::Lists => entry.order.tag(),
        });
        attributes::put_type(out, entry.value_type());
        out.push(tag_of(&PRESETS, entry.settings.preset));
        put_varint(out, entry.settings.block_len.unwrap_or(0).into());
        entry.order.put(out, entry.integer_type());
        match entry.root {
            Some(root) => root.put(out, entry.is_lists()),
            None => out.push(0),
        }
        if is_format_3 {
            attributes::put(out, entry);
        }
    }

    /// Reads a record of the catalog part that starts at `part_offset`.
    pub(super) fn parse_record<'a>(
        fields: &mut Fields<'a>,
        part_offset: u64,
        is_format_3: bool,
    ) -> Result<(&'a str, Option<Self>), Fault> {
        let name = parse_name(fields)?;
        let tag = fields.byte()?;
        let kind = match tag {
            tag::REMOVED => return Ok((name, None)),
            tag::SEQUENCE => EntryKind::Sequence,
            tag::LISTS..=tag::LISTS_WITH_FIRST_UNSORTED => EntryKind::Lists,
            _ => return Err(Fault::Newer("entry kind")),
        };
        let mut entry = Self::empty(name, kind, attributes::parse_type(fields, is_format_3)?);
        entry.settings.preset = parse_tag(fields, &PRESETS, "preset")?;
        entry.settings.block_len = Some(fields.at_most(MAX_BLOCK_VALUES)?).filter(|&len| len > 0);
        if entry.is_lists() {
            entry.order = Order::parse(tag, fields, entry.value_type())?;
        }
        if !fields.skip_zero() {
            entry.set_root(Some(PageLink::parse_root(
                fields,
                entry.is_lists(),
                part_offset,
            )?));
        }
        entry.order.check(entry.list_count())?;
        if is_format_3 {
            attributes::parse(fields, &mut entry, part_offset)?;
        }
        Ok((name, Some(entry)))
    }
}

impl fmt::Debug for EntryInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("EntryInfo")
            .field("name", &self.name)
            .field("kind", &self.kind)
            .field("description", &self.description)
            .field("value_count", &self.value_count())
            .field("list_count", &self.list_count())
            .field("is_sorted", &self.is_sorted())
            .finish_non_exhaustive()
    }
}
