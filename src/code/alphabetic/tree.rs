//! A binary tree in little more than two bits a leaf.

use crate::bits::{BitReader, BitWriter, Malformed, field, peek};

/// Subtrees of up to this many leaves are scanned.
const SCANNED_LEAVES: u32 = 256;

/// Bounds the time of a walk. No optimal tree of 64-bit weights is nearly as deep.
const MAX_DEPTH: usize = u8::MAX as usize;

/// A tree in which every branch has two children, as a bit for each node in preorder: 1 for a
/// branch and 0 for a leaf.
///
/// A left child directly follows its parent, so finding the right child means skipping the left
/// subtree. A small subtree is skipped by scanning its bits. The few branches with many leaves keep
/// a [`BranchSplit`], which says how far to skip.
#[derive(Clone)]
pub(super) struct PreorderTree {
    shape: Box<[u8]>,
    /// One for each branch with more than [`SCANNED_LEAVES`], in preorder.
    splits: Box<[BranchSplit]>,
    leaves: u32,
}

/// How a large branch divides between its children.
#[derive(Clone, Copy, Default)]
struct BranchSplit {
    left_leaves: u32,
    /// Where the right child's own split is, if it has one.
    right_split: u32,
}

/// A node and all that is below it.
#[derive(Clone, Copy)]
pub(super) struct Subtree {
    /// The leaves below are `first_leaf..first_leaf + leaves`.
    pub(super) first_leaf: u32,
    pub(super) leaves: u32,
    /// Where the node is in the shape.
    position: usize,
    /// Where its split is, if it has one.
    split: u32,
}

impl PreorderTree {
    /// Writes the tree whose leaves have these depths from left to right.
    pub(super) fn write_depths(writer: &mut BitWriter, depths: &[u8]) {
        let mut right_children = vec![0];
        for &leaf_depth in depths {
            let depth = right_children
                .pop()
                .expect("the depths are those of a tree");
            for above in depth..leaf_depth {
                writer.put_flag(true);
                right_children.push(above + 1);
            }
            writer.put_flag(false);
        }
    }

    /// Reads and checks a tree of `leaves`, at least one.
    pub(super) fn parse(reader: &mut BitReader, leaves: u32) -> Result<Self, Malformed> {
        let len = 2 * leaves as usize - 1;
        let (bytes, start) = (reader.bytes(), reader.skip(len as u64)?);
        let mut shape = BitWriter::new();
        copy_bits(&mut shape, bytes, start, len);
        let mut tree = Self {
            shape: shape.finish().into(),
            splits: Box::default(),
            leaves,
        };

        let (mut position, mut splits) = (0, Vec::new());
        if tree.index(&mut position, 0, &mut splits)? != leaves {
            return Err(Malformed("the tree ends before its last leaf"));
        }
        tree.splits = splits.into();
        Ok(tree)
    }

    /// Passes over the subtree at `position`, adds its splits, and counts its leaves.
    fn index(
        &self,
        position: &mut usize,
        depth: usize,
        splits: &mut Vec<BranchSplit>,
    ) -> Result<u32, Malformed> {
        if *position == self.len() || depth > MAX_DEPTH {
            return Err(Malformed("the tree is unfinished or too deep"));
        }
        *position += 1;
        if field(&self.shape, *position - 1, 1) == 0 {
            return Ok(1);
        }
        let split = splits.len();
        splits.push(BranchSplit::default());
        let left_leaves = self.index(position, depth + 1, splits)?;
        splits[split] = BranchSplit {
            left_leaves,
            right_split: splits.len() as u32,
        };
        let leaves = left_leaves + self.index(position, depth + 1, splits)?;
        if leaves <= SCANNED_LEAVES {
            splits.truncate(split);
        }
        Ok(leaves)
    }

    pub(super) fn write(&self, writer: &mut BitWriter) {
        copy_bits(writer, &self.shape, 0, self.len());
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.shape.len() + size_of_val(&*self.splits)
    }

    pub(super) fn root(&self) -> Subtree {
        Subtree {
            first_leaf: 0,
            leaves: self.leaves,
            position: 0,
            split: 0,
        }
    }

    /// The children of a node that has more than one leaf.
    #[inline(always)]
    pub(super) fn children(&self, node: Subtree) -> [Subtree; 2] {
        let position = node.position + 1;
        let BranchSplit {
            left_leaves,
            right_split,
        } = match node.leaves > SCANNED_LEAVES {
            true => self.splits[node.split as usize],
            false => BranchSplit {
                left_leaves: self.scan_leaves(position),
                right_split: 0,
            },
        };
        let left = Subtree {
            first_leaf: node.first_leaf,
            leaves: left_leaves,
            position,
            split: node.split + 1,
        };
        let right = Subtree {
            first_leaf: node.first_leaf + left_leaves,
            leaves: node.leaves - left_leaves,
            position: position + 2 * left_leaves as usize - 1,
            split: right_split,
        };
        [left, right]
    }

    /// Counts the leaves of the subtree at `start`. It ends where its leaves first outnumber its
    /// branches.
    #[inline(always)]
    fn scan_leaves(&self, start: usize) -> u32 {
        let (mut position, mut open) = (start, 1);
        loop {
            let byte = (peek(&self.shape, position) >> 56) as usize;
            if let Some(&bits @ 1..) = CLOSING_BITS[byte].get(open - 1) {
                return (position + usize::from(bits) - start).div_ceil(2) as u32;
            }
            open = open + 2 * byte.count_ones() as usize - 8;
            position += 8;
        }
    }

    fn len(&self) -> usize {
        2 * self.leaves as usize - 1
    }
}

/// For each byte of a shape, and for 1 to 8 subtrees that are unfinished before it: how many of its
/// bits finish them all, or 0 if it does not.
static CLOSING_BITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut bits, mut closed, mut most_closed) = (0, 0i32, 0);
        while bits < 8 {
            closed += if byte << bits & 0x80 == 0 { 1 } else { -1 };
            bits += 1;
            if closed > most_closed {
                table[byte][most_closed as usize] = bits;
                most_closed = closed;
            }
        }
        byte += 1;
    }
    table
};

fn copy_bits(writer: &mut BitWriter, bytes: &[u8], start: usize, len: usize) {
    writer.put_each(len.div_ceil(64), |word| {
        let width = (len - 64 * word).min(64) as u32;
        (field(bytes, start + 64 * word, width), width)
    });
}
