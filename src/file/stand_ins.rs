//! Replacing the damaged pages of an index with those of earlier commits and checkpoints.
//!
//! An index is only appended to, so an earlier state of an entry lists the first blocks of any later
//! page. But the name may since have been given to another entry, and then those are the wrong blocks.

use std::ops::Range;

use super::chain::Chain;
use super::index::{Counts, Page, PageLink, PlacedLink, TailLeaf, max_blocks_in};
use super::info::EntryInfo;
use super::source::{Source, read_vec};
use super::wire::Fields;
use crate::{Damage, Error, Result};

/// A search may read much of the file, so a file cannot ask for more than this many.
const MAX_SEARCHES: usize = 256;
/// Looking for a link takes a pass over a commit's branches, so those are limited too.
const MAX_LINKS: usize = 1 << 16;
/// A commit's branches lie together, within so many bytes before the end of its root.
const BRANCHES_BYTES: u64 = 1 << 15;
/// Links never have so many zeros in a row, but a sector that is wiped or cannot be read does.
const BLANK: [u8; 8] = [0; 8];

/// The search for earlier states of a file.
pub(super) struct History<'a> {
    source: &'a dyn Source,
    has_damaged_catalog: bool,
    searches: usize,
    links_left: usize,
    /// No commit or checkpoint ends after the start of this range, up to and including its end.
    searched: Range<u64>,
    /// The state that ends at the start of `searched`, if one does.
    found: Option<Chain>,
    /// The damaged pages that have been replaced.
    pub(super) damage: Vec<Damage>,
    /// The entries that are saved in an earlier state. If that is from a checkpoint, each has the
    /// number of its lists that a whole commit holds.
    pub(super) gone_back: Vec<(String, Option<u64>)>,
}

impl<'a> History<'a> {
    pub(super) fn new(source: &'a dyn Source, has_damaged_catalog: bool) -> Self {
        Self {
            source,
            has_damaged_catalog,
            searches: 0,
            links_left: MAX_LINKS,
            searched: 0..0,
            found: None,
            damage: Vec::new(),
            gone_back: Vec::new(),
        }
    }

    /// `entry` with stand-ins for its damaged pages.
    pub(super) fn mend(&mut self, mut entry: EntryInfo) -> Result<EntryInfo> {
        let mut pending = Vec::from_iter(entry.top_leaves().rev());
        let (mut leaves, known_damage) = (Vec::new(), self.damage.len());
        while let Some(page) = pending.pop() {
            let place = page.place;
            match page
                .is_stored()
                .then(|| Page::read(&place, self.source, &entry))
            {
                None | Some(Ok(Page::Leaf(_))) => leaves.push(page),
                Some(Ok(Page::Branch(branch))) => {
                    pending.extend(branch.children().iter().rev().map(TailLeaf::stored));
                }
                Some(Err(Error::Damaged(damage))) => match self.entry_before(&entry, &place)? {
                    Some(earlier) if self.is_same_entry(&earlier, &place)? => {
                        self.damage.push(*damage);
                        pending.extend(self.stand_ins(&earlier, &place)?.into_iter().rev());
                    }
                    Some(earlier) if self.should_go_back(&entry, &earlier, &place)? => {
                        self.damage.push(*damage);
                        let lists = self.committed_lists(earlier.name());
                        self.gone_back.push((earlier.name().to_owned(), lists));
                        (pending, entry) = (Vec::from_iter(earlier.top_leaves().rev()), earlier);
                    }
                    _ => leaves.push(page),
                },
                Some(Err(error)) => return Err(error),
            }
        }
        if self.damage.len() > known_damage {
            entry.set_leaves(leaves);
        }
        Ok(entry)
    }

    /// What had the name and the type of `entry` just before the `damaged` page was written, if it
    /// has pages above the floor of that one.
    fn entry_before(
        &mut self,
        entry: &EntryInfo,
        damaged: &PlacedLink,
    ) -> Result<Option<EntryInfo>> {
        let room = damaged.floor..damaged.link.extent.offset;
        if !self.search(room.clone())? {
            return Ok(None);
        }
        let earlier = (self.found.as_ref()).and_then(|chain| chain.records.get(entry.name()));
        Ok(earlier.cloned().flatten().filter(|earlier| {
            earlier.require(entry.kind(), entry.value_type()).is_ok()
                && (room.start + 1..=room.end).contains(&earlier.end())
        }))
    }

    /// Finds the last state that ends within `room`, unless too many searches have been made. The pages
    /// of many entries may lie together, so a search goes on from the one before where it can.
    fn search(&mut self, room: Range<u64>) -> Result<bool> {
        let starts_in_searched = (self.searched.start..=self.searched.end).contains(&room.start);
        let holds_found =
            self.found.is_some() && (room.start + 1..=room.end).contains(&self.searched.start);
        let goes_on = starts_in_searched || holds_found;
        if self.searches >= MAX_SEARCHES {
            return Ok(false);
        }
        if !goes_on {
            (self.searched, self.found) = (room.start..room.start, None);
            self.searches += 1;
        }
        if let Some((end, chain)) = Chain::last_within(self.source, self.searched.end..room.end)? {
            (self.searched.start, self.found) = (end, Some(chain));
            self.searches += usize::from(goes_on);
        }
        self.searched.end = self.searched.end.max(room.end);
        Ok(true)
    }

