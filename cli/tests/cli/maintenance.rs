//! The commands `append`, `merge`, `describe`, `compact`, `verify` and `recover`.

use huffstore::{Description, IntegerType, TimeUnit, ValueType, Writer};

use crate::sandbox::{Sandbox, assert_says, lines, scattered, u32_bytes};

#[test]
fn append_takes_the_type_and_kind_of_the_entry() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.i16", [1, 0]);
    sandbox.pipe("append store.hst -", b"-2\n");
    sandbox.write("b.u32", u32_bytes(&[3]));
    sandbox.fails("append store.hst b.u32", 1, &["i16", "u32", "--type i16"]);
    sandbox.run("append store.hst b.u32 --type i16");
    sandbox.write("c.txt", "4\n40000\n");
    sandbox.fails("append store.hst c.txt", 1, &["line 2", "i16"]);
    sandbox.fails(
        "append store.hst c.txt --format text-lists",
        1,
        &["not lists"],
    );
    sandbox.fails("append missing.hst c.txt", 1, &["missing.hst"]);
    assert_eq!(sandbox.sequence::<i16>("data"), [1, -2, 3]);
}

#[test]
fn an_append_that_fails_late_leaves_the_store_as_it_was() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", [1]);
    let mut bytes: Vec<_> = scattered(1_500_000).flat_map(|n| [n as u8, 0]).collect();
    bytes.push(0);
    sandbox.write("cut.u16", bytes);
    sandbox.fails(
        "append store.hst cut.u16 --name more --threads 1",
        1,
        &["cut off"],
    );
}

#[test]
fn a_second_writer_is_told_of_the_first() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", "1\n");
    let _writer = Writer::open(sandbox.path("store.hst")).unwrap();
    for line in [
        "append store.hst a.txt",
        "compact store.hst",
        "pack a.txt -o store.hst --force",
    ] {
        sandbox.fails(line, 1, &["store.hst", "locked"]);
    }
    assert_eq!(sandbox.run("get store.hst 0"), "1\n");
}

#[test]
fn merge_joins_entries_in_the_order_given() {
    let sandbox = Sandbox::new();
    sandbox.pipe("pack - -o a.hst --format text-lists", b"1 2\n\n");
    sandbox.pipe("pack - -o b.hst --format text-lists", b"3\n");
    sandbox.fails("merge b.hst a.hst -o x.hst", 1, &["sorted", "--lists join"]);
    sandbox.fails("merge b.hst a.hst -o -", 1, &["--lists join"]);
    sandbox.pipe("pack - -o other.hst --name other", b"9\n");
    sandbox.run("merge b.hst other.hst a.hst -o store.hst --lists join");
    assert_eq!(sandbox.lists::<u32>("data"), [vec![3], vec![1, 2], vec![]]);
    assert_eq!(sandbox.sequence::<u32>("other"), [9]);
    sandbox.fails("merge a.hst b.hst -o store.hst", 1, &["--force"]);
    sandbox.fails(
        "merge a.hst store.hst -o x.hst",
        1,
        &["\"other\"", "append it"],
    );
    sandbox.pipe("pack - -o c.hst --format text-lists", b"-1\n");
    sandbox.fails("merge a.hst c.hst -o x.hst", 1, &["u32", "i64"]);
}

#[test]
fn describe_sets_what_is_true_and_keeps_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --format text-lists", "1\n0 1\n");
    sandbox.pipe("append store.hst - --name ids", b"7\n-7\n");
    let describe = |name: &str, options: &str| {
        sandbox.run(&format!("describe store.hst --name {name} {options}"));
        sandbox.store().entry(name).unwrap().description().clone()
    };
    let graph = Description::of(IntegerType::U32).refers_to("data");
    assert_eq!(describe("data", "--refers-to data"), graph);
    describe("ids", "--key-of data");
    let seconds = Description::of(ValueType::Duration(TimeUnit::Second));
    let described = describe("ids", "--type timedelta64[s]");
    assert_eq!(described, seconds.clone().key_of("data"));
    for (options, status, phrase) in [
        ("ids --per-value-of data", 1, "out of line"),
        ("data --refers-to none", 1, "no such entry"),
        ("ids --type f64", 1, "floats"),
        ("none --unlink", 1, "none"),
        ("ids --key-of data --per-list-of data", 2, "cannot be used"),
        ("ids", 2, "required"),
    ] {
        let line = format!("describe store.hst --name {options}");
        sandbox.fails(&line, status, &[phrase]);
    }
    assert_eq!(describe("ids", "--unlink"), seconds);
}

