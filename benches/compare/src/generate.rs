//! Stand-ins for real data, for a run that is given no folder.

use contenders::Data;
use fastrand::Rng;

type Generator = fn(&mut Rng) -> Data;

pub const SETS: [(&str, Generator); 4] = [
    ("generated-words.u32", words),
    ("generated-times.i64", times),
    ("generated-postings.lists", postings),
    ("generated-graph.lists", graph),
];

/// A number from 1 to `limit` with a probability inverse to its size, as in Zipf's law.
fn zipf(rng: &mut Rng, limit: u32) -> u32 {
    f64::from(limit).powf(rng.f64()) as u32
}

/// Word ids whose order says nothing of their frequency.
fn words(rng: &mut Rng) -> Data {
    const VOCABULARY: u32 = 50_000;
    let mut ids: Vec<u32> = (0..=VOCABULARY).collect();
    rng.shuffle(&mut ids);
    let word = |_| ids[zipf(rng, VOCABULARY) as usize];
    Data::U32((0..2_000_000).map(word).collect())
}

/// Times in milliseconds that fall on whole seconds.
fn times(rng: &mut Rng) -> Data {
    let mut now = 1_700_000_000_000;
    let tick = |_| {
        now += 1000 * i64::from(zipf(rng, 600));
        now
    };
    Data::I64((0..1_000_000).map(tick).collect())
}

/// The documents of each term, from very common terms to very rare ones.
fn postings(rng: &mut Rng) -> Data {
    const DOCUMENTS: u32 = 500_000;
    let list = |rank| {
        let draws = 0..DOCUMENTS / 2 / rank;
        sorted(draws.map(|_| rng.u32(..DOCUMENTS)).collect())
    };
    Data::Lists((1..50_000).map(list).collect())
}

/// Pages that keep most links of the page before them and add a few nearby.
fn graph(rng: &mut Rng) -> Data {
    const NODES: u32 = 100_000;
    let mut links = Vec::new();
    let page = |node| {
        let keep = if rng.u8(..8) == 0 { 0.0 } else { 0.9 };
        links.retain(|_| rng.f64() < keep);
        for _ in 0..zipf(rng, 8) {
            links.push((node + zipf(rng, NODES)) % NODES);
        }
        sorted(links.clone())
    };
    Data::Lists((0..NODES).map(page).collect())
}

fn sorted(mut list: Vec<u32>) -> Vec<u32> {
    list.sort_unstable();
    list.dedup();
    list
}