    /// If the entry `name` that was found last is from a checkpoint, how many lists a commit gave it.
    fn committed_lists(&self, name: &str) -> Option<u64> {
        self.found.as_ref()?.unfinished.get(name).copied()
    }

    /// Whether the `damaged` page surely belongs to a later state of `earlier`. Another entry of that
    /// name would lie wholly between the two, and would link to none of its pages.
    fn is_same_entry(&mut self, earlier: &EntryInfo, damaged: &PlacedLink) -> Result<bool> {
        let (start, end) = (earlier.end(), damaged.link.extent.end());
        if damaged.before.blocks > 0 || max_blocks_in(end - start) < damaged.link.counts.blocks {
            return Ok(true);
        }
        let start = start.max(end.saturating_sub(BRANCHES_BYTES));
        let bytes = read_vec(self.source, start, (end - start) as usize)?;
        let page_start = (damaged.link.extent.offset - start) as usize;
        // A link counts in the page itself, or in branches that lead up to it with no block between.
        let is_in_branches = |at: usize| {
            let mut fields = Fields(&bytes[at.min(page_start)..page_start]);
            while !fields.is_empty() {
                if PageLink::parse(&mut fields, earlier.is_lists(), 0..end).is_err() {
                    return false;
                }
            }
            true
        };
        let is_linked = |page: &PlacedLink| {
            let mut link = Vec::new();
            page.link.put(&mut link, earlier.is_lists());
            // The damage may be in this very link. Another page's checksum would differ in more bytes.
            let is_alike = |found: &[u8]| {
                found
                    .iter()
                    .zip(&link)
                    .filter(|(a, b)| a != b)
                    .nth(1)
                    .is_none()
            };
            bytes
                .windows(link.len())
                .rposition(is_alike)
                .is_some_and(is_in_branches)
        };
        // A checkpoint's branches are its own, so the pages under its first one are tried too.
        let children = self.children(earlier, earlier.index_root())?;
        let grandchildren = self.children(earlier, children.first().copied())?;
        let pages = children.iter().chain(&grandchildren).take(self.links_left);
        Ok(pages.inspect(|_| self.links_left -= 1).any(is_linked))
    }

    /// Whether to save `earlier` in place of `entry`, as if the catalog were lost. A zeroed root cannot show
    /// whether it linked to `earlier`. A slightly damaged root without such a link is another entry's.
    fn should_go_back(
        &self,
        entry: &EntryInfo,
        earlier: &EntryInfo,
        damaged: &PlacedLink,
    ) -> Result<bool> {
        let bytes = read_vec(
            self.source,
            damaged.link.extent.offset,
            damaged.link.extent.len as usize,
        )?;
        let is_wiped = bytes.windows(BLANK.len()).any(|bytes| bytes == BLANK);
        Ok(entry.index_root() == Some(*damaged)
            && (is_wiped || self.has_damaged_catalog)
            && damaged.link.counts.checked_sub(earlier.counts()).is_some()
            && earlier.counts().values > entry.tail_counts().values)
    }

    /// None unless `page` is a whole branch.
    fn children(&self, entry: &EntryInfo, page: Option<PlacedLink>) -> Result<Vec<PlacedLink>> {
        match page.map(|page| Page::read(&page, self.source, entry)) {
            Some(Ok(Page::Branch(branch))) => Ok(branch.children().to_vec()),
            None | Some(Ok(_) | Err(Error::Damaged(_))) => Ok(Vec::new()),
            Some(Err(error)) => Err(error),
        }
    }

    /// The pages of `earlier` that list the first blocks of the `damaged` one, and a lost leaf for the rest.
    fn stand_ins(&self, earlier: &EntryInfo, damaged: &PlacedLink) -> Result<Vec<TailLeaf>> {
        let (mut found, mut next) = (Vec::new(), damaged.before);
        let mut left = damaged.link.counts;
        let mut pending = Vec::from_iter(earlier.top_leaves().rev());
        while let Some(page) = pending.pop() {
            let PlacedLink { before, link, .. } = page.place;
            if before == next {
                let is_possible = |left: &Counts| left.blocks > 0 || *left == Counts::default();
                let Some(rest) = left.checked_sub(link.counts).filter(is_possible) else {
                    break;
                };
                (next, left) = (next + link.counts, rest);
                found.push(page);
            } else if (before + link.counts).blocks > next.blocks && page.is_stored() {
                let children = self.children(earlier, Some(page.place))?;
                pending.extend(children.iter().rev().map(TailLeaf::stored));
            }
        }
        let offset = damaged.link.extent.offset;
        found.extend((left.blocks > 0).then(|| TailLeaf::lost(next, left, offset)));
        Ok(found)
    }
}
