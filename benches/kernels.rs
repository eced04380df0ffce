//! Times each decode path on generated data, beside a memory copy of the same values.
//!
//! ```text
//! cargo bench --bench kernels [-- PART_OF_A_NAME]
//! ```

#[path = "../tests/store/shapes.rs"]
mod shapes;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use huffstore::{Result, Store, Writer};

use shapes::{ListShape, Shape, long_list};

/// Few enough for the processor's cache, so that the kernels are timed and not the memory.
const VALUES: usize = 1 << 18;
const LISTS: usize = 1 << 13;
const RANDOM_READS: usize = 2000;
const ENTRY: &str = "data";

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let is_wanted = |name: &str| filter.as_ref().is_none_or(|part| name.contains(part));

    println!(
        "| Data | Bits a value | Scan, ns a value | Times a copy | Random read, ns | Main encoding |"
    );
    println!("|---|--:|--:|--:|--:|---|");
    for shape in Shape::ALL {
        let name = format!("{shape:?}");
        if is_wanted(&name) {
            time_sequence(&name, &shape.generate(VALUES, 1))?;
        }
    }
    for shape in ListShape::SORTED
        .into_iter()
        .chain([ListShape::Cut(Shape::Sparse)])
    {
        let name = format!("{shape:?} lists");
        let lists = shape.generate(LISTS, 1);
        if is_wanted(&name) && lists.iter().any(|list| !list.is_empty()) {
            time_lists(&name, &lists)?;
        }
    }
    if is_wanted("Long list") {
        time_lists("Long list", &[long_list(VALUES, 1)])?;
    }
    Ok(())
}

fn time_sequence(name: &str, values: &[u32]) -> Result<()> {
    let store = pack(|writer| writer.sequence(ENTRY)?.extend_from_slice(values))?;
    let sequence = store.sequence::<u32>(ENTRY)?;

    let mut decoded = vec![0; values.len()];
    let scan = best(|| sequence.read_into(0, &mut decoded))?;
    assert!(decoded == values);

    let mut rng = Rng::with_seed(1);
    let random = best_random_read(|| {
        let position = rng.usize(..values.len());
        assert_eq!(sequence.get(position as u64)?, Some(values[position]));
        Ok(())
    })?;
    print_row(name, &store, values, scan, random)
}

fn time_lists(name: &str, expected: &[Vec<u32>]) -> Result<()> {
    let store = pack(|writer| {
        let mut entry = writer.lists(ENTRY)?;
        expected.iter().try_for_each(|list| entry.push(list))
    })?;
    let lists = store.lists::<u32>(ENTRY)?;

    let scan_with = |visit: &dyn Fn(u64, &[u32])| {
        let mut scan = lists.scan();
        while let Some((id, list)) = scan.next_list()? {
            visit(id, list);
        }
        Ok(())
    };
    scan_with(&|id, list| assert!(list == expected[id as usize]))?;
    let scan = best(|| scan_with(&|_, list| _ = black_box(list)))?;

    let mut rng = Rng::with_seed(1);
    let random = best_random_read(|| {
        let id = rng.usize(..expected.len());
        let index = rng.usize(..expected[id].len().max(1));
        let value = lists.get(id as u64, index as u64)?;
        assert_eq!(value.as_ref(), expected[id].get(index));
        Ok(())
    })?;
    print_row(name, &store, &expected.concat(), scan, random)
}

fn pack(fill: impl FnOnce(&mut Writer) -> Result<()>) -> Result<Store> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("kernels.hst");
    let mut writer = Writer::create(&path)?;
    fill(&mut writer)?;
    writer.commit()?;
    Store::from_bytes(std::fs::read(path)?)
}

/// The nanoseconds that the quickest of many rounds took.
fn best(mut round: impl FnMut() -> Result<()>) -> Result<f64> {
    let deadline = Instant::now() + Duration::from_millis(50);
    let mut best = Duration::MAX;
    while Instant::now() < deadline {
        let start = Instant::now();
        round()?;
        best = best.min(start.elapsed());
    }
    Ok(best.as_secs_f64() * 1e9)
}

fn best_random_read(mut read: impl FnMut() -> Result<()>) -> Result<f64> {
    Ok(best(|| (0..RANDOM_READS).try_for_each(|_| read()))? / RANDOM_READS as f64)
}

fn print_row(name: &str, store: &Store, values: &[u32], scan: f64, random: f64) -> Result<()> {
    let mut target = values.to_vec();
    let copy = best(|| {
        black_box(&mut target).copy_from_slice(values);
        Ok(())
    })?;

    let mut values_by_encoding = BTreeMap::<String, u64>::new();
    for block in store.blocks(ENTRY)? {
        let block = block?;
        let count = block.values.end - block.values.start;
        *values_by_encoding.entry(block.encoding).or_default() += count;
    }
    let main = values_by_encoding
        .into_iter()
        .max_by_key(|&(_, count)| count);
    let (encoding, _) = main.unwrap_or_default();

    let count = values.len() as f64;
    let bits = 8.0 * store.file_bytes() as f64 / count;
    let (each, ratio) = (scan / count, scan / copy);
    println!("| {name} | {bits:.2} | {each:.2} | {ratio:.1} | {random:.0} | {encoding} |");
    Ok(())
}
