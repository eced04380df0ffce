//! Huffman's algorithm, in linear time and in place (Moffat and Katajainen, 1995).

use super::LeafCounts;

/// The optimal tree of least height for `weights`, which are in increasing order. A sole leaf is
/// put at depth 1.
pub(super) fn profile(weights: Vec<u64>) -> LeafCounts {
    let mut slots = weights;
    let leaves = slots.len();
    match leaves {
        0 => return vec![0],
        1 => return vec![0, 1],
        _ => {}
    }

    // Item `i` of `slots` first holds a leaf's weight, then the weight of the `i`th branch made,
    // and at last the number of that branch's parent. A branch is only ever compared with a leaf
    // and loses ties, so a sum that saturates changes no choice.
    let (mut next_leaf, mut next_branch) = (0, 0);
    for branch in 0..leaves - 1 {
        let mut weight = 0u64;
        for _ in 0..2 {
            if next_branch < branch
                && (next_leaf == leaves || slots[next_branch] < slots[next_leaf])
            {
                weight = weight.saturating_add(slots[next_branch]);
                slots[next_branch] = branch as u64;
                next_branch += 1;
            } else {
                weight = weight.saturating_add(slots[next_leaf]);
                next_leaf += 1;
            }
        }
        slots[branch] = weight;
    }

    // Later branches have later parents, so the branches of each depth are a range of `slots`.
    let mut profile = Vec::with_capacity(32);
    profile.push(0);
    let mut level = leaves - 2..leaves - 1;
    while !level.is_empty() {
        let start = slots[..level.start].partition_point(|&parent| parent < level.start as u64);
        let below = start..level.start;
        profile.push(2 * level.len() - below.len());
        level = below;
    }
    profile
}
