//! Gives a weighted graph a month of random edits, and holds it against the same graph compacted.
//!
//! ```text
//! cargo bench --bench edits -- GRAPH.lists [COPIES [WEIGHT_BITS]]
//! ```
//!
//! The file has a `u32` length and that many `u32` for each node. `COPIES` of it are laid side by side. Each weight
//! is an `f32` with so many random bits, 24 by default.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;
use std::{env, fs};

use fastrand::Rng;
use huffstore::{
    CompanionValues, Description, EntryKind, IntegerType, Result, Store, Value, ValueType, Writer,
    WriterOptions,
};

const DAYS: u32 = 30;
const READS: usize = 100_000;
const ROUNDS: usize = 7;

struct Graph {
    nodes: u64,
    weight_bits: u32,
    random: Rng,
    is_touched: Vec<bool>,
}

fn main() -> Result<()> {
    let arguments = Vec::from_iter(env::args().skip(1).filter(|it| !it.starts_with('-')));
    let Some(input) = arguments.first() else {
        println!("Name a graph in the format `lists`.");
        return Ok(());
    };
    let number = |at: usize, default| {
        arguments
            .get(at)
            .map_or(default, |it| it.parse().expect("a number"))
    };
    let folder = tempfile::tempdir()?;
    let [path, compacted] = ["edited.hst", "compacted.hst"].map(|name| folder.path().join(name));
    let mut graph = Graph::pack(&fs::read(input)?, number(1, 1), number(2, 24), &path)?;
    let original = Store::open(&path)?;
    let edges = original.entry("edges")?.value_count() as usize;
    println!(
        "{} nodes, {edges} edges, {} bytes",
        graph.nodes,
        original.file_bytes()
    );

    let (mut seconds, mut replaced_bytes) = (0.0, 0);
    for _ in 0..DAYS {
        let (time, ids) = graph.edit(&path, edges / 100, edges / 1000)?;
        seconds += time;
        replaced_bytes += bytes_of_lists(&Store::open(&path)?, ids)?;
    }
    println!(
        "An edit takes {:.0} ns",
        seconds * 1e9 / (f64::from(DAYS) * edges as f64 * 0.011)
    );
    fs::copy(&path, &compacted)?;
    huffstore::compact(&compacted, &WriterOptions::new())?;
    let (edited, compacted) = (Store::open(&path)?, Store::open(&compacted)?);
    let times_compacted = |bytes: u64| bytes as f64 / compacted.file_bytes() as f64;
    println!(
        "The file is {:.2} times the compacted one; with each touched list written anew it would be {:.2}",
        times_compacted(edited.file_bytes()),
        times_compacted(original.file_bytes() + replaced_bytes)
    );

    let any = Vec::from_iter((0..READS).map(|_| graph.random.u64(..graph.nodes)));
    let untouched = std::iter::repeat_with(|| graph.random.u64(..graph.nodes));
    let untouched = Vec::from_iter(
        untouched
            .filter(|&id| !graph.is_touched[id as usize])
            .take(READS),
    );
    compare("A random list", [&edited, &compacted], |it| {
        read::<u32>(it, "edges", &any)
    })?;
    compare("Its weights", [&edited, &compacted], |it| {
        read::<f32>(it, "weights", &any)
    })?;
    compare(
        "An untouched list, against the compacted store",
        [&edited, &compacted],
        |it| read::<u32>(it, "edges", &untouched),
    )?;
    compare(
        "An untouched list, against the first commit",
        [&edited, &original],
        |it| read::<u32>(it, "edges", &untouched),
    )?;
    compare("A list in a scan", [&edited, &compacted], scan)?;

    let (before, mut times) = (edited.file_bytes(), Vec::new());
    for _ in 0..ROUNDS {
        times.push(graph.edit(&path, 900, 100)?.0);
    }
    let bytes = (fs::metadata(&path)?.len() - before) / ROUNDS as u64;
    times.sort_by(f64::total_cmp);
    println!(
        "A commit of 1,000 edits takes {:.1} ms and {bytes} bytes",
        times[ROUNDS / 2] * 1e3
    );
    Ok(())
}

