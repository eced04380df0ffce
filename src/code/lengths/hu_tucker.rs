//! Optimal alphabetic codes in `O(n log n)` (Hu and Tucker, 1971).
//!
//! As in Huffman's algorithm the lightest pair is joined again and again, but never across a leaf
//! that is still unjoined. The tree that results is not alphabetic; one with the same depths is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A position in the row of trees, from 1. A joined tree takes the position of its left part.
type Position = u32;

/// Stands for no tree, and also for the left end of the row.
const NONE: Position = 0;

/// The depth of each leaf in an optimal alphabetic tree. No weight is zero, which keeps every depth
/// far below 256.
pub(crate) fn depths(weights: &[u64]) -> Vec<u8> {
    let leaves = weights.len();
    let mut row = Row::new(weights);
    let mut pairs: BinaryHeap<_> = (1..leaves as Position)
        .filter_map(|gap| row.lightest_pair(gap))
        .map(Reverse)
        .collect();

    // Nodes are numbered as they are made, the leaves first.
    let mut node_at = Vec::from_iter(0..leaves as u32);
    let mut parents = vec![0; (2 * leaves).saturating_sub(1)];
    let mut next_node = leaves as u32;
    while let Some(Reverse(pair)) = pairs.pop() {
        if row.lightest_pair(pair.gap) != Some(pair) {
            continue;
        }
        let [left, right] = pair.positions.map(|position| position as usize - 1);
        parents[node_at[left] as usize] = next_node;
        parents[node_at[right] as usize] = next_node;
        node_at[left] = next_node;
        next_node += 1;
        let gap = row.join(pair);
        pairs.extend(row.lightest_pair(gap).map(Reverse));
    }

    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len()).rev().skip(1) {
        depths[node] = depths[parents[node] as usize] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// Two trees that may be joined. Pairs compare as the algorithm must choose them: by weight, then
/// from the left.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TreePair {
    weight: u128,
    positions: [Position; 2],
    gap: Position,
}

/// The part of the row from one unjoined leaf, or the left end, to the next. Any two trees in it,
/// the leaves at its ends included, may be joined.
#[derive(Clone, Copy)]
struct LeafGap {
    previous: Position,
    next: Position,
    /// The root of a skew heap of the joined trees in the gap.
    heap: Position,
}

/// The trees that are not joined yet, from left to right.
struct Row {
    weights: Vec<u128>,
    /// Indexed by the position of the leaf at which a gap starts; `None` once that leaf is joined.
    gaps: Vec<Option<LeafGap>>,
    heap_children: Vec<[Position; 2]>,
}

impl Row {
    fn new(weights: &[u64]) -> Self {
        let end = weights.len() as u32 + 1;
        let gap = |at: Position| LeafGap {
            previous: at.saturating_sub(1),
            next: (at + 1) % end,
            heap: NONE,
        };
        Self {
            weights: [0]
                .iter()
                .chain(weights)
                .map(|&weight| weight.into())
                .collect(),
            gaps: (0..end).map(gap).map(Some).collect(),
            heap_children: vec![[NONE; 2]; end as usize],
        }
    }

    fn key(&self, position: Position) -> (u128, Position) {
        match position {
            NONE => (u128::MAX, position),
            _ => (self.weights[position as usize], position),
        }
    }

    /// The lightest two of a gap's trees and the leaves at its ends.
    fn lightest_pair(&self, start: Position) -> Option<TreePair> {
        let gap = self.gaps[start as usize]?;
        let [left, right] = self.heap_children[gap.heap as usize];
        let mut keys = [start, gap.next, gap.heap, left, right].map(|position| self.key(position));
        keys.sort_unstable();
        let [(first_weight, first), (second_weight, second), ..] = keys;
        (second != NONE).then(|| TreePair {
            weight: first_weight + second_weight,
            positions: [first.min(second), first.max(second)],
            gap: start,
        })
    }

    /// Joins the lightest pair of a gap, and returns the start of the gap that the new tree is in.
    fn join(&mut self, pair: TreePair) -> Position {
        let [left, right] = pair.positions;
        let mut start = pair.gap;
        let mut gap = self.take_gap(start);
        let (takes_start, takes_end) = (left == start, right == gap.next);
        for _ in u8::from(takes_start) + u8::from(takes_end)..2 {
            let [first, second] = std::mem::take(&mut self.heap_children[gap.heap as usize]);
            gap.heap = self.meld(first, second);
        }
        if takes_end {
            let after = self.take_gap(right);
            (gap.next, gap.heap) = (after.next, self.meld(gap.heap, after.heap));
        }
        if takes_start {
            start = gap.previous;
            let before = self.take_gap(start);
            (gap.previous, gap.heap) = (before.previous, self.meld(gap.heap, before.heap));
        }

        self.weights[left as usize] = pair.weight;
        gap.heap = self.meld(gap.heap, left);
        if let Some(after) = &mut self.gaps[gap.next as usize] {
            after.previous = start;
        }
        self.gaps[start as usize] = Some(gap);
        start
    }

    fn take_gap(&mut self, start: Position) -> LeafGap {
        self.gaps[start as usize]
            .take()
            .expect("gaps link only to unjoined leaves")
    }

    /// Merges two skew heaps along their right paths, and swaps the children on the way.
    fn meld(&mut self, first: Position, second: Position) -> Position {
        let by_key = |row: &Self, a: Position, b: Position| {
            if row.key(a) <= row.key(b) {
                (a, b)
            } else {
                (b, a)
            }
        };
        let (root, mut other) = by_key(self, first, second);
        let mut node = root;
        while other != NONE {
            let [left, right] = self.heap_children[node as usize];
            let lighter;
            (lighter, other) = by_key(self, right, other);
            self.heap_children[node as usize] = [lighter, left];
            node = lighter;
        }
        root
    }
}
