//! What the comments of SNAP and KONECT say of the edges below them.

use anyhow::{Result, ensure};

use crate::basics::graph::Direction;
use crate::basics::import::Import;
use crate::basics::terminal::{counted, grouped};
use crate::basics::text::RowSample;

const MENTIONED: Direction = Direction::Open("it has the word `undirected`");

#[derive(Default)]
pub struct Declaration {
    /// Whether the comments are those of an edge list.
    pub is_edge_list: bool,
    /// Whether sources and targets are different things, each with ids of their own.
    is_bipartite: bool,
    /// The least id that the last node can have, by the number of nodes.
    pub last_node: Option<u64>,
    pub direction: Direction,
    edge_count: Option<u64>,
}

impl Declaration {
    pub fn in_comments(comments: &[(u64, String)]) -> Self {
        let (mut declared, mut is_konect) = (Self::default(), false);
        let count = |word: &str| word.replace(',', "").parse::<u64>().ok();
        for (_, comment) in comments {
            let text = comment.trim_start_matches(['#', '%']).to_lowercase();
            let spaced = text.replace([':', '='], " : ").replace("number of", "");
            let words = Vec::from_iter(spaced.split_whitespace());
            match words[..] {
                [kind @ ("sym" | "asym" | "bip"), ..] if comment.starts_with('%') => {
                    (is_konect, declared.is_bipartite) = (true, kind == "bip");
                    if kind == "sym" {
                        declared.direction = Direction::BothWays;
                    }
                }
                // KONECT numbers its nodes from 1.
                [edges, sources, targets] if is_konect && count(edges).is_some() => {
                    declared.edge_count = count(edges);
                    declared.last_node = count(sources).max(count(targets));
                }
                [_, ":", ..] => {
                    for field in words.chunks(3) {
                        match *field {
                            ["nodes" | "vertices", ":", n] => {
                                declared.last_node = count(n).and_then(|n| n.checked_sub(1));
                            }
                            ["edges", ":", n] => declared.edge_count = count(n),
                            ["directed", ":", "false"] => declared.direction = Direction::BothWays,
                            _ => {}
                        }
                    }
                }
                ["undirected"] | ["undirected", "graph" | "network", ..] => {
                    declared.direction = Direction::BothWays;
                }
                _ => {}
            }
            if text.contains("undirected") && declared.direction == Direction::AsWritten {
                declared.direction = MENTIONED;
            }
            let snap_marks = ["nodes:", "fromnodeid", "directed graph"];
            declared.is_edge_list |= is_konect || snap_marks.iter().any(|it| text.contains(it));
        }
        declared
    }

    pub fn direction_of_rows(&self, sample: &RowSample, import: &Import) -> Result<Direction> {
        ensure!(
            !(self.is_bipartite && import.options.graph.undirected),
            "it is bipartite and each side has ids of its own, which --undirected would take for the \
             same nodes; leave that out, and store the other direction with --transpose"
        );
        let continues = sample.body().is_empty() || import.shards.missing_edges.get() > 0;
        // Gephi says it of each edge, in a column of its own.
        let mut cells = sample.body().iter().flat_map(|row| row.cells().skip(2));
        Ok(match self.direction {
            Direction::AsWritten if cells.any(|it| it.eq_ignore_ascii_case(b"undirected")) => {
                MENTIONED
            }
            Direction::AsWritten if continues => Direction::Continued,
            declared => declared,
        })
    }

    /// Refuses another number of edges than the declared one, unless later inputs may have the rest.
    pub fn check_count(&self, found: u64, loops: u64, import: &Import) -> Result<()> {
        let missing = &import.shards.missing_edges;
        ensure!(
            self.edge_count.is_none() || missing.get() == 0,
            "the input before it is cut off, since it has fewer edges than it declares"
        );
        let Some(declared) = self
            .edge_count
            .or(Some(missing.take()).filter(|&it| it > 0))
        else {
            return Ok(());
        };
        if found < declared && !import.shards.is_only() {
            missing.set(declared - found);
            return Ok(());
        }
        // An undirected edge may be counted once and written in both directions.
        ensure!(
            found == declared || Some(found + loops) == declared.checked_mul(2),
            "the comments declare {}, and it has {}; if it is not cut off or damaged, \
             pass --skip-lines with the number of lines of comments",
            counted(declared, "edge"),
            grouped(found)
        );
        Ok(())
    }
}
