//! An entry's tree of pages.

use std::ops::Range;

use super::bytes::Bytes;
use super::{Feature, HEADER_LEN, Trace, leaf};
use crate::contents::Kind;

pub struct Link {
    blocks: usize,
    values: usize,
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

pub struct BlockRecord {
    pub bytes: Range<usize>,
    /// The shared models, by link.
    pub models: Vec<Range<usize>>,
    /// How many bytes come before the last payload, or 0.
    pub lead: usize,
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
        let (mut blocks, mut heights) = (Vec::new(), Vec::new());
        while !bytes.is_empty() {
            let child = Link::read(&mut bytes, self.kind, trace);
            assert!(child.height < link.height);
            heights.push(child.height);
            trace.meet_if(child.height > 0, Feature::BranchBelowRoot);
            trace.meet_if(child.height != heights[0], Feature::UnequalHeights);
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
            assert!(block.lead <= block.bytes.len() && block.models.len() <= 7);
            for model in &block.models {
                assert!(HEADER_LEN <= model.start && model.end <= block.bytes.start);
            }
            room.start = block.bytes.end;
        }
    }
}
