//! The commands that create and read stores, and the conventions that all share.

use std::io::Read;

use huffstore::{Preset, Writer};
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, assert_says, lines, scattered, u32_bytes};

#[test]
fn pack_ends_with_one_line_on_what_it_did() {
    let sandbox = Sandbox::new();
    let summary = sandbox.pack("a.u32 --preset small --threads 2", u32_bytes(&[7; 5000]));
    let bytes = sandbox.read("store.hst").len() as f64;
    let bits = format!("{:.2} bits per value", bytes * 8.0 / 5000.0);
    let ratio = format!("ratio {:.2}", 20_000.0 / bytes);
    assert_says(&summary, &["a.u32 as raw", "5,000 values", &bits, &ratio]);
    assert_eq!(summary.lines().count(), 1);
    assert_eq!(
        sandbox.store().entry("data").unwrap().preset(),
        Preset::Small
    );
}

#[test]
fn the_sample_in_the_repository_packs() {
    let sample = include_str!("../../../samples/prime-gaps.txt");
    let sandbox = Sandbox::new();
    sandbox.pack("prime-gaps.txt", sample);
    let is_prime = |&n: &u32| (2..=n.isqrt()).all(|divisor| n % divisor != 0);
    let primes: Vec<_> = (2..500_000).filter(is_prime).collect();
    let gaps: Vec<_> = primes.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(sandbox.sequence::<u32>("data") == gaps);
}

#[test]
fn nothing_is_replaced_unasked_or_by_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", "1\n");
    sandbox.write("bad.txt", lines(0..30_000) + "x\n");
    sandbox.fails("pack a.txt -o store.hst", 1, &["store.hst", "--force"]);
    sandbox.fails(
        "pack bad.txt --type u32 -o store.hst --force",
        1,
        &["line 30001"],
    );
    sandbox.fails("pack missing.txt -o store.hst --force", 1, &["missing.txt"]);
    sandbox.fails("pack a.txt -o a.txt --force", 2, &["both"]);
    sandbox.fails("unpack store.hst -o store.hst --format raw", 2, &["both"]);
    sandbox.fails(
        "unpack store.hst -o a.txt --format lists",
        1,
        &["not lists"],
    );
    assert_eq!(
        sandbox.output("unpack store.hst --format pisa", b"").stdout,
        b""
    );
}

#[test]
fn stores_pass_through_pipes() {
    let sandbox = Sandbox::new();
    let store = sandbox
        .pipe("pack - --type u32 -o -", &u32_bytes(&[4, 5]))
        .stdout;
    assert_eq!(sandbox.pipe("unpack -", &store).stdout, b"4\n5\n");
}

#[test]
fn get_prints_values_and_lists() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", "10\n-11\n12\n");
    for (selection, printed) in [
        ("1", "-11\n"),
        ("0..2", "10\n-11\n"),
        ("2..", "12\n"),
        ("..1", "10\n"),
        ("3..3", ""),
    ] {
        assert_eq!(sandbox.run(&format!("get store.hst {selection}")), printed);
    }
    for selection in ["3", "1..4", "4..", "18446744073709551615"] {
        sandbox.fails(
            &format!("get store.hst {selection}"),
            1,
            &["past the end", "3 values"],
        );
    }
    for selection in ["2..1", "x", "1..=2"] {
        sandbox.fails(&format!("get store.hst {selection}"), 2, &[selection]);
    }
    sandbox.pack("a.txt --format text-lists", "1 2\n\n3\n");
    assert_eq!(sandbox.run("get store.hst 0"), "1 2\n");
    assert_eq!(sandbox.run("get store.hst 1..3"), "\n3\n");
}

#[test]
fn intersect_needs_sorted_lists() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --format text-lists", "-2 1 3 5\n-2 3 4 5\n-2 5\n\n");
    assert_eq!(sandbox.run("intersect store.hst 0 1"), "-2\n3\n5\n");
    assert_eq!(sandbox.run("intersect store.hst 0 1 2"), "-2\n5\n");
    assert_eq!(sandbox.run("intersect store.hst 0 3"), "");
    sandbox.fails("intersect store.hst 0 4", 1, &["list 4", "past the end"]);
    sandbox.pack("a.txt --format text-lists", "1\n1\n2 1\n3 3\n");
    sandbox.fails("intersect store.hst 0 1", 1, &["not sorted", "list 2 is"]);
    assert_says(&sandbox.run("info store.hst"), &["list 2 is the first"]);
    let report: Value = serde_json::from_str(&sandbox.run("info store.hst --json")).unwrap();
    assert_eq!(report["entries"][0]["first_unsorted_list"], 2);
}

#[test]
fn a_name_is_needed_only_among_several() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --name first", "1\n");
    sandbox.run("append store.hst a.txt");
    assert_eq!(sandbox.run("unpack store.hst"), "1\n1\n");
    sandbox.run("append store.hst a.txt --name second");
    assert_eq!(sandbox.run("unpack store.hst --name second"), "1\n");
    sandbox.fails("get store.hst 0", 2, &["--name", "first", "second"]);
    sandbox.fails("append store.hst a.txt", 2, &["--name"]);
    sandbox.fails("get store.hst 0 --name third", 1, &["third", "first"]);
    sandbox.fails("get a.txt 0", 1, &["a.txt", "not a huffstore file"]);
}

