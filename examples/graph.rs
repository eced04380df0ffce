//! PageRank and breadth-first search over a stored graph, with no edge held in memory.
//!
//! ```text
//! huffstore pack edges.txt --format edges -o graph.hst
//! cargo run --release --example graph -- graph.hst
//! ```

use std::error::Error;
use std::ops::Range;
use std::{env, mem, thread};

use huffstore::{Lists, Store};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const UNKNOWN_NODE: &str = "an edge leads to a node that has no list";

fn main() -> Result<()> {
    let path = env::args_os().nth(1).ok_or("usage: graph STORE")?;
    // List number n holds the nodes that node n links to.
    let graph = Store::open(path)?.wide_lists::<u64>("data")?;
    println!("{} nodes, {} edges", graph.len(), graph.value_count());

    let mut ranking: Vec<(u64, f64)> = (0..).zip(page_rank(&graph)?).collect();
    ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    for (node, rank) in ranking.iter().take(5) {
        println!("node {node} has rank {rank:.6}");
    }

    let &(start, _) = ranking.first().ok_or("the graph has no nodes")?;
    let levels = breadth_first(&graph, start)?;
    println!("nodes at each distance from node {start}: {levels:?}");
    Ok(())
}

/// Power iteration, which scans all lists once a round, on all cores.
fn page_rank(graph: &Lists<u64>) -> Result<Vec<f64>> {
    const DAMPING: f64 = 0.85;
    const TOLERANCE: f64 = 1e-7;

    let nodes = usize::try_from(graph.len())?;
    let mut ranks = vec![1.0 / nodes as f64; nodes];
    let parts = graph.split(thread::available_parallelism()?.get())?;
    let follow_links = |ids: Range<u64>, ranks: &[f64]| -> Result<Vec<f64>> {
        let (mut scan, mut gains) = (graph.scan_range(ids)?, vec![0.0; nodes]);
        while let Some((node, targets)) = scan.next_list()? {
            let share = DAMPING * ranks[node as usize] / targets.len() as f64;
            for &target in targets {
                *gains.get_mut(target as usize).ok_or(UNKNOWN_NODE)? += share;
            }
        }
        Ok(gains)
    };
    loop {
        let mut next = vec![0.0; nodes];
        thread::scope(|scope| -> Result<()> {
            let start = |ids: &Range<u64>| {
                let (ids, ranks) = (ids.clone(), &ranks);
                scope.spawn(move || follow_links(ids, ranks))
            };
            for worker in Vec::from_iter(parts.iter().map(start)) {
                let gains = worker.join().map_err(|_| "a thread panicked")??;
                next.iter_mut()
                    .zip(gains)
                    .for_each(|(rank, gain)| *rank += gain);
            }
            Ok(())
        })?;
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

/// How many nodes lie at each distance from `start`. This reads lists at random, many in each call.
fn breadth_first(graph: &Lists<u64>, start: u64) -> Result<Vec<usize>> {
    const BATCH: usize = 4096;

    let mut seen = vec![false; usize::try_from(graph.len())?];
    seen[start as usize] = true;
    let (mut frontier, mut levels) = (vec![start], Vec::new());
    let (mut offsets, mut targets) = (Vec::new(), Vec::new());
    while !frontier.is_empty() {
        levels.push(frontier.len());
        for nodes in mem::take(&mut frontier).chunks(BATCH) {
            graph.read_many_into(nodes, &mut offsets, &mut targets)?;
            for &target in &targets {
                if !mem::replace(seen.get_mut(target as usize).ok_or(UNKNOWN_NODE)?, true) {
                    frontier.push(target);
                }
            }
        }
    }
    Ok(levels)
}
