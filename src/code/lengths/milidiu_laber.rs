//! Length limits with a bounded loss, in linear time (Milidiú and Laber, 2001).

use super::LeafCounts;
use super::balance::{add_balanced, balanced_height};

/// Takes the leaves at depth `limit` or more out of Huffman's `tree`. Some fill the places that this
/// empties. The rest form a balanced subtree, which becomes the sibling of the lightest node at the
/// depth that just leaves room for it. Only the leaves below that node get longer, by one bit.
pub(super) fn profile(weights: &[u64], mut tree: LeafCounts, limit: usize) -> LeafCounts {
    let removed: usize = tree[limit..].iter().sum();
    let emptied = tree[..limit]
        .iter()
        .fold(1, |nodes, leaves| 2 * (nodes - leaves))
        / 2;
    let left_over = removed - emptied;
    let Some(depth) = (limit - 1).checked_sub(balanced_height(left_over)) else {
        // There is no room for the subtree. That happens only at the least possible limit, where
        // the bound on the loss does not apply, so any tree that fits will do.
        let mut balanced = vec![0; limit + 1];
        add_balanced(&mut balanced, 0, weights.len());
        return balanced;
    };
    let levels = levels(weights, &tree);

    tree.truncate(limit);
    tree[limit - 1] += emptied;
    tree.push(0);
    // The nodes below the lightest one are the lightest of their levels.
    let mut nodes = 1;
    for level in depth..limit {
        let branches = match level + 1 < limit {
            true => levels[level][..nodes]
                .iter()
                .filter(|&&is_branch| is_branch)
                .count(),
            false => 0,
        };
        tree[level] -= nodes - branches;
        tree[level + 1] += nodes - branches;
        nodes = 2 * branches;
    }
    add_balanced(&mut tree, depth + 1, left_over);
    tree
}

/// For each depth of Huffman's `tree`, whether each node is a branch, from the lightest node to the
/// heaviest.
fn levels(mut weights: &[u64], tree: &LeafCounts) -> Vec<Vec<bool>> {
    let mut levels = vec![Vec::new(); tree.len()];
    let mut nodes: Vec<(u64, bool)> = Vec::new();
    for (level, &leaf_count) in levels.iter_mut().zip(tree).rev() {
        let leaves;
        (leaves, weights) = weights.split_at(leaf_count);
        let (pairs, _) = nodes.as_chunks();
        let branches = pairs.iter().map(|[a, b]| (a.0.saturating_add(b.0), true));
        nodes = leaves
            .iter()
            .map(|&weight| (weight, false))
            .chain(branches)
            .collect();
        // Two sorted runs, which the stable sort merges in linear time.
        nodes.sort();
        level.extend(nodes.iter().map(|&(_, is_branch)| is_branch));
    }
    levels
}
