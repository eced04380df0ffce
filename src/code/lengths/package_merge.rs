//! Optimal length-limited codes by package-merge (Larmore and Hirschberg, 1990).
//!
//! Each depth has a sorted list of the leaves and of *packages*, which pair up the list one deeper.
//! The code takes the lightest `2n - 2` items of depth 1 and all that is packed in them. It leaves
//! out fewer than `2^d` items at depth `d`, so only the heavy end of each list is built. That makes
//! the time and the bits of memory proportional to `n * (limit - lg n + 1)`.

use super::LeafCounts;

/// The heavy end of one depth's list.
struct MergedList {
    /// A bit for each item, from the heaviest on: whether it is a package.
    is_package: Vec<u64>,
    /// The length of the whole list.
    len: usize,
}

impl MergedList {
    fn packages_among_heaviest(&self, items: usize) -> usize {
        let whole = self.is_package[..items / 64].iter().copied();
        let rest = self.is_package[items / 64] & ((1 << (items % 64)) - 1);
        whole
            .chain([rest])
            .map(|word| word.count_ones() as usize)
            .sum()
    }
}

/// The best tree of height `limit` or less. Takes from 2 to `2^limit` weights, in increasing order
/// and none of them zero.
pub(super) fn profile(weights: &[u64], limit: usize) -> LeafCounts {
    let leaves = weights.len();
    // Each input of the merge ends with a zero, which spares it a check for the end.
    let heaviest_first: Vec<u64> = weights.iter().rev().copied().chain([0]).collect();
    let (mut packages, mut merged) = (vec![0], Vec::new());
    let mut levels = Vec::with_capacity(limit);
    let mut len = 0;
    for depth in (1..=limit).rev() {
        len = leaves + len / 2;
        let wanted = len.min(2usize.saturating_pow(depth as u32) - 1);
        let is_package = merge(&heaviest_first, &packages, wanted, &mut merged);
        levels.push(MergedList { is_package, len });

        // A package is only ever compared with a leaf and counts as the heavier on a tie, so a sum
        // that saturates changes no choice.
        let (pairs, _) = merged[len % 2..].as_chunks();
        packages.clear();
        packages.extend(pairs.iter().map(|&[a, b]| a.saturating_add(b)).chain([0]));
    }

    // A leaf that is left out at some depth has a codeword shorter than that depth.
    let mut profile = Vec::with_capacity(limit + 1);
    let (mut shorter, mut packages_left_out) = (0, 0);
    for level in levels.iter().rev() {
        let left_out = 2 * packages_left_out + level.len % 2;
        packages_left_out = level.packages_among_heaviest(left_out);
        profile.push(left_out - packages_left_out - shorter);
        shorter = left_out - packages_left_out;
    }
    profile.push(leaves - shorter);
    profile
}

/// Fills `merged` with the `wanted` heaviest of both lists, and tells which are packages.
fn merge(leaves: &[u64], packages: &[u64], wanted: usize, merged: &mut Vec<u64>) -> Vec<u64> {
    merged.resize(wanted, 0);
    let mut is_package = vec![0; wanted / 64 + 1];
    let (mut next_leaf, mut next_package) = (0, 0);
    for (items, flags) in merged.chunks_mut(64).zip(&mut is_package) {
        for (place, item) in items.iter_mut().enumerate() {
            let (leaf, package) = (leaves[next_leaf], packages[next_package]);
            let takes_package = package >= leaf;
            *item = leaf.max(package);
            *flags |= u64::from(takes_package) << place;
            next_package += usize::from(takes_package);
            next_leaf += usize::from(!takes_package);
        }
    }
    is_package
}
