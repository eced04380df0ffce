//! Text formats for graphs that are not read, and that would be misread as one that is.

use std::collections::HashSet;

use anyhow::{Result, bail};

use crate::command::basics::text::{Lines, Separator, is_comment, number};

pub const ADJACENCY_EXTENSION: &str = "adjlist";

/// Refuses such a text, and says what it is. With `--format edges`, a Pajek network or an adjacency
/// list is left to that reader, which checks each row.
pub fn refuse_text(lines: &mut Lines, extension: &str, is_format_given: bool) -> Result<()> {
    let is_whole = lines.is_all_in_peek()?;
    let text = lines.peek()?;
    let kind = if is_dimacs(text) {
        "a DIMACS graph"
    } else if extension == "metis" || is_metis(text, is_whole) {
        "a METIS graph"
    } else if !is_format_given && is_pajek(text) {
        "a Pajek network"
    } else if !is_format_given && extension == ADJACENCY_EXTENSION {
        "an adjacency list (a node and then its neighbours)"
    } else {
        return Ok(());
    };
    bail!("it is {kind}, a format that is not read")
}

/// Whether the first line is two to four integers, as the header of a METIS graph is.
pub fn starts_as_metis(text: &[u8]) -> bool {
    let header = content_lines(text).next().and_then(integers);
    header.is_some_and(|header| (2..=4).contains(&header.len()))
}

fn content_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    lines
        .filter(|line| !is_comment(line))
        .map(<[u8]>::trim_ascii)
}

fn integers(line: &[u8]) -> Option<Vec<u64>> {
    let cells = Separator::Spaces.split(line);
    cells.map(number::parse_count).collect()
}

/// Comments that start with `c`, and then a line such as `p sp 3 2`.
fn is_dimacs(text: &[u8]) -> bool {
    let mut rows =
        content_lines(text).map(|line| Separator::Spaces.split(line).collect::<Vec<_>>());
    let problem = rows.find(|row| !matches!(row[..], [] | [b"c", ..]));
    matches!(problem.as_deref(), Some([b"p", _, nodes, edges])
        if number::parse_count(nodes).and(number::parse_count(edges)).is_some())
}

fn is_pajek(text: &[u8]) -> bool {
    let mut lines = content_lines(text).filter(|line| !line.is_empty()).take(2);
    lines.any(|line| line.to_ascii_lowercase().starts_with(b"*vertices "))
}

/// Whether `text` is a METIS graph: the numbers of nodes and edges, and then a line of neighbours
/// for each node, counted from 1. Each edge must be listed at both its ends, which is unlikely by
/// chance.
fn is_metis(text: &[u8], is_whole: bool) -> bool {
    let mut rows = content_lines(text).map(integers);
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