impl Graph {
    fn pack(bytes: &[u8], copies: u32, weight_bits: u32, path: &Path) -> Result<Self> {
        let words = Vec::from_iter(bytes.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it)));
        let (mut lists, mut rest) = (Vec::new(), &words[..]);
        while let Some((&len, after)) = rest.split_first() {
            let list;
            (list, rest) = after.split_at(len as usize);
            lists.push(list);
        }
        let nodes = lists.len() * copies as usize;
        let mut graph = Self {
            nodes: nodes as u64,
            weight_bits,
            random: Rng::with_seed(1),
            is_touched: vec![false; nodes],
        };
        let mut writer = Writer::create(path)?;
        writer.declare(
            "edges",
            EntryKind::Lists,
            &Description::of(IntegerType::U32).refers_to("edges"),
        )?;
        writer.declare(
            "weights",
            EntryKind::Lists,
            &Description::of(ValueType::F32).per_value_of("edges"),
        )?;
        for first in (0..copies).map(|copy| copy * lists.len() as u32) {
            for list in &lists {
                writer
                    .lists("edges")?
                    .push(&Vec::from_iter(list.iter().map(|id| first + id)))?;
                writer.lists("weights")?.push(&graph.weights(list.len()))?;
            }
        }
        writer.commit().map(|()| graph)
    }

    fn weights(&mut self, count: usize) -> Vec<f32> {
        Vec::from_iter((0..count).map(|_| self.random.u32(..1 << self.weight_bits) as f32))
    }

    /// Commits new edges and the removal of old ones. Gives the seconds from opening to closing, and the lists' ids.
    fn edit(&mut self, path: &Path, added: usize, removed: usize) -> Result<(f64, Vec<u64>)> {
        let lists = Store::open(path)?.lists::<u32>("edges")?;
        let (mut old_sources, mut old_targets) = (Vec::new(), Vec::new());
        while old_sources.len() < removed {
            let id = self.random.u64(..self.nodes);
            if let Some(target) = lists.get(id, self.random.u64(..lists.list_len(id)?.max(1)))? {
                old_sources.push(id);
                old_targets.push(target);
            }
        }
        let sources = Vec::from_iter((0..added).map(|_| self.random.u64(..self.nodes)));
        let targets = Vec::from_iter((0..added).map(|_| self.random.u32(..self.nodes as u32)));
        let weights = self.weights(added);

        let start = Instant::now();
        let mut writer = Writer::open(path)?;
        let mut edges = writer.lists::<u32>("edges")?;
        edges.add(
            &sources,
            &targets,
            &[CompanionValues::new("weights", &weights)],
        )?;
        edges.remove(&old_sources, &old_targets)?;
        writer.commit()?;
        drop(writer);
        let (seconds, ids) = (
            start.elapsed().as_secs_f64(),
            [sources, old_sources].concat(),
        );
        ids.iter()
            .for_each(|&id| self.is_touched[id as usize] = true);
        Ok((seconds, ids))
    }
}

/// What the lists `ids` and their weights take in a store of their own.
fn bytes_of_lists(store: &Store, mut ids: Vec<u64>) -> Result<u64> {
    fn copy<T: Value>(store: &Store, name: &str, ids: &[u64], writer: &mut Writer) -> Result<()> {
        let (mut offsets, mut values) = (Vec::new(), Vec::new());
        store
            .lists::<T>(name)?
            .read_many_into(ids, &mut offsets, &mut values)?;
        writer.lists(name)?.push_many(&offsets, &values)
    }
    ids.sort_unstable();
    ids.dedup();
    let mut writer = WriterOptions::new().create_stream(std::io::sink())?;
    copy::<u32>(store, "edges", &ids, &mut writer)?;
    copy::<f32>(store, "weights", &ids, &mut writer)?;
    writer.commit()?;
    Ok(writer.file_bytes())
}

/// Reads the lists `ids`. Gives their number, and a sum that shows whether two stores agree.
fn read<T: Value>(store: &Store, name: &str, ids: &[u64]) -> Result<(u64, usize)> {
    let (lists, mut values, mut sum) = (store.lists::<T>(name)?, Vec::new(), 0);
    for &id in ids {
        lists.read_into(id, &mut values)?;
        sum += black_box(&values).len();
    }
    Ok((ids.len() as u64, sum))
}

fn scan(store: &Store) -> Result<(u64, usize)> {
    let lists = store.lists::<u32>("edges")?;
    let (mut scan, mut sum) = (lists.scan(), 0);
    while let Some((_, list)) = scan.next_list()? {
        sum += list.last().map_or(0, |&last| last as usize);
    }
    Ok((lists.len(), sum))
}

/// The stores take turns, and the best round of each counts.
fn compare(
    what: &str,
    stores: [&Store; 2],
    work: impl Fn(&Store) -> Result<(u64, usize)>,
) -> Result<()> {
    let (mut best, mut sums) = ([f64::INFINITY; 2], [0; 2]);
    for turn in (0..2 * ROUNDS).map(|round| round % 2) {
        let (start, (count, sum)) = (Instant::now(), work(stores[turn])?);
        best[turn] = best[turn].min(start.elapsed().as_secs_f64() * 1e9 / count as f64);
        sums[turn] = sum;
    }
    assert_eq!(sums[0], sums[1]);
    println!(
        "{what}: {:.0} ns against {:.0}, {:.2} times",
        best[0],
        best[1],
        best[0] / best[1]
    );
    Ok(())
}
