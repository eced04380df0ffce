//! One full part of the catalog: its bytes, and reading them.

use super::extent::Extent;
use super::header::HEADER_BYTES;
use super::info::{EntryInfo, Records};
use super::metadata::MAX_METADATA_BYTES;
use super::source::Source;
use super::wire::{Fields, put_varint};
use super::{ensure, fault_at};
use crate::Result;
use crate::fault::Fault;

pub(super) const MAX_ENTRIES: usize = 1 << 16;
pub(super) const MAX_PARTS: usize = 32;
pub(super) const MAX_PART_BYTES: u32 = 1 << 25;
pub(super) const CATALOG_MISMATCH: &str = "the catalog fails its checksum";
/// The required feature that stops a reader of format 1, even in a file that it started.
const FORMAT_2: u64 = 1;
/// The required feature of a part that has [`Extras`].
const HAS_EXTRAS: u64 = 2;

/// What the newest full part says of the whole store.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Extras {
    pub(super) checkpoint_bytes: u64,
    pub(super) metadata: Option<Extent>,
}

/// The fields of a part that come before its records.
#[derive(Clone, Copy, Default)]
pub(super) struct PartHeader {
    pub(super) previous: Option<Extent>,
    pub(super) extras: Extras,
}

impl PartHeader {
    /// The bytes of a part with `records`, whose names ascend.
    pub(super) fn part_with<'a>(
        self,
        records: impl Iterator<Item = (&'a str, Option<&'a EntryInfo>)>,
    ) -> Vec<u8> {
        let put_link = |bytes: &mut Vec<u8>, link: Option<Extent>| match link {
            Some(extent) => extent.put(bytes),
            None => bytes.push(0),
        };
        let (mut bytes, has_extras) = (Vec::new(), self.extras != Extras::default());
        put_varint(&mut bytes, FORMAT_2 | (u64::from(has_extras) * HAS_EXTRAS));
        put_link(&mut bytes, self.previous);
        if has_extras {
            put_varint(&mut bytes, self.extras.checkpoint_bytes);
            put_link(&mut bytes, self.extras.metadata);
        }
        records.for_each(|(name, entry)| EntryInfo::put_record(&mut bytes, name, entry));
        bytes
    }

    fn parse(fields: &mut Fields, offset: u64) -> Result<Self, Fault> {
        let link = |fields: &mut Fields, max_len| {
            (!fields.skip_zero())
                .then(|| Extent::parse(fields, max_len)?.within(HEADER_BYTES..offset))
                .transpose()
        };
        let features = fields.varint()?;
        if features & !(FORMAT_2 | HAS_EXTRAS) != 0 {
            return Err(Fault::Newer("required feature"));
        }
        let (previous, mut extras) = (link(fields, MAX_PART_BYTES)?, Extras::default());
        if features & HAS_EXTRAS != 0 {
            extras.checkpoint_bytes = fields.varint()?;
            ensure(
                extras.checkpoint_bytes < offset,
                "the checkpoints are larger than the file",
            )?;
            extras.metadata = link(fields, MAX_METADATA_BYTES)?;
        }
        Ok(Self { previous, extras })
    }
}

/// One part of the chain.
pub(super) struct CatalogPart {
    pub(super) extent: Extent,
    /// In order.
    pub(super) names: Vec<String>,
}

impl CatalogPart {
    /// Reads the part at `extent` and adds the records of the names that `records` lacks. `amend`
    /// first gets the part's own records.
    pub(super) fn read(
        source: &dyn Source,
        extent: Extent,
        records: &mut Records,
        amend: impl FnOnce(&mut Records) -> Result<()>,
    ) -> Result<(Self, PartHeader)> {
        let fail = |fault| fault_at(fault, None, None, extent.offset);
        let plausible = extent.len <= MAX_PART_BYTES && extent.offset >= HEADER_BYTES;
        ensure(plausible, "the link to the catalog is not valid").map_err(fail)?;
        let bytes = extent.read(source)?;
        let (mut own, header) =
            extent.parse_checked(bytes.as_deref(), CATALOG_MISMATCH, Self::parse)?;
        amend(&mut own)?;

        let names = own.keys().cloned().collect();
        for (name, entry) in own {
            records.entry(name).or_insert(entry);
        }
        if records.len() > MAX_PARTS * MAX_ENTRIES {
            return Err(fail(Fault::Damaged("the catalog has too many records")));
        }
        Ok((Self { extent, names }, header))
    }

    pub(super) fn parse(mut fields: Fields, offset: u64) -> Result<(Records, PartHeader), Fault> {
        let header = PartHeader::parse(&mut fields, offset)?;
        let mut records = Records::new();
        while !fields.is_empty() {
            let (name, entry) = EntryInfo::parse_record(&mut fields, offset)?;
            let last = records.last_key_value();
            let in_order = last.is_none_or(|(last, _)| last.as_str() < name);
            ensure(in_order, "the catalog's names are out of order")?;
            ensure(records.len() < MAX_ENTRIES, "too many entries")?;
            records.insert(name.to_owned(), entry);
        }
        Ok((records, header))
    }
}
