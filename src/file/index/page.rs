//! Reading a page of the index: a leaf of block records, or a branch of links to lower pages.

use super::leaf::Leaf;
use super::link::{MAX_PAGE_ITEMS, PageLink, PlacedLink};
use crate::fault::Fault;
use crate::file::info::EntryInfo;
use crate::file::source::Source;
use crate::file::wire::Fields;
use crate::file::{ensure, fault_at};
use crate::{Error, Result, Unit};

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "most pages are leaves")]
pub(crate) enum Page {
    Leaf(Leaf),
    Branch(Branch),
}

impl Page {
    /// Reads a copy of the page that `place` links to, and checks it against that link.
    pub(crate) fn read(place: &PlacedLink, source: &dyn Source, entry: &EntryInfo) -> Result<Self> {
        if let Some(tail) = entry.tail_at(place) {
            let leaf = Leaf::of_tail(tail, entry).map(Self::Leaf);
            return leaf.map_err(|fault| Self::error(fault, place, entry));
        }
        let bytes = place.link.extent.read(source)?;
        let mut page = Self::checked(place, bytes.as_deref(), entry)?;
        if let (Self::Leaf(leaf), Some(bytes)) = (&mut page, bytes) {
            leaf.keep(bytes);
        }
        Ok(page)
    }

    /// Parses a page whose `bytes` are `None` if they failed their checksum. A leaf is read in
    /// place, so the bytes must stay available.
    pub(crate) fn checked(
        place: &PlacedLink,
        bytes: Option<&[u8]>,
        entry: &EntryInfo,
    ) -> Result<Self> {
        let bytes = bytes.ok_or(Fault::Damaged("an index page fails its checksum"));
        let page = bytes.and_then(|bytes| Self::parse(place, bytes, entry));
        page.map_err(|fault| Self::error(fault, place, entry))
    }

    fn error(fault: Fault, place: &PlacedLink, entry: &EntryInfo) -> Error {
        fault_at(fault, Some(entry.name()), None, place.link.extent.offset)
    }

    pub(crate) fn parse(
        place: &PlacedLink,
        bytes: &[u8],
        entry: &EntryInfo,
    ) -> Result<Self, Fault> {
        match place.link.height {
            0 => Leaf::parse(bytes, place, entry).map(Self::Leaf),
            _ => Branch::parse(Fields(bytes), place, entry).map(Self::Branch),
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Leaf(leaf) => leaf.heap_bytes(),
            Self::Branch(branch) => size_of_val(&*branch.children) + size_of_val(&*branch.starts),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Branch {
    children: Box<[PlacedLink]>,
    /// Where each child starts, for each of [`UNITS`] in turn. They are apart from the children so
    /// that a search touches few cache lines.
    starts: Box<[u64]>,
}

const UNITS: [Unit; 3] = [Unit::Position, Unit::List, Unit::Block];

impl Branch {
    fn parse(mut fields: Fields, place: &PlacedLink, entry: &EntryInfo) -> Result<Self, Fault> {
        let mut children = Vec::new();
        let (mut before, mut floor) = (place.before, place.floor);
        while !fields.is_empty() {
            ensure(children.len() < MAX_PAGE_ITEMS, "an index page is too long")?;
            let room = floor..place.link.extent.offset;
            let link = PageLink::parse(&mut fields, entry.is_lists(), room)?;
            ensure(link.height < place.link.height, "an index page is too high")?;
            ensure(before.lists > 0 || !link.continues, "no list to continue")?;
            children.push(PlacedLink {
                link,
                before,
                floor,
            });
            (before, floor) = (before + link.counts, link.extent.end());
        }
        let continues = children.first().is_some_and(|first| first.link.continues);
        place.check_summary(before, continues)?;
        let starts_in = |unit| children.iter().map(move |child| child.before.of(unit));
        Ok(Self {
            starts: UNITS.into_iter().flat_map(starts_in).collect(),
            children: children.into(),
        })
    }

    pub(crate) fn children(&self) -> &[PlacedLink] {
        &self.children
    }

    /// The last child that starts at or before `index`.
    #[inline(always)]
    pub(crate) fn find(&self, unit: Unit, index: u64) -> &PlacedLink {
        let len = self.children.len();
        let row = UNITS.iter().take_while(|&&other| other != unit).count();
        let later = &self.starts[row * len + 1..(row + 1) * len];
        &self.children[later.partition_point(|&start| start <= index)]
    }
}
