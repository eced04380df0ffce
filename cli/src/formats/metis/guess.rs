//! Recognises a METIS graph that its name does not give away, so that it is not read as edges.

use std::collections::HashSet;

use crate::basics::text::{Separator, is_comment, number};

/// Whether `text` is a METIS graph: the numbers of nodes and edges, and then a line of neighbours
/// for each node, counted from 1. Each edge must be listed at both its ends, which is unlikely by
/// chance.
pub fn is_metis(text: &[u8], is_whole: bool) -> bool {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let mut rows = lines.filter(|line| !is_comment(line)).map(integers);
    let (nodes, edges, code) = match rows.next().flatten().as_deref() {
        Some(&[nodes, edges]) => (nodes, edges, 0),
        Some(&[nodes, edges, code @ (0 | 1 | 10 | 11)]) => (nodes, edges, code),
        _ => return false,
    };
    // The code's digits say whether nodes and edges have weights.
    let (node_weights, cells_an_edge) = (code as usize / 10, 1 + code as usize % 10);
    let (mut arcs, mut last_node) = (HashSet::new(), 0);
    for row in rows {
        let Some(row) = row else { return false };
        last_node += 1;
        for &target in row.iter().skip(node_weights).step_by(cells_an_edge) {
            let is_sound =
                last_node <= nodes && (1..=nodes).contains(&target) && target != last_node;
            let is_returned = target > last_node || arcs.contains(&(target, last_node));
            if !is_sound || !is_returned {
                return false;
            }
            arcs.insert((last_node, target));
        }
    }
    let mut arcs_in_sight = arcs
        .iter()
        .filter(|&&(_, target)| target <= last_node)
        .peekable();
    arcs_in_sight.peek().is_some()
        && arcs_in_sight.all(|&(source, target)| arcs.contains(&(target, source)))
        && (!is_whole || edges.checked_mul(2) == Some(arcs.len() as u64))
}

fn integers(line: &[u8]) -> Option<Vec<u64>> {
    let cells = Separator::Spaces.split(line);
    cells.map(number::parse_count).collect()
}
