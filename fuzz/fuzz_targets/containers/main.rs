//! A damaged Megatron, Roaring, NumPy or Parquet input gives values or an error.
//!
//! Random bytes would not get past these formats' first checks. So the input is a choice of one valid
//! seed, and then a list of edits to it.
#![no_main]

#[cfg(feature = "parquet")]
#[path = "../../../cli/tests/cli/parquet/file.rs"]
mod parquet_file;
#[cfg(feature = "parquet")]
mod parquet_seeds;
mod seeds;
#[path = "../../../cli/tests/cli/zip_file.rs"]
mod zip_file;

use std::sync::LazyLock;

use huffstore_cli::harness::{Contents, read, read_files};
use libfuzzer_sys::fuzz_target;

use self::seeds::{Container, Seed};
use self::zip_file::zip;

/// As the first byte, this makes the rest a whole file, so that a corpus can hold real ones.
const WHOLE_FILE: u8 = 0xff;

static SEEDS: LazyLock<Vec<Seed>> = LazyLock::new(|| {
    let seeds = seeds::all();
    #[cfg(feature = "parquet")]
    let seeds = [seeds, parquet_seeds::all()].concat();
    for seed in &seeds {
        let found = read_seed(seed).map(|contents| contents.values);
        assert_eq!(found.as_ref(), Ok(&seed.values), "{}", seed.flags);
    }
    seeds
});

fuzz_target!(|data: &[u8]| {
    match data {
        [WHOLE_FILE, file @ ..] => drop(read("", file)),
        [choice, edits @ ..] => {
            let mut seed = SEEDS[usize::from(*choice) % SEEDS.len()].clone();
            for &edit in edits.as_chunks().0 {
                apply(edit, &mut seed);
            }
            drop(read_seed(&seed));
        }
        [] => {}
    }
});

fn apply([action, low, high, byte]: [u8; 4], seed: &mut Seed) {
    let file = usize::from(action >> 3) % seed.files.len();
    let bytes = &mut seed.files[file].1;
    let at = usize::from(u16::from_le_bytes([low, high])) % (bytes.len() + 1);
    match (action & 7, bytes.get_mut(at)) {
        (0..=3, Some(old)) => *old = byte,
        (4, Some(old)) => *old ^= 1 << (byte % 8),
        (5, Some(_)) => drop(bytes.remove(at)),
        (6, _) if byte == 0 => bytes.truncate(at),
        _ => bytes.insert(at, byte),
    }
}

/// Members are zipped after they are edited, so that their checksums are right.
fn read_seed(seed: &Seed) -> Result<Contents, String> {
    let files = Vec::from_iter(seed.files.iter().map(|(name, bytes)| (*name, &bytes[..])));
    match seed.container {
        Container::Folder => read_files(seed.flags, &files),
        Container::Zip => read(seed.flags, &zip(&files)),
    }
}