#[test]
fn info_accounts_for_every_byte() {
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.txt --block-len 1000",
        lines(scattered(2500).map(|n| n.trailing_zeros())),
    );
    sandbox.write("b.txt", "1 2\n\n3\n");
    sandbox.run("append store.hst b.txt --format text-lists --name links");
    let report: Value =
        serde_json::from_str(&sandbox.run("info store.hst --json --blocks")).unwrap();

    let entries = report["entries"].as_array().unwrap();
    let facts = |entry: &Value| {
        json!(["name", "kind", "type", "values", "lists", "sorted"].map(|key| &entry[key]))
    };
    assert_eq!(
        facts(&entries[0]),
        json!(["data", "sequence", "u32", 2500, null, null])
    );
    assert_eq!(
        facts(&entries[1]),
        json!(["links", "lists", "u32", 3, 3, true])
    );
    let parts = entries
        .iter()
        .flat_map(|entry| entry["bits"].as_object().unwrap().values());
    let bits: u64 = parts.map(|bits| bits.as_u64().unwrap()).sum();
    let rest: u64 = ["framing_bytes", "unused_bytes"]
        .map(|key| report[key].as_u64().unwrap())
        .iter()
        .sum();
    assert_eq!(bits + rest * 8, sandbox.read("store.hst").len() as u64 * 8);
    assert_eq!(report["blocks"][2]["values"], json!([2000, 2500]));

    let phrases = [
        "\"data\": sequence of u32",
        "sorted lists",
        "payload",
        "checksums",
        "2000..2500",
    ];
    assert_says(&sandbox.run("info store.hst --blocks"), &phrases);
}

#[test]
fn names_and_cells_cannot_act_on_a_terminal() {
    let sandbox = Sandbox::new();
    let name = "a\u{202e}\"b";
    let mut writer = Writer::create(sandbox.path("store.hst")).unwrap();
    writer.sequence::<u8>(name).unwrap().push(1).unwrap();
    writer.commit().unwrap();
    let json = sandbox.run("info store.hst --json --blocks");
    assert!(json.is_ascii() && sandbox.run("info store.hst").is_ascii());
    assert_eq!(
        serde_json::from_str::<Value>(&json).unwrap()["entries"][0]["name"],
        name
    );
    sandbox.refuses(
        "a.txt",
        "1\n2\n333333333333333333\x1b[2J\n",
        &["\\u{1b}[2J"],
    );
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", vec![100; 1 << 20]);
    for line in [
        "unpack store.hst",
        "unpack store.hst --format npy",
        "get store.hst 0..",
    ] {
        let mut child = sandbox.command(line).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), output.stderr),
            (Some(0), Vec::new()),
            "{line}"
        );
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let sandbox = Sandbox::new();
    let (help, completions) = (sandbox.run("--help"), sandbox.run("completions bash"));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|&name| name != "help").collect();
    assert!(commands.contains(&"pack"));
    for command in commands {
        let example = format!("  huffstore {command} ");
        assert_says(
            &sandbox.run(&format!("{command} --help")),
            &["Example", &example],
        );
        assert_says(&completions, &[command]);
    }
}

#[test]
fn bad_usage_exits_with_two() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", [1]);
    for (line, phrase) in [
        ("pack a.u8", "--output"),
        ("pack a.u8 -o x.hst --type f16", "f16"),
        ("pack a.u8 -o x.hst --threads 0", "--threads"),
        ("pack a.u8 -o x.hst --memory 268435456", "unit"),
        ("pack a.u8 -o x.hst --column 1", "csv"),
        ("unpack store.hst -o x.ciff", "--format"),
        ("unpack store.hst -o x.u8.gz", "compress"),
        ("unpack store.hst -o x.u8 --type u16", "extension"),
        ("compact -", "must be a file"),
    ] {
        sandbox.fails(line, 2, &[phrase]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_with_the_name_of_the_output() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", [1]);
    sandbox.fails(
        "unpack store.hst -o /dev/full",
        1,
        &["cannot write /dev/full"],
    );
}

#[test]
fn metadata_is_set_shown_and_merged() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --meta tokenizer=gpt2 --meta note=a=\u{1b}", "1\n");
    sandbox.run("pack a.txt -o other.hst");
    sandbox.run("append other.hst a.txt --meta tokenizer=bert");
    sandbox.fails(
        "merge store.hst other.hst -o all.hst",
        1,
        &["\"tokenizer\"", "--meta"],
    );
    sandbox.fails("pack a.txt -o bad.hst --meta tokenizer", 2, &["KEY=VALUE"]);
    sandbox.run("merge store.hst other.hst -o all.hst --meta tokenizer=mixed");
    let info: serde_json::Value =
        serde_json::from_str(&sandbox.run("info all.hst --json")).unwrap();
    assert_eq!(
        info["metadata"],
        serde_json::json!({"tokenizer": "mixed", "note": "a=\u{1b}"})
    );
    let id = huffstore::Store::open(sandbox.path("all.hst"))
        .unwrap()
        .commit_id();
    assert_eq!(info["commit"], id.to_string());
    assert!(!sandbox.run("info all.hst").contains('\u{1b}'));
}

#[test]
#[cfg(not(feature = "remote"))]
fn a_url_names_the_feature_that_it_needs() {
    Sandbox::new().fails("info http://127.0.0.1/a.hst", 1, &["--features remote"]);
}
