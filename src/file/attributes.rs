//! The parts of an entry's record that format 3 extends: its type, and the attributes after it.

use super::edits::Edits;
use super::ensure;
use super::info::EntryInfo;
use super::lost::LostRanges;
use super::name::{parse_name, put_name};
use super::trend::Trend;
use super::wire::{Fields, parse_tag, put_varint, tag_of};
use crate::fault::Fault;
use crate::{Companion, IntegerType, TimeUnit, ValueType};

/// The flags that say which attributes follow a record. Higher ones are reserved.
const LOST_RANGES: u64 = 1;
const COMPANION: u64 = 2;
const TARGET: u64 = 4;
const TREND: u64 = 8;
const EDITS: u64 = 16;

/// A type's tag is its index among the integer types and then these. A unit follows the tag of a time.
const OTHER_TYPES: [ValueType; 3] = [ValueType::F32, ValueType::F64, ValueType::Bool];
const TIMES: [fn(TimeUnit) -> ValueType; 3] = [
    ValueType::DateTime,
    ValueType::UtcDateTime,
    ValueType::Duration,
];
/// A companion's tag is its index here.
const COMPANIONS: [fn(String) -> Companion; 3] = [
    Companion::PerValueOf,
    Companion::PerListOf,
    Companion::KeyOf,
];

pub(super) fn put_type(out: &mut Vec<u8>, value_type: ValueType) {
    let others = IntegerType::ALL.len() as u8;
    match (value_type, value_type.time_unit()) {
        (ValueType::Integer(integers), _) => out.push(tag_of(IntegerType::ALL, integers)),
        (_, None) => out.push(others + tag_of(&OTHER_TYPES, value_type)),
        (_, Some(unit)) => out.extend([
            others + OTHER_TYPES.len() as u8 + tag_of(&TIMES.map(|time| time(unit)), value_type),
            tag_of(TimeUnit::ALL, unit),
        ]),
    }
}

pub(super) fn parse_type(fields: &mut Fields, is_format_3: bool) -> Result<ValueType, Fault> {
    let tag = usize::from(fields.byte()?);
    let Some(other) = tag.checked_sub(IntegerType::ALL.len()) else {
        return Ok(IntegerType::ALL[tag].into());
    };
    match other.checked_sub(OTHER_TYPES.len()) {
        None if is_format_3 => Ok(OTHER_TYPES[other]),
        Some(time) if is_format_3 && time < TIMES.len() => {
            parse_tag(fields, TimeUnit::ALL, "unit of time").map(TIMES[time])
        }
        _ => Err(Fault::Newer("type of values")),
    }
}

fn flags(entry: &EntryInfo) -> u64 {
    let flag = |is_set: bool, flag| if is_set { flag } else { 0 };
    flag(!entry.lost_ranges().is_empty(), LOST_RANGES)
        | flag(entry.description.companion.is_some(), COMPANION)
        | flag(entry.description.target.is_some(), TARGET)
        | flag(entry.trend.recorded(entry.len()).is_some(), TREND)
        | flag(!entry.edits.layers.is_empty(), EDITS)
}

pub(super) fn needs_format_3(entry: &EntryInfo) -> bool {
    flags(entry) != 0 || !entry.value_type().is_integer()
}

/// Whether a record of `before` would also do for `after`, as a short commit needs. Lost ranges only
/// change in a new store.
pub(super) fn are_equal(before: &EntryInfo, after: &EntryInfo) -> bool {
    before.description == after.description
        && before.edits == after.edits
        && before.trend.recorded(before.len()) == after.trend.recorded(after.len())
}

pub(super) fn put(out: &mut Vec<u8>, entry: &EntryInfo) {
    put_varint(out, flags(entry));
    if !entry.lost_ranges().is_empty() {
        entry.lost.put(out);
    }
    if let Some(companion) = &entry.description.companion {
        let all = COMPANIONS.map(|of| of(companion.main().into()));
        out.push(tag_of(&all, companion.clone()));
        put_name(out, companion.main());
    }
    if let Some(target) = &entry.description.target {
        put_name(out, target);
    }
    if let Some(recorded) = entry.trend.recorded(entry.len()) {
        put_varint(out, recorded);
    }
    if !entry.edits.layers.is_empty() {
        entry.edits.put(out);
    }
}

/// The record is in the catalog part that starts at `part_offset`.
pub(super) fn parse(
    fields: &mut Fields,
    entry: &mut EntryInfo,
    part_offset: u64,
) -> Result<(), Fault> {
    let flags = fields.varint()?;
    if flags & !(LOST_RANGES | COMPANION | TARGET | TREND | EDITS) != 0 {
        return Err(Fault::Newer("attribute of an entry"));
    }
    if flags & LOST_RANGES != 0 {
        entry.lost = LostRanges::parse(fields, entry.len())?;
    }
    if flags & COMPANION != 0 {
        let of = parse_tag(fields, &COMPANIONS, "kind of companion")?;
        entry.description.companion = Some(of(parse_name(fields)?.into()));
    }
    if flags & TARGET != 0 {
        entry.description.target = Some(parse_name(fields)?.into());
    }
    if flags & TREND != 0 {
        let position = fields.varint()?;
        entry.trend = Trend::from_recorded(position);
        let is_needed = entry.trend.recorded(entry.len()).is_some();
        let is_valid = is_needed && !entry.is_lists() && position < entry.len();
        ensure(
            is_valid && flags & LOST_RANGES == 0,
            "an entry's first decrease is not valid",
        )?;
    }
    if flags & EDITS != 0 {
        entry.edits = Edits::parse(fields, entry, part_offset)?;
    }
    entry
        .description
        .check(entry.name())
        .map_err(Fault::Damaged)
}
