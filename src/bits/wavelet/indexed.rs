//! A wavelet tree with directories over its bitmaps, and queries in batches.
//!
//! One query is a chain of dependent loads and unpredictable turns. A batch takes all its queries
//! through one node before the next, so their loads overlap and nothing branches on the data.

use std::hint::select_unpredictable;

use super::{LABELS, MISCOUNTED, WaveletTree};
use crate::bits::{BitWriter, Cpu, IndexedBits, Malformed, Sampling};

/// A [`WaveletTree`] that owns a checked copy of its bitmaps, so that no query can fail.
#[derive(Clone)]
pub(crate) struct IndexedWaveletTree {
    tree: WaveletTree,
    bits: IndexedBits,
    /// For each branch, the ones in the bitmaps before its own.
    ones_before: Box<[usize]>,
}

/// One query of a batch.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(8))]
pub(crate) struct Query {
    /// A rank query gives an index into the sequence here, and gets back the rank among the items
    /// with the same label. A select query does the reverse.
    pub(crate) number: u32,
    /// Identifies the query, since the answers come back in another order.
    pub(crate) tag: u16,
    /// What a select looks for.
    pub(crate) label: u16,
}

/// A node that a batch of rank queries has yet to pass, and where its queries are.
#[derive(Clone, Copy, Default)]
struct PendingNode {
    node: u8,
    start: u32,
    end: u32,
    is_in_spare: bool,
}

impl IndexedWaveletTree {
    pub(crate) fn new(
        tree: WaveletTree,
        bytes: &[u8],
        sampling: Sampling,
    ) -> Result<Self, Malformed> {
        let bits = IndexedBits::new(bytes, tree.start, tree.bitmap_bits(), sampling);
        let ones_before = tree.nodes[tree.label_count()..]
            .iter()
            .map(|branch| {
                let (_, before) = bits.rank(branch.offset);
                let (_, through) = bits.rank(branch.offset + branch.len as usize);
                let expected = tree.nodes[usize::from(branch.children[1])].len as usize;
                (through - before == expected)
                    .then_some(before)
                    .ok_or(MISCOUNTED)
            })
            .collect::<Result<_, _>>()?;
        Ok(Self {
            tree,
            bits,
            ones_before,
        })
    }

    /// Appends the same bits as [`WaveletTree::write`].
    pub(crate) fn write(&self, writer: &mut BitWriter) {
        self.bits.write(writer);
    }

    pub(crate) fn shape(&self) -> &WaveletTree {
        &self.tree
    }

    pub(crate) fn sampling(&self) -> Sampling {
        self.bits.sampling()
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.tree.heap_bytes() + self.bits.heap_bytes() + size_of_val(&*self.ones_before)
    }

    /// The label at `index`, which must exist, and how often it occurs before there.
    #[inline(always)]
    pub(crate) fn rank(&self, mut index: u32) -> (usize, u32) {
        let mut node = self.tree.root();
        while !self.tree.is_leaf(node) {
            let bit;
            (bit, index) = self.branch(node).descender()(index);
            node = self.tree.nodes[node].children[usize::from(bit)].into();
        }
        (node, index)
    }

    /// The index of the item that has `label`, and `rank` such items before it. It must exist.
    #[inline(always)]
    pub(crate) fn select(&self, cpu: Cpu, label: usize, rank: u32) -> u32 {
        let mut query = [Query {
            number: rank,
            ..Query::default()
        }];
        let mut node = label;
        while node != self.tree.root() {
            self.ascend_all(cpu, node, &mut query);
            node = self.tree.nodes[node].parent.into();
        }
        query[0].number
    }

