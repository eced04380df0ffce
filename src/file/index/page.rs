//! Reading a page of the index: a leaf of block records, or a branch of links to lower pages.

use super::MAX_PAGE_ITEMS;
use super::leaf::parse_leaf;
use super::link::{PageLink, PlacedLink};
use super::record::BlockRecord;
use crate::Result;
use crate::fault::Fault;
use crate::file::info::EntryInfo;
use crate::file::source::Source;
use crate::file::wire::Fields;
use crate::file::{ensure, fault_at};

pub(crate) enum Page {
    Leaf(Vec<BlockRecord>),
    Branch(Vec<PlacedLink>),
}

impl Page {
    /// Reads the page that `place` links to, and checks it against that link.
    pub(crate) fn read(place: &PlacedLink, source: &dyn Source, entry: &EntryInfo) -> Result<Self> {
        let page = match place.link.extent.read(source)? {
            None => Err(Fault::Damaged("an index page fails its checksum")),
            Some(bytes) => Self::parse(place, &bytes, entry),
        };
        page.map_err(|fault| fault_at(fault, Some(entry.name()), None, place.link.extent.offset))
    }

    pub(crate) fn parse(
        place: &PlacedLink,
        bytes: &[u8],
        entry: &EntryInfo,
    ) -> Result<Self, Fault> {
        match place.link.height {
            0 => parse_leaf(Fields(bytes), place, entry).map(Self::Leaf),
            _ => parse_branch(Fields(bytes), place, entry).map(Self::Branch),
        }
    }
}

fn parse_branch(
    mut fields: Fields,
    place: &PlacedLink,
    entry: &EntryInfo,
) -> Result<Vec<PlacedLink>, Fault> {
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
    Ok(children)
}
