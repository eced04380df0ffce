//! Sorts edges with any number of values, in records that are little wider than they need.

use std::path::Path;

use anyhow::Result;

use super::sorter::Sorter;
use super::values::{EdgeValue, Kind, MAX_VALUES};

/// The words before the values: the source, the target, and the tag.
const HEAD: usize = 3;
const MIRROR_BIT: usize = MAX_VALUES * Kind::BITS;

/// An edge's ends, its tag, and the words of its values.
///
/// From its low bits up, the tag has the kind of each value, whether the edge is the reversed copy
/// that `--undirected` adds, and its number. The sort thus keeps repeats in the order of the input.
#[derive(Default)]
pub struct Edge([u64; HEAD + MAX_VALUES]);

impl Edge {
    #[inline]
    pub fn new(ends: [u64; 2], values: &[EdgeValue], number: u64, is_mirror: bool) -> Self {
        let mut edge = Self::default();
        *edge.ends() = ends;
        edge.0[2] = (number << 1 | u64::from(is_mirror)) << MIRROR_BIT;
        for (column, value) in values.iter().enumerate() {
            edge.0[2] |= (value.kind as u64) << (column * Kind::BITS);
            edge.0[HEAD + column] = value.word;
        }
        edge
    }

    #[inline]
    pub fn ends(&mut self) -> &mut [u64; 2] {
        let (pairs, _) = self.0.as_chunks_mut();
        &mut pairs[0]
    }

    #[inline]
    pub fn is_mirror(&self) -> bool {
        self.0[2] >> MIRROR_BIT & 1 == 1
    }

    #[inline]
    pub fn value(&self, column: usize) -> EdgeValue {
        EdgeValue {
            word: self.0[HEAD + column],
            kind: Kind::of(self.0[2] >> (column * Kind::BITS)),
        }
    }
}

/// Overwrites its argument with the next edge. False at the end.
pub type SortedEdges = Box<dyn FnMut(&mut Edge) -> Result<bool>>;

pub trait EdgeSorter {
    fn push(&mut self, edge: &Edge) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<SortedEdges>;
}

impl<const N: usize> EdgeSorter for Sorter<N> {
    fn push(&mut self, edge: &Edge) -> Result<()> {
        self.push(std::array::from_fn(|at| edge.0[at]))
    }

    fn finish(self: Box<Self>) -> Result<SortedEdges> {
        let mut sorted = (*self).finish()?;
        Ok(Box::new(move |edge| {
            let record = sorted.next()?;
            Ok((record.map(|record| edge.0[..N].copy_from_slice(&record))).is_some())
        }))
    }
}

pub fn edge_sorter(value_count: usize, memory_bytes: usize, folder: &Path) -> Box<dyn EdgeSorter> {
    match value_count {
        0 => Box::new(Sorter::<2>::new(memory_bytes, folder)),
        1 => Box::new(Sorter::<{ HEAD + 1 }>::new(memory_bytes, folder)),
        2 | 3 => Box::new(Sorter::<{ HEAD + 3 }>::new(memory_bytes, folder)),
        _ => Box::new(Sorter::<{ HEAD + MAX_VALUES }>::new(memory_bytes, folder)),
    }
}
