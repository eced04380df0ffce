//! The fuzz targets, on seeded random inputs.

use std::fs;
use std::path::Path;

use crate::file::forge;
use crate::harness::samples::large_samples;
use crate::harness::targets;
use crate::harness::workload::random_bytes;

fn run(target: fn(&[u8]), inputs: u64, max_len: u64) {
    for seed in 0..inputs {
        target(&random_bytes(seed, (seed * 7 % max_len) as usize));
    }
}

#[test]
fn every_frozen_store_of_format_2_is_a_sample() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format/fixtures/format2");
    let files = Vec::from_iter(
        fs::read_dir(folder)
            .unwrap()
            .map(|file| file.unwrap().path()),
    );
    assert!(!files.is_empty());
    for path in files {
        let body = fs::read(&path).unwrap().split_off(64);
        let is_sample = large_samples()
            .iter()
            .any(|sample| sample.file[64..] == body);
        assert!(is_sample, "{path:?}");
    }
}

/// Otherwise no mutant would get past the checksums.
#[test]
fn repairing_the_checksums_of_a_large_sample_changes_nothing() {
    for sample in large_samples() {
        let (body, ending) = forge::unseal(&sample.file);
        // The first 16 bytes have the version.
        assert!(forge::seal(&body, ending)[16..] == sample.file[16..]);
    }
}

#[test]
fn open_bytes() {
    run(targets::open_bytes, 2_000, 100);
}

#[test]
fn mutated_store() {
    run(targets::mutated_store, 2_000, 16);
}

#[test]
fn model_bytes() {
    run(targets::model_bytes, 5_000, 24);
}

#[test]
fn saved_code() {
    run(targets::saved_code, 1_000, 20);
}

#[test]
fn kernels() {
    run(targets::kernels, 5_000, 24);
}

#[test]
fn round_trip() {
    run(targets::round_trip, 1_000, 100);
}

#[test]
fn operations() {
    run(targets::operations, 500, 200);
}

#[test]
fn descriptions() {
    run(targets::descriptions, 1_500, 150);
}
