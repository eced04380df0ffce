//! What the comments of SNAP and KONECT say of the edges below them.

use anyhow::{Result, ensure};

use crate::basics::import::Import;
use crate::basics::terminal::{counted, grouped};

#[derive(Default)]
pub struct Declaration {
    /// Whether the comments are those of an edge list.
    pub is_edge_list: bool,
    /// Whether the comments are KONECT's. Its rows may differ in width, as weights and times are
    /// optional.
    pub is_konect: bool,
    is_undirected: bool,
    /// Whether sources and targets are different things, each with ids of their own.
    is_bipartite: bool,
    edge_count: Option<u64>,
}

impl Declaration {
    pub fn in_comments(comments: &[String]) -> Self {
        let mut declared = Self::default();
        for comment in comments.iter().map(|comment| comment.to_lowercase()) {
            let words: Vec<_> = comment.split_whitespace().collect();
            match words[..] {
                ["%", kind @ ("sym" | "asym" | "bip"), ..] => {
                    declared.is_konect = true;
                    declared.is_undirected = kind == "sym";
                    declared.is_bipartite = kind == "bip";
                }
                ["%", edges, _, _] if declared.is_konect => {
                    declared.edge_count = declared.edge_count.or(edges.parse().ok());
                }
                ["#", "nodes:", _, "edges:", edges] => declared.edge_count = edges.parse().ok(),
                _ => {}
            }
            let snap_marks = ["nodes:", "fromnodeid", "directed graph"];
            declared.is_edge_list |=
                declared.is_konect || snap_marks.iter().any(|mark| comment.contains(mark));
            declared.is_undirected |= comment.contains("undirected");
        }
        declared
    }

    /// Compares the comments with the number of edges `found` and with the flags. A mismatch gives
    /// a note, or an error if the graph would be wrong.
    pub fn compare(&self, found: u64, sides_overlap: bool, import: &Import) -> Result<()> {
        let stores_both_directions = import.options.graph.undirected;
        ensure!(
            !(self.is_bipartite && stores_both_directions && sides_overlap),
            "it is bipartite and its two sides may share ids, which --undirected would take for the \
             same nodes; leave that out, and store the other direction with --transpose"
        );
        if self.is_undirected && !stores_both_directions {
            import.note(
                "its comments call it undirected, and each edge is stored only as it is written; \
                 --undirected stores both directions"
                    .to_owned(),
            );
        }
        // An undirected edge may be counted once and written twice, or the other way round.
        let differs = |&count: &u64| ![found, found / 2, found * 2].contains(&count);
        import.note(self.edge_count.filter(differs).map(|count| {
            format!(
                "its comments declare {}, and it has {}",
                counted(count, "edge"),
                grouped(found)
            )
        }));
        Ok(())
    }
}
