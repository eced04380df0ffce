//! Roaring bitmaps, in and out.

use crate::sandbox::{STORE, Sandbox, assert_says, gzip, u16_bytes, u32_bytes};

/// 1, 5, 9 and 700, as an array.
fn array() -> Vec<u8> {
    u16_bytes(&[12_346, 0, 1, 0, 0, 3, 16, 0, 1, 5, 9, 700])
}

/// One container with the key 1, of runs that each have a start and a length less one.
fn runs(value_count: u16, runs: &[u16]) -> Vec<u8> {
    let container = [&[1, value_count - 1, runs.len() as u16 / 2], runs].concat();
    [&b"\x3b\x30\0\0\x01"[..], &u16_bytes(&container)].concat()
}

fn wide(buckets: &[(u32, Vec<u8>)]) -> Vec<u8> {
    let mut bytes = (buckets.len() as u64).to_le_bytes().to_vec();
    for (key, bitmap) in buckets {
        bytes.extend([&key.to_le_bytes()[..], bitmap].concat());
    }
    bytes
}

#[test]
fn a_bitmap_is_one_list_whatever_its_name() {
    let sandbox = Sandbox::new();
    for line in [
        "a.roaring",
        "a.bin --type u32",
        "a.u8 --format roaring",
        "a.npy",
        "a",
    ] {
        sandbox.pack(line, array());
        assert_eq!(sandbox.lists::<u32>("data"), [[1, 5, 9, 700]]);
    }
    sandbox.pack("a.gz", gzip(&runs(3, &[5, 2])));
    assert_eq!(sandbox.values(""), "65541 65542 65543");
    sandbox.pack("a", wide(&[(0, runs(2, &[5, 1])), (1, runs(1, &[0, 0]))]));
    assert_eq!(sandbox.values(""), "65541 65542 4295032832");
    sandbox.refuses("a.u32", u32_bytes(&[12_346, 0]), &["--format raw"]);
    sandbox.refuses("a.roaring --type u8", array(), &["700 does not fit"]);
}

#[test]
fn lists_that_start_as_a_bitmap_does_are_lists() {
    let sandbox = Sandbox::new();
    let list = Vec::from_iter([1, 7, 16].into_iter().chain(17..12_360));
    let bytes = u32_bytes(&[&[12_346], &list[..]].concat());
    sandbox.refuses("a.u32", &bytes, &["--format roaring"]);
    for line in ["a.lists", "a --format lists"] {
        sandbox.pack(line, &bytes);
        assert!(sandbox.lists::<u32>("data") == [list.clone()]);
    }
}

#[test]
fn bitmaps_of_either_width_come_back() {
    let sandbox = Sandbox::new();
    let empty = u32_bytes(&[12_346, 0]);
    // This count of buckets starts as an empty 32-bit bitmap does.
    let many = Vec::from_iter((0..12_346).map(|key| (key, array())));
    for (bitmap, count, last) in [
        (array(), 4, Some(700)),
        (runs(100, &[5, 99]), 100, Some(65_640)),
        (empty, 0, None),
        (wide(&[]), 0, None),
        (
            wide(&[(0, array()), (u32::MAX, array())]),
            8,
            Some(!0 << 32 | 700),
        ),
        (wide(&many), 49_384, Some(12_345 << 32 | 700)),
    ] {
        sandbox.pack("a.roaring", &bitmap);
        let text = sandbox.values("");
        let values = Vec::from_iter(text.split_whitespace().map(|n| n.parse::<u64>().unwrap()));
        assert_eq!((values.len(), values.last().copied()), (count, last));
        sandbox.run(&format!("unpack {STORE} -o b.roaring"));
        assert!(sandbox.read("b.roaring") == bitmap);
    }
}

#[test]
fn what_follows_a_bitmap_is_never_dropped_in_silence() {
    let sandbox = Sandbox::new();
    let three = [u32_bytes(&[12_346, 0]), array(), runs(1, &[0, 0])].concat();
    sandbox.refuses("a.roaring", &three, &["more follows", "--array all"]);
    sandbox.pack("a.roaring --array all", &three);
    assert_eq!(sandbox.values(""), "/1 5 9 700/65536");
    sandbox.pack("a.roaring --array 3", &three);
    assert_eq!(sandbox.values(""), "65536");
    sandbox.refuses("a.roaring --array 4", &three, &["only 3 bitmaps"]);
    let padded = [array(), vec![0; 8]].concat();
    sandbox.refuses("a.roaring --array all", &padded, &["bitmap 2"]);
    sandbox.pack("a.roaring --array 1", &padded);
    assert_eq!(sandbox.values(""), "1 5 9 700");
}

#[test]
fn damage_is_refused() {
    let sandbox = Sandbox::new();
    let same_keys = u16_bytes(&[12_346, 0, 2, 0, 1, 0, 1, 0, 24, 0, 26, 0, 7, 8]);
    for (bitmap, cause) in [
        (runs(4, &[5, 2]), "holds 3 values, and the header says 4"),
        (runs(2, &[65_535, 1]), "damaged"),
        (runs(6, &[5, 2, 6, 2]), "damaged"),
        (u16_bytes(&[12_346, 0, 1, 0, 0, 1, 16, 0, 9, 9]), "damaged"),
        (
            u16_bytes(&[12_346, 0, 1, 0, 0, 0, 18, 0, 9]),
            "header says 18",
        ),
        (same_keys, "container 1: its key"),
        (u32_bytes(&[12_346, u32::MAX]), "does not start as"),
        (wide(&[(1, array()), (1, array())]), "bucket 1: its key"),
        ([u32_bytes(&[u32::MAX, 0, 0]), array()].concat(), "cut off"),
    ] {
        sandbox.refuses("a.roaring", bitmap, &[cause]);
    }
    let whole = wide(&[(0, array()), (1, runs(3, &[5, 2]))]);
    for len in 0..whole.len() {
        sandbox.refuses("a.roaring", &whole[..len], &[]);
    }
}

#[test]
fn only_one_increasing_list_is_written() {
    let sandbox = Sandbox::new();
    let lists = "1 5 9 700\n3 3\n-1\n4294967296\n";
    sandbox.pack("a.txt --format text-lists", lists);
    let unpack = |options| format!("unpack {STORE} -o b.roaring {options}");
    sandbox.fails(&unpack(""), 2, &["4 lists", "--list"]);
    sandbox.fails(&unpack("--list 4"), 1, &["no list 4"]);
    sandbox.fails(&unpack("--list 1"), 1, &["position 1: 3 follows 3"]);
    sandbox.fails(&unpack("--list 2"), 1, &["negative"]);
    sandbox.fails(&unpack("--list 3 --type u32"), 1, &["--type u64"]);
    sandbox.fails(&unpack("--list 0 --type u8"), 2, &["u32 or u64"]);
    sandbox.fails("unpack store.hst --list 0", 2, &["--format roaring"]);
    assert_says(&sandbox.pipe(&unpack("--list 0"), b"").stderr, &["64-bit"]);
    assert_eq!(sandbox.read("b.roaring"), wide(&[(0, array())]));
    sandbox.run(&unpack("--list 0 --type u32"));
    assert_eq!(sandbox.read("b.roaring"), array());

    sandbox.pack("a.txt", "1\n5\n9\n700\n");
    let piped = sandbox.pipe("unpack store.hst --format roaring", b"");
    assert_eq!(piped.stdout, array());
    sandbox.fails(&unpack("--list 0"), 2, &["a sequence"]);
}
