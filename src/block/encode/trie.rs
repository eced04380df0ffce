//! A dictionary in the form that finds its terms in a passage: a trie.

use std::collections::HashMap;

use crate::bits::{GOLDEN_RATIO, prefetch};
use crate::block::format::dictionary::{Dictionary, MAX_PHRASE_LEN};

/// Numbers below this index a table, and others are hashed.
const MOST_DIRECT: u64 = 1 << 21;
/// An edge that finds no free slot within this many probes is left out, so that no dictionary can make
/// look-ups slow.
const MOST_PROBES: usize = 32;

/// A node of the trie: a term, or only a prefix of terms. High bits: its id, which is a term's
/// rank. Bit 5: whether it has children. Low 5 bits: its codeword's length, or 0 if it is no term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Node(u32);

impl Node {
    const BITS: u32 = 26;
    const HAS_EDGES: u32 = 1 << 5;
    const RANK_BITS: u32 = 18;
    /// Stands for a missing node. No term has its id as a rank.
    pub(super) const NONE: Self = Self::new((1 << Self::RANK_BITS) - 1, 0);

    const fn new(id: u32, bits: u32) -> Self {
        Self(id << 6 | bits)
    }

    #[inline(always)]
    pub(super) fn id(self) -> u32 {
        self.0 >> 6
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u32 {
        self.0 % Self::HAS_EDGES
    }

    #[inline(always)]
    fn has_edges(self) -> bool {
        self.0 & Self::HAS_EDGES != 0
    }

    /// The hash key of an edge from this node. `next` is the root node of the number that labels the edge.
    #[inline(always)]
    fn edge(self, next: Self) -> u64 {
        u64::from(self.id()) << Self::RANK_BITS | u64::from(next.id())
    }
}

/// The first level of the trie: for each number, the node of the term that is only that number.
enum Roots {
    Direct(Vec<Node>),
    Hashed(HashMap<u64, Node>),
}

/// A stored dictionary, and what the writer needs to use it.
pub(crate) struct TermTrie {
    /// The key that the number 0 stands for.
    pub(super) center: u64,
    bytes: Vec<u8>,
    /// By rank: how many numbers the term has, and the length of its codeword.
    pub(super) lens: Vec<u8>,
    pub(super) bits: Vec<u8>,
    roots: Roots,
    /// The edges, as a hash table. High bits: the edge's key. Low bits: the child node. An empty slot is 0.
    edges: Vec<u64>,
}

impl TermTrie {
    /// Parses a stored dictionary. All of it is checked, so that no new value comes to depend on
    /// one that a reader would refuse.
    pub(crate) fn from_stored(center: u64, bytes: Vec<u8>) -> Option<Self> {
        let dictionary = Dictionary::parse(&bytes).ok()?;
        let lens: Vec<u8> = (dictionary.terms.iter())
            .map(|term| term.len() as u8)
            .collect();
        let bits: Vec<u8> = ((1..).zip(&dictionary.length_counts))
            .flat_map(|(bits, &count)| {
                std::iter::repeat_n(bits.min(Node::HAS_EDGES as u8 - 1), count as usize)
            })
            .collect();
        let node_of = |rank: usize| Node::new(rank as u32, bits[rank].into());
        let spelling = |rank: usize| &dictionary.spellings[dictionary.terms[rank].places()];
        let of_len = |len: usize| {
            (lens.iter().enumerate())
                .filter_map(move |(rank, &other)| (usize::from(other) == len).then_some(rank))
        };

        let mut roots = vec![Node::NONE; dictionary.numbers.len()];
        of_len(1).for_each(|rank| roots[spelling(rank)[0] as usize] = node_of(rank));
        let phrases = lens.len() - roots.len();
        let mut trie = TrieBuilder {
            edges: vec![0; (3 * phrases).next_power_of_two() + MOST_PROBES],
            next_id: Node::NONE.id() + 1,
            roots,
        };
        // Add short phrases first, so that a phrase which is a prefix of another gets a node with its own rank.
        for rank in (2..=MAX_PHRASE_LEN).flat_map(of_len) {
            trie.add(spelling(rank), node_of(rank));
        }

        let numbers = dictionary.numbers.iter().copied().zip(trie.roots);
        let roots = match dictionary.numbers.last() {
            Some(&last @ ..MOST_DIRECT) => {
                let mut table = vec![Node::NONE; last as usize + 2];
                numbers.for_each(|(number, node)| table[number as usize] = node);
                Roots::Direct(table)
            }
            _ => Roots::Hashed(numbers.collect()),
        };
        Some(Self {
            center,
            bytes,
            lens,
            bits,
            roots,
            edges: trie.edges,
        })
    }