#[test]
fn compact_gives_the_size_of_one_pack() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt", lines(0..50));
    let packed_bytes = sandbox.read("store.hst").len();
    sandbox.pack("a.txt", lines(0..10));
    for start in [10, 20, 30, 40] {
        sandbox.pipe("append store.hst -", lines(start..start + 10).as_bytes());
    }
    assert!(sandbox.read("store.hst").len() > packed_bytes);
    sandbox.run("compact store.hst");
    assert_eq!(sandbox.read("store.hst").len(), packed_bytes);
    assert_eq!(sandbox.run("unpack store.hst"), lines(0..50));
}

#[test]
fn damage_is_reported_kept_local_and_recovered_from() {
    let sandbox = Sandbox::new();
    let mut values: Vec<_> = scattered(3000).map(|n| n as u32 % 100 + 1).collect();
    sandbox.pack("a.u32 --block-len 1000", u32_bytes(&values));
    assert_says(&sandbox.run("verify store.hst"), &["ok", "3,000 values"]);

    let block = sandbox
        .store()
        .blocks("data")
        .unwrap()
        .nth(1)
        .unwrap()
        .unwrap();
    let mut bytes = sandbox.read("store.hst");
    bytes[(block.offset + block.bytes / 2) as usize] ^= 1;
    sandbox.write("damaged.hst", bytes);
    for line in [
        "get damaged.hst 1500",
        "unpack damaged.hst -o out.u32",
        "compact damaged.hst",
        "merge damaged.hst -o x.hst",
    ] {
        sandbox.fails(line, 1, &["block 1", "recover"]);
    }
    assert_eq!(sandbox.run("get damaged.hst 2500"), lines([values[2500]]));
    sandbox.fails("verify damaged.hst", 1, &["1 place", "recover"]);
    let listed = sandbox.output("verify damaged.hst", b"").stdout;
    assert_says(&String::from_utf8(listed).unwrap(), &["\"data\", block 1"]);

    let lost = "lost: entry \"data\": positions 1000..2000";
    for line in [
        "recover damaged.hst -o store.hst --force",
        "verify store.hst",
    ] {
        let output = sandbox.output(line, b"");
        assert_eq!(output.status.code(), Some(4));
        assert_eq!(String::from_utf8(output.stdout).unwrap().trim(), lost);
        assert_says(
            &String::from_utf8(output.stderr).unwrap(),
            &["1,000 values"],
        );
    }
    assert_says(&sandbox.run("info store.hst"), &[lost]);
    assert_says(
        &sandbox.run("info store.hst --json"),
        &[r#""lost":[[1000,2000]]"#],
    );
    for line in ["get store.hst 1500", "unpack store.hst -o out.u32"] {
        sandbox.fails(line, 1, &["1000..2000", "--placeholders"]);
    }
    assert_eq!(
        sandbox.run("get store.hst 2000..2001"),
        lines([values[2000]])
    );
    values[1000..2000].fill(0);
    assert_eq!(
        sandbox.run("unpack store.hst --placeholders"),
        lines(values)
    );
}

#[test]
fn a_store_given_as_input_points_to_merge() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", [1, 2, 3]);
    sandbox.fails(
        "pack store.hst -o b.hst --type u8",
        1,
        &["a store already", "merge"],
    );
}
