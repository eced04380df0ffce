//! Growing an entry's index at its right edge.
//!
//! The root lists finished subtrees, highest first, and is the only page that a full commit writes
//! anew. Subtrees of one height are put under a branch once there are enough of them, like the
//! carry of a counter. So the root stays short and the tree shallow, whether blocks come in one
//! commit or in one commit each.

use super::leaf_builder::LeafBuilder;
use super::link::{Counts, MAX_PAGE_ITEMS, PageLink};
use super::page::Page;
use super::record::BlockRecord;
use crate::block::{MAX_BLOCK_BYTES, Shape};
use crate::error::check_limit;
use crate::file::appender::Appender;
use crate::file::extent::Extent;
use crate::file::info::{EntryInfo, Order};
use crate::file::trend::Trend;
use crate::{Error, Result};

/// How many subtrees a branch gets while blocks keep coming.
const FULL_BRANCH: usize = 128;
/// How many subtrees of one height are enough for a branch at a commit. More would make lookups
/// shallower, and every small commit larger.
const SMALLEST_BRANCH: usize = 4;

/// A block on its way into the file. The fields are those of a [`BlockRecord`].
pub(crate) struct NewBlock<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) shape: Shape,
    pub(crate) carried_key: u64,
    pub(crate) payload_offset: u32,
    /// The block's shared models, which are already in the file.
    pub(crate) models: Vec<Extent>,
}

/// An entry that blocks are being added to.
#[derive(Clone, Debug)]
pub(crate) struct IndexBuilder {
    /// Its counts are those of the last commit until [`Self::finish`].
    pub(crate) entry: EntryInfo,
    subtrees: Vec<PageLink>,
    /// The leaf that is being filled. At first it holds the blocks of the entry's tail.
    leaf: LeafBuilder,
    has_new_pages: bool,
    /// The entry as the last checkpoint has it, unless blocks have been added since.
    checkpointed: Option<Box<EntryInfo>>,
}

impl IndexBuilder {
    /// Goes on from the blocks that `entry` has in the appender's file.
    pub(crate) fn open(entry: EntryInfo, appender: &Appender) -> Result<Self> {
        let root = entry
            .index_root()
            .map(|root| Page::read(&root, appender.source(), &entry));
        let subtrees = match root.transpose()? {
            Some(Page::Branch(root)) => root.children().iter().map(|child| child.link).collect(),
            Some(Page::Leaf(_)) => unreachable!("the catalog admits only branches as roots"),
            None => Vec::new(),
        };
        Ok(Self {
            leaf: entry.tail_records().cloned().collect(),
            entry,
            subtrees,
            has_new_pages: false,
            checkpointed: None,
        })
    }

    /// Writes a model to the file, for the blocks that follow.
    pub(crate) fn append_model(appender: &mut Appender, bytes: &[u8]) -> Result<Extent> {
        append_limited(appender, bytes)
    }

    /// Writes a block to the file and adds it to the index.
    pub(crate) fn append_block(&mut self, appender: &mut Appender, block: NewBlock) -> Result<()> {
        self.checkpointed = None;
        self.leaf.push(BlockRecord {
            extent: append_limited(appender, block.bytes)?,
            shape: block.shape,
            carried_key: block.carried_key,
            payload_offset: block.payload_offset,
            models: block.models,
        });
        if self.leaf.is_full() {
            self.write_leaf(appender)?;
            self.carry(appender, FULL_BRANCH)?;
        }
        Ok(())
    }

    /// Whether a block has been added since [`Self::open`].
    pub(crate) fn has_grown(&self) -> bool {
        self.has_new_pages || self.leaf.counts() != self.entry.tail_counts()
    }

    /// Writes copies of the pages that are still open, and returns the entry with the blocks so far.
    pub(in crate::file) fn checkpoint(&mut self, appender: &mut Appender) -> Result<&EntryInfo> {
        let mut entry = match self.checkpointed.take() {
            Some(entry) => entry,
            None => self.clone().finish_without_tail(appender)?.into(),
        };
        // These also cover values that are not in a block yet, so a checkpoint cannot claim them.
        (entry.order, entry.trend) = (Order::Unsorted(None), Trend::Unknown);
        entry.description.clone_from(&self.entry.description);
        // The lost ranges may also reach beyond the blocks so far.
        entry.lost.truncate(entry.len());
        Ok(self.checkpointed.insert(entry))
    }

    /// Returns the entry for the catalog. If no page was needed so far, the new blocks join its tail.
    pub(crate) fn finish(mut self, appender: &mut Appender) -> Result<EntryInfo> {
        if self.has_new_pages {
            return self.finish_without_tail(appender);
        }
        self.entry
            .set_root(self.entry.index_root().map(|root| root.link));
        self.entry.push_tail(self.leaf.into_records());
        Ok(self.entry)
    }

    /// Writes the pages that are still open, and returns the entry for the catalog.
    pub(crate) fn finish_without_tail(mut self, appender: &mut Appender) -> Result<EntryInfo> {
        if !self.leaf.is_empty() {
            self.write_leaf(appender)?;
        }
        if self.has_new_pages {
            self.carry(appender, SMALLEST_BRANCH)?;
            let root = self.write_branch(appender, 0)?;
            self.entry.set_root(Some(root));
        }
        Ok(self.entry)
    }

    fn write_leaf(&mut self, appender: &mut Appender) -> Result<()> {
        self.has_new_pages = true;
        let leaf = std::mem::take(&mut self.leaf);
        self.subtrees.push(PageLink {
            extent: appender.append(&leaf.write(self.entry.integer_type().key_of_zero()))?,
            counts: leaf.counts(),
            continues: leaf.continues(),
            height: 0,
            has_columns: true,
        });
        Ok(())
    }

    /// From the lowest height up, puts each group of `enough` subtrees under a branch. The lower
    /// subtrees after the group go with it, which keeps the file in post-order.
    fn carry(&mut self, appender: &mut Appender, enough: usize) -> Result<()> {
        let mut end = self.subtrees.len();
        while end > 0 {
            let height = self.subtrees[end - 1].height;
            let group = self.subtrees[..end].iter().rev();
            let start = end - group.take_while(|link| link.height == height).count();
            if end - start >= enough {
                let branch = self.write_branch(appender, start)?;
                self.subtrees.push(branch);
                end = self.subtrees.len();
            } else {
                end = start;
            }
        }
        Ok(())
    }

    /// Moves the subtrees from `start` on into a new page.
    fn write_branch(&mut self, appender: &mut Appender, start: usize) -> Result<PageLink> {
        let links = self.subtrees.split_off(start);
        // Only an index that another program shaped can come near these limits.
        let height = PageLink::height_over(&links)
            .filter(|_| links.len() <= MAX_PAGE_ITEMS)
            .ok_or(Error::InvalidArgument(
                "the entry's index is too lopsided to grow; compact the store first",
            ))?;
        let mut bytes = Vec::new();
        let mut counts = Counts::default();
        for link in &links {
            link.put(&mut bytes, self.entry.is_lists());
            counts = counts + link.counts;
        }
        Ok(PageLink {
            extent: appender.append(&bytes)?,
            counts,
            continues: links[0].continues,
            height,
            has_columns: false,
        })
    }
}

/// Appends a block or a model, unless it is larger than a reader would accept.
fn append_limited(appender: &mut Appender, bytes: &[u8]) -> Result<Extent> {
    let what = "bytes in a block or model";
    check_limit(bytes.len() as u64, MAX_BLOCK_BYTES.into(), what)?;
    appender.append(bytes)
}