    /// Does [`Self::rank`] for each query, and hands `answer` each label with its queries. `spare`
    /// is working space, at least as long as `queries`.
    #[inline(always)]
    pub(crate) fn rank_all(
        &self,
        cpu: Cpu,
        queries: &mut [Query],
        spare: &mut [Query],
        mut answer: impl FnMut(usize, &[Query]),
    ) {
        // A node's queries are a range of one of the two buffers. They are split between its
        // children into the same range of the other buffer.
        let mut pending = [PendingNode::default(); LABELS];
        pending[0] = PendingNode {
            node: self.tree.root() as u8,
            start: 0,
            end: queries.len() as u32,
            is_in_spare: false,
        };
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let PendingNode {
                node,
                start,
                end,
                is_in_spare,
            } = pending[depth];
            let range = start as usize..end as usize;
            let (source, target) = match is_in_spare {
                false => (&queries[range.clone()], &mut spare[range]),
                true => (&spare[range.clone()], &mut queries[range]),
            };
            if self.tree.is_leaf(node.into()) {
                answer(node.into(), source);
                continue;
            }
            let branch = self.branch(node.into());
            let middle = start
                + cpu.run(
                    #[inline(always)]
                    move || branch.descend_all(source, target),
                ) as u32;
            let [left, right] = self.tree.nodes[usize::from(node)].children;
            for (child, start, end) in [(left, start, middle), (right, middle, end)] {
                pending[depth] = PendingNode {
                    node: child,
                    start,
                    end,
                    is_in_spare: !is_in_spare,
                };
                depth += usize::from(start < end);
            }
        }
    }

    /// Does [`Self::select`] for each query. `answers` is as long as `queries`, and gets them in
    /// another order.
    #[inline(always)]
    pub(crate) fn select_all(&self, cpu: Cpu, queries: &[Query], answers: &mut [Query]) {
        // With the queries in the order of their leaves, those below any node are a range.
        let nodes = &self.tree.nodes;
        let mut counts = [0u32; 2 * LABELS];
        for query in queries {
            counts[usize::from(query.label) % LABELS] += 1;
        }
        for node in self.tree.label_count()..nodes.len() {
            let [left, right] = nodes[node].children.map(usize::from);
            counts[node] = counts[left] + counts[right];
        }
        let mut ends = [0u32; 2 * LABELS];
        for node in (self.tree.label_count()..nodes.len()).rev() {
            let [left, right] = nodes[node].children.map(usize::from);
            (ends[left], ends[right]) = (ends[node], ends[node] + counts[left]);
            ends[node] += counts[node];
        }
        for query in queries {
            let end = &mut ends[usize::from(query.label) % LABELS];
            answers[*end as usize] = *query;
            *end += 1;
        }

        // Children come before their parents.
        for node in 0..nodes.len().saturating_sub(1) {
            let range = (ends[node] - counts[node]) as usize..ends[node] as usize;
            if !range.is_empty() {
                let below = &mut answers[range];
                cpu.run(
                    #[inline(always)]
                    move || self.ascend_all(cpu, node, below),
                );
            }
        }
    }

    /// Turns indexes in `node` into indexes in its parent.
    #[inline(always)]
    fn ascend_all(&self, cpu: Cpu, node: usize, queries: &mut [Query]) {
        let child = self.tree.nodes[node];
        let BranchBits {
            bits,
            offset,
            ones_before,
        } = self.branch(child.parent.into());
        let before = if child.bit {
            ones_before
        } else {
            offset - ones_before
        };
        let rank = |query: &Query| before + query.number as usize;
        let answer = |query: &mut Query, index: usize| query.number = (index - offset) as u32;
        match child.bit {
            true => bits.select_all::<true, _>(cpu, queries, rank, answer),
            false => bits.select_all::<false, _>(cpu, queries, rank, answer),
        }
    }

    #[inline(always)]
    fn branch(&self, node: usize) -> BranchBits<'_> {
        BranchBits {
            bits: &self.bits,
            offset: self.tree.nodes[node].offset,
            ones_before: self.ones_before[node - self.tree.label_count()],
        }
    }
}

/// The part of the bitmaps that belongs to one branch.
#[derive(Clone, Copy)]
struct BranchBits<'a> {
    bits: &'a IndexedBits,
    offset: usize,
    ones_before: usize,
}

impl BranchBits<'_> {
    /// A function from an index in this branch to the child that it leads to and the index in that
    /// child.
    #[inline(always)]
    fn descender(self) -> impl Fn(u32) -> (bool, u32) {
        let rank = self.bits.ranker();
        #[inline(always)]
        move |index| {
            let (bit, ones) = rank(self.offset + index as usize);
            let ones = (ones - self.ones_before) as u32;
            (bit, select_unpredictable(bit, ones, index - ones))
        }
    }

    /// Fills `target` with the queries of child 0, then those of child 1, and counts the former.
    #[inline(always)]
    fn descend_all(self, source: &[Query], target: &mut [Query]) -> usize {
        let descend = self.descender();
        let mut zeros = 0;
        for (later, query) in (0..source.len()).rev().zip(source) {
            let (bit, number) = descend(query.number);
            // The unfilled places are those from `zeros` to `zeros + later`.
            target[select_unpredictable(bit, zeros + later, zeros)] = Query { number, ..*query };
            zeros += usize::from(!bit);
        }
        zeros
    }
}
