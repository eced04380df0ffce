//! One full part of the catalog: its bytes, and reading them.

use super::attributes::needs_format_3;
use super::extent::Extent;
use super::header::HEADER_BYTES;
use super::info::{EntryInfo, Records};
use super::lost::LostParts;
use super::metadata::MAX_METADATA_BYTES;
use super::source::Source;
use super::wire::{Fields, put_varint};
use super::{ensure, fault_at};
use crate::Result;
use crate::error::check_limit;
use crate::fault::Fault;

pub(super) const MAX_ENTRIES: usize = 1 << 16;
pub(super) const MAX_PARTS: usize = 32;
pub(super) const MAX_PART_BYTES: u32 = 1 << 25;
pub(super) const CATALOG_MISMATCH: &str = "the catalog fails its checksum";
/// The required feature that stops a reader of format 1, even in a file that it started.
const FORMAT_2: u64 = 1;
/// The required feature of a part that has [`Extras`].
const HAS_EXTRAS: u64 = 2;
/// The required feature of a part that has the store's flags, and attributes after its records.
const FORMAT_3: u64 = 4;

/// What the newest full part says of the whole store.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Extras {
    pub(super) checkpoint_bytes: u64,
    pub(super) metadata: Option<Extent>,
    pub(super) lost: LostParts,
}

/// The fields of a part that come before its records.
#[derive(Clone, Copy, Default)]
pub(super) struct PartHeader {
    pub(super) previous: Option<Extent>,
    pub(super) extras: Extras,
}

impl PartHeader {
    /// The bytes of a part with `records`, whose names ascend. It is of format 3 only if it has to be.
    pub(super) fn part_with<'a>(
        self,
        records: impl Iterator<Item = (&'a str, Option<&'a EntryInfo>)> + Clone,
    ) -> Result<Vec<u8>> {
        let put_link = |bytes: &mut Vec<u8>, link: Option<Extent>| match link {
            Some(extent) => extent.put(bytes),
            None => bytes.push(0),
        };
        let (mut bytes, has_extras) = (Vec::new(), self.extras != Extras::default());
        let mut entries = records.clone().filter_map(|(_, entry)| entry);
        let flags = self.extras.lost.to_flags();
        let is_format_3 = flags != 0 || entries.any(needs_format_3);
        let features = (u64::from(has_extras) * HAS_EXTRAS) | (u64::from(is_format_3) * FORMAT_3);
        put_varint(&mut bytes, FORMAT_2 | features);
        put_link(&mut bytes, self.previous);
        if has_extras {
            put_varint(&mut bytes, self.extras.checkpoint_bytes);
            put_link(&mut bytes, self.extras.metadata);
        }
        if is_format_3 {
            put_varint(&mut bytes, flags);
        }
        records
            .for_each(|(name, entry)| EntryInfo::put_record(&mut bytes, name, entry, is_format_3));
        // Only some millions of lost ranges can fill a part.
        let what = "bytes in the list of entries and their lost ranges";
        check_limit(bytes.len() as u64, MAX_PART_BYTES.into(), what)?;
        Ok(bytes)
    }

    /// Also returns whether the part is of format 3.
    fn parse(fields: &mut Fields, offset: u64) -> Result<(Self, bool), Fault> {
        let link = |fields: &mut Fields, max_len| {
            (!fields.skip_zero())
                .then(|| Extent::parse(fields, max_len)?.within(HEADER_BYTES..offset))
                .transpose()
        };
        let features = fields.varint()?;
        if features & !(FORMAT_2 | HAS_EXTRAS | FORMAT_3) != 0 {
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
        let is_format_3 = features & FORMAT_3 != 0;
        if is_format_3 {
            extras.lost = LostParts::from_flags(fields.varint()?)?;
        }
        Ok((Self { previous, extras }, is_format_3))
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
        let (header, is_format_3) = PartHeader::parse(&mut fields, offset)?;
        let mut records = Records::new();
        while !fields.is_empty() {
            let (name, entry) = EntryInfo::parse_record(&mut fields, offset, is_format_3)?;
            let last = records.last_key_value();
            let in_order = last.is_none_or(|(last, _)| last.as_str() < name);
            ensure(in_order, "the catalog's names are out of order")?;
            ensure(records.len() < MAX_ENTRIES, "too many entries")?;
            records.insert(name.to_owned(), entry);
        }
        Ok((records, header))
    }
}
