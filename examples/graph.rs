//! PageRank and breadth-first search over a stored graph, with no edge held in memory.
//!
//! ```text
//! huffstore pack edges.txt --format edges -o graph.hst
//! cargo run --release --example graph -- graph.hst
//! ```

use std::error::Error;
use std::{env, mem};

use huffstore::{Lists, Store};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const UNKNOWN_NODE: &str = "an edge leads to a node that has no list";

fn main() -> Result<()> {
    let path = env::args_os().nth(1).ok_or("usage: graph STORE")?;
    // List number n holds the nodes that node n links to.
    let graph = Store::open(path)?.lists::<u32>("data")?;
    println!("{} nodes, {} edges", graph.len(), graph.value_count());

    let mut ranking: Vec<(u32, f64)> = (0..).zip(page_rank(&graph)?).collect();
    ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    for (node, rank) in ranking.iter().take(5) {
        println!("node {node} has rank {rank:.6}");
    }

    let &(start, _) = ranking.first().ok_or("the graph has no nodes")?;
    let levels = breadth_first(&graph, start)?;
    println!("nodes at each distance from node {start}: {levels:?}");
    Ok(())
}

/// Power iteration, which scans all lists once a round.
fn page_rank(graph: &Lists<u32>) -> Result<Vec<f64>> {
    const DAMPING: f64 = 0.85;
    const TOLERANCE: f64 = 1e-7;

    let nodes = usize::try_from(graph.len())?;
    let mut ranks = vec![1.0 / nodes as f64; nodes];
    loop {
        let mut next = vec![0.0; nodes];
        let mut scan = graph.scan();
        while let Some((node, targets)) = scan.next_list()? {
            let share = DAMPING * ranks[node as usize] / targets.len() as f64;
            for &target in targets {
                *next.get_mut(target as usize).ok_or(UNKNOWN_NODE)? += share;
            }
        }
        // What did not follow a link, because of damping or a dead end, goes to all nodes alike.
        let spread = (1.0 - next.iter().sum::<f64>()) / nodes as f64;
        next.iter_mut().for_each(|rank| *rank += spread);

        let change: f64 = ranks.iter().zip(&next).map(|(a, b)| (a - b).abs()).sum();
        if change < TOLERANCE {
            return Ok(next);
        }
        ranks = next;
    }
}

/// How many nodes lie at each distance from `start`. This reads lists at random.
fn breadth_first(graph: &Lists<u32>, start: u32) -> Result<Vec<usize>> {
    let mut seen = vec![false; usize::try_from(graph.len())?];
    seen[start as usize] = true;
    let (mut frontier, mut targets, mut levels) = (vec![start], Vec::new(), Vec::new());
    while !frontier.is_empty() {
        levels.push(frontier.len());
        for node in mem::take(&mut frontier) {
            graph.read_into(node.into(), &mut targets)?;
            for &target in &targets {
                if !mem::replace(seen.get_mut(target as usize).ok_or(UNKNOWN_NODE)?, true) {
                    frontier.push(target);
                }
            }
        }
    }
    Ok(levels)
}
