//! Length limits by balancing one subtree of the canonical tree.

use super::LeafCounts;

/// Makes `tree` fit `limit` by replacing one subtree with a balanced one.
///
/// In a canonical tree the deepest leaves lie under the last node of each depth. This takes the
/// deepest such node whose leaves all fit within the limit when balanced. Every leaf that is too
/// deep lies under it.
pub(super) fn profile(mut tree: LeafCounts, limit: usize) -> LeafCounts {
    let leaves_below = |depth: usize| last_subtree(&tree, depth).iter().sum::<usize>();
    let fits = |depth: &usize| balanced_height(leaves_below(*depth)) <= limit - depth;
    let parent = (1..=limit).take_while(fits).last().unwrap_or(0);

    let subtree = last_subtree(&tree, parent);
    for (leaves, taken) in tree[parent..].iter_mut().zip(&subtree) {
        *leaves -= taken;
    }
    tree.truncate(limit + 1);
    add_balanced(&mut tree, parent, subtree.iter().sum());
    tree
}

/// The profile of the last subtree at `depth` of a complete canonical tree.
fn last_subtree(tree: &LeafCounts, depth: usize) -> LeafCounts {
    let (mut all_nodes, mut nodes) = (1, 1);
    let mut subtree = LeafCounts::new();
    for (level, leaves) in tree.iter().enumerate() {
        let all_branches = all_nodes - leaves;
        if level >= depth {
            // The branches of a level are its last nodes.
            let branches = all_branches.min(nodes);
            subtree.push(nodes - branches);
            nodes = 2 * branches;
        }
        all_nodes = 2 * all_branches;
    }
    subtree
}

pub(super) fn balanced_height(leaves: usize) -> usize {
    leaves.next_power_of_two().ilog2() as usize
}

/// Adds a balanced subtree of `leaves`, at least one, whose root is at `depth`.
pub(super) fn add_balanced(tree: &mut LeafCounts, depth: usize, leaves: usize) {
    let bottom = depth + balanced_height(leaves);
    let higher = leaves.next_power_of_two() - leaves;
    tree[bottom] += leaves - higher;
    if higher > 0 {
        tree[bottom - 1] += higher;
    }
}