    /// The shared model, as the file holds it.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Calls `found` with the place, the length and the node of every term that `numbers` contain, and
    /// of some nodes that are no terms.
    ///
    /// The search advances one level for all places at once, so that their cache misses overlap.
    #[inline(always)]
    pub(super) fn find_all(
        &self,
        numbers: &[u64],
        search: &mut Search,
        mut found: impl FnMut(usize, usize, Node),
    ) {
        let Search { roots, open } = search;
        roots.clear();
        match &self.roots {
            Roots::Direct(table) => roots.extend(
                numbers
                    .iter()
                    .map(|&number| table[number.min(table.len() as u64 - 1) as usize]),
            ),
            Roots::Hashed(map) => roots.extend(
                numbers
                    .iter()
                    .map(|number| map.get(number).copied().unwrap_or(Node::NONE)),
            ),
        }
        roots.push(Node::NONE);
        open.resize(numbers.len() + 1, (0, 0));
        let mut count = 0;
        // Whether a node has children is unpredictable. To avoid a branch, always store it, and advance
        // `count` only if it has.
        for (at, pair) in roots.windows(2).enumerate() {
            found(at, 1, pair[0]);
            open[count] = (at as u32, pair[0].edge(pair[1]));
            count += usize::from(pair[0].has_edges());
        }
        for len in 2..=MAX_PHRASE_LEN {
            for &(_, edge) in &open[..count] {
                prefetch(std::slice::from_ref(
                    &self.edges[first_slot(&self.edges, edge)],
                ));
            }
            for index in 0..std::mem::take(&mut count) {
                let (at, edge) = open[index];
                let node = follow(&self.edges, edge);
                found(at as usize, len, node);
                let next = roots[numbers.len().min(at as usize + len)];
                open[count] = (at, node.edge(next));
                count += usize::from(node.has_edges());
            }
        }
    }
}

/// The buffers of [`TermTrie::find_all`].
#[derive(Default)]
pub(super) struct Search {
    roots: Vec<Node>,
    /// Each place at which a longer term may start, and the edge that would lead to it.
    open: Vec<(u32, u64)>,
}

#[inline(always)]
fn first_slot(edges: &[u64], edge: u64) -> usize {
    (edge.wrapping_mul(GOLDEN_RATIO) >> 40) as usize & (edges.len() - MOST_PROBES - 1)
}

/// The slot that has `edge`, or else the empty one where it belongs.
#[inline(always)]
fn slot_of(edges: &[u64], edge: u64) -> Option<usize> {
    let first = first_slot(edges, edge);
    (first..first + MOST_PROBES).find(|&at| (edges[at] == 0) | (edges[at] >> Node::BITS == edge))
}

#[inline(always)]
fn follow(edges: &[u64], edge: u64) -> Node {
    let slot = slot_of(edges, edge).map_or(0, |at| edges[at]);
    std::hint::select_unpredictable(slot == 0, Node::NONE, Node(slot as u32 % (1 << Node::BITS)))
}

struct TrieBuilder {
    /// The first level of the trie, in the order of the dictionary's numbers.
    roots: Vec<Node>,
    edges: Vec<u64>,
    /// The id of the next node that is no term.
    next_id: u32,
}

impl TrieBuilder {
    /// Adds a phrase, unless it is there already. `spelling` has the index of each of its numbers in
    /// the dictionary.
    fn add(&mut self, spelling: &[u32], term: Node) -> Option<()> {
        let first = &mut self.roots[spelling[0] as usize];
        first.0 |= Node::HAS_EDGES;
        let mut node = *first;
        for (&place, len) in spelling[1..].iter().zip(2..) {
            let (edge, is_last) = (node.edge(self.roots[place as usize]), len == spelling.len());
            let at = slot_of(&self.edges, edge)?;
            if self.edges[at] == 0 {
                let new = if is_last {
                    term
                } else {
                    Node::new(self.next_id, 0)
                };
                self.next_id += u32::from(!is_last);
                self.edges[at] = edge << Node::BITS | u64::from(new.0);
            }
            if !is_last {
                self.edges[at] |= u64::from(Node::HAS_EDGES);
            }
            node = follow(&self.edges, edge);
        }
        Some(())
    }
}
