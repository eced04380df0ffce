//! An entry's tree of pages.

use std::iter;
use std::ops::Range;

use super::bytes::Bytes;
use super::{Feature, HEADER_LEN, Trace, leaf};
use crate::contents::Kind;

pub struct Link {
    blocks: usize,
    pub values: usize,
    lists: usize,
    height: u8,
    starts_carried: bool,
    has_columns: bool,
    page: Range<usize>,
}

impl Link {
    pub fn read(bytes: &mut Bytes, kind: Kind, trace: &mut Trace) -> Self {
        let (blocks, values) = (bytes.count(), bytes.count());
        let lists = if kind == Kind::Sequence {
            0
        } else {
            bytes.count()
        };
        let tag = bytes.byte();
        trace.meet_if(tag & 0x3f == 63, Feature::HighestPage);
        assert!(tag < 0x80 || tag & 0x3f == 0, "a reserved page tag");
        Self {
            blocks,
            values,
            lists,
            height: tag & 0x3f,
            starts_carried: tag & 0x40 != 0,
            has_columns: tag & 0x80 != 0,
            page: bytes.extent(trace),
        }
    }
}

#[derive(Clone)]
pub struct BlockRecord {
    pub bytes: Range<usize>,
    /// The shared models, by model index.
    pub models: Vec<Range<usize>>,
    /// How many bytes come before the last payload, or 0.
    pub payload_offset: usize,
    pub values: usize,
    pub lists: usize,
    pub carried: usize,
    pub carried_key: Option<u64>,
}

pub struct Tree<'a> {
    pub file: &'a [u8],
    pub kind: Kind,
    pub zero_key: u64,
}

impl Tree<'_> {
    /// The entry's blocks, in order.
    pub fn blocks(&self, root: &Link, part_start: usize, trace: &mut Trace) -> Vec<BlockRecord> {
        assert!(root.height > 0 && !root.starts_carried);
        self.page(root, HEADER_LEN..part_start, trace)
    }

    /// The block with the value at `position` under `link`, and that value's position in it. This goes
    /// by the links' counts, and reads one page of each height.
    pub fn find(&self, link: &Link, position: usize) -> (BlockRecord, usize) {
        let trace = &mut Trace::default();
        if link.height == 0 {
            return find_among(
                self.leaf(link, HEADER_LEN, trace),
                |block| block.values,
                position,
            );
        }
        let mut bytes = Bytes::new(self.file, link.page.clone());
        let children =
            iter::from_fn(|| (!bytes.is_empty()).then(|| Link::read(&mut bytes, self.kind, trace)));
        let (child, position) = find_among(children, |child| child.values, position);
        self.find(&child, position)
    }

    /// The blocks under a page, which lies in `room`: from its floor to the start of its parent.
    fn page(&self, link: &Link, room: Range<usize>, trace: &mut Trace) -> Vec<BlockRecord> {
        assert!(room.start <= link.page.start && link.page.end <= room.end);
        assert!(link.page.len() <= 16_384 && link.blocks <= (link.page.end - room.start) / 6);
        let blocks = match link.height {
            0 => self.leaf(link, room.start, trace),
            _ => self.branch(link, room.start, trace),
        };
        assert_eq!(link.blocks, blocks.len());
        assert_eq!(
            link.values,
            blocks.iter().map(|block| block.values).sum::<usize>()
        );
        assert_eq!(
            link.lists,
            blocks.iter().map(|block| block.lists).sum::<usize>()
        );
        assert_eq!(link.starts_carried, blocks[0].carried > 0);
        blocks
    }

    fn branch(&self, link: &Link, mut floor: usize, trace: &mut Trace) -> Vec<BlockRecord> {
        let mut bytes = Bytes::new(self.file, link.page.clone());
        let (mut blocks, mut heights, mut last_leaf) = (Vec::new(), Vec::new(), None);
        while !bytes.is_empty() {
            let child = Link::read(&mut bytes, self.kind, trace);
            assert!(child.height < link.height);
            heights.push(child.height);
            trace.meet_if(child.height > 0, Feature::BranchBelowRoot);
            trace.meet_if(child.height != heights[0], Feature::UnequalHeights);
            trace.meet_if(child.starts_carried, Feature::CarriedIntoPage);
            if child.height == 0 {
                let differs = last_leaf.replace(child.has_columns) == Some(!child.has_columns);
                trace.meet_if(differs, Feature::BothKindsOfLeaves);
            }
            blocks.extend(self.page(&child, floor..link.page.start, trace));
            floor = child.page.end;
        }
        assert!(heights.len() <= 256);
        blocks
    }

    fn leaf(&self, link: &Link, floor: usize, trace: &mut Trace) -> Vec<BlockRecord> {
        let read = if link.has_columns {
            leaf::columns
        } else {
            leaf::records
        };
        let blocks = read(self.file, link.page.clone(), self.zero_key, trace);
        assert!(blocks.len() <= 256);
        if link.has_columns {
            let is_old = |block: &&BlockRecord| self.file[block.bytes.start] >> 4 < 4;
            let old = Vec::from_iter(blocks.iter().filter(is_old));
            trace.meet_if(
                (1..blocks.len()).contains(&old.len()),
                Feature::BothFormatsInLeaf,
            );
            trace.meet_if(
                old.iter().any(|block| !block.models.is_empty()),
                Feature::OldModelInLeaf,
            );
        }
        self.check(&blocks, floor..link.page.start);
        blocks
    }

    /// The rules for all block records. The blocks must lie in `room`.
    pub fn check(&self, blocks: &[BlockRecord], mut room: Range<usize>) {
        for block in blocks {
            let BlockRecord {
                values,
                lists,
                carried,
                ..
            } = *block;
            assert!(values.max(lists) <= 65_536 && values + lists > 0 && carried <= values);
            match self.kind {
                Kind::Sequence => assert_eq!((lists, carried), (0, 0)),
                _ => assert!(lists > 0 || carried == values),
            }
            assert!(room.start <= block.bytes.start && block.bytes.end <= room.end);
            assert!(block.payload_offset <= block.bytes.len() && block.models.len() <= 7);
            for model in &block.models {
                assert!(HEADER_LEN <= model.start && model.end <= block.bytes.start);
            }
            room.start = block.bytes.end;
        }
    }
}

/// The one of `parts` that has the value at `position` of them all, and that value's position in it.
pub fn find_among<T>(
    parts: impl IntoIterator<Item = T>,
    values: fn(&T) -> usize,
    mut position: usize,
) -> (T, usize) {
    for part in parts {
        match position.checked_sub(values(&part)) {
            Some(rest) => position = rest,
            None => return (part, position),
        }
    }
    panic!("a position past the end");
}
