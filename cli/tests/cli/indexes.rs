//! The formats `pisa` and `ciff`.

use crate::links::{links, unlink_all};
use crate::sandbox::{Sandbox, assert_says, gzip, lists_bytes, u32_bytes};

fn docs() -> Vec<Vec<u32>> {
    vec![vec![0, 2], vec![], vec![1]]
}

fn freqs() -> Vec<Vec<u32>> {
    vec![vec![3, 1], vec![], vec![200]]
}

const SIZES: [u32; 3] = [3, 200, 0];

fn docs_file(document_count: u32) -> Vec<u8> {
    [u32_bytes(&[1, document_count]), lists_bytes(&docs())].concat()
}

fn write_siblings(sandbox: &Sandbox) {
    sandbox.write("in.freqs", lists_bytes(&freqs()));
    sandbox.write("in.sizes", lists_bytes(&[SIZES.to_vec()]));
}

fn assert_index(sandbox: &Sandbox) {
    assert_eq!(sandbox.lists::<u32>("docs"), docs());
    assert_eq!(sandbox.lists::<u32>("freqs"), freqs());
    assert_eq!(sandbox.sequence::<u32>("sizes"), SIZES);
}

#[test]
fn a_pisa_collection_comes_back_byte_for_byte() {
    for (document_count, name) in [(3, ""), (9, ""), (2, ""), (3, "--name web")] {
        let sandbox = Sandbox::new();
        write_siblings(&sandbox);
        sandbox.pack(&format!("in.docs {name}"), docs_file(document_count));
        if name.is_empty() {
            assert_index(&sandbox);
            assert_eq!(links(&sandbox).contains("docs>sizes"), document_count == 3);
        }
        sandbox.run(&format!("unpack store.hst -o out.docs {name}"));
        for part in ["docs", "freqs", "sizes"] {
            assert_eq!(
                sandbox.read(&format!("out.{part}")),
                sandbox.read(&format!("in.{part}"))
            );
        }
    }
}

#[test]
fn an_old_part_is_never_left_beside_new_documents() {
    for stale in ["out.freqs", "out.sizes", "out.freqs.gz"] {
        let sandbox = Sandbox::new();
        sandbox.pack("in.docs", docs_file(3));
        sandbox.write(stale, "old");
        for force in ["", "--force"] {
            let line = format!("unpack store.hst -o out.docs {force}");
            sandbox.fails(&line, 1, &[stale, "would stay", "remove it"]);
        }
    }
}

#[test]
fn a_part_that_was_not_named_is_replaced_only_by_force_and_never_if_it_is_the_store() {
    let sandbox = Sandbox::new();
    write_siblings(&sandbox);
    sandbox.pack("in.docs", docs_file(3));
    sandbox.write("out.sizes", sandbox.read("store.hst"));
    let phrases = ["out.sizes exists", "--force"];
    sandbox.fails("unpack store.hst -o out.docs", 1, &phrases);
    let phrases = ["both the input"];
    sandbox.fails("unpack out.sizes -o out.docs --force", 2, &phrases);
    sandbox.run("unpack store.hst -o out.docs --force");
    assert_eq!(sandbox.read("out.sizes"), sandbox.read("in.sizes"));
    // The files are now one collection, which its name replaces.
    sandbox.run("unpack store.hst -o out.docs");
}

#[test]
fn nothing_follows_an_index_that_would_make_it_wrong() {
    let sandbox = Sandbox::new();
    write_siblings(&sandbox);
    sandbox.write("b.lists", lists_bytes(&docs()));
    sandbox.pack("in.docs", docs_file(3));
    sandbox.write("b.ciff", ciff());
    sandbox.fails("pack in.docs b.ciff -o x.hst", 1, &["another index"]);
    for _ in ["with descriptions", "without"] {
        sandbox.fails("append store.hst in.docs", 1, &["another index", "--name"]);
        sandbox.fails(
            "append store.hst b.lists --name docs",
            1,
            &["freqs", "out of line"],
        );
        unlink_all(&sandbox);
    }
    sandbox.run("append store.hst in.docs --name second");
    sandbox.run("unpack store.hst -o out.docs");
    assert_eq!(sandbox.read("out.freqs"), sandbox.read("in.freqs"));
}

#[test]
fn an_index_that_breaks_its_own_rules_is_stored_without_the_claims() {
    let sandbox = Sandbox::new();
    let repeated = postings("a", &[(5, 1)]);
    sandbox.write(
        "a.ciff",
        [header(2, 1), repeated.clone(), repeated, record(0, "D", 1)].concat(),
    );
    let streamed = sandbox.pipe("pack a.ciff -o -", b"");
    assert_says(&streamed.stderr, &["refers to 5", "same key"]);
    sandbox.write("store.hst", streamed.stdout);
    assert_eq!(
        links(&sandbox),
        "freqs:value:docs sizes:list:names terms:list:docs"
    );
}

#[test]
fn parts_are_found_by_their_descriptions() {
    let sandbox = Sandbox::new();
    write_siblings(&sandbox);
    sandbox.pack("a.lists --name body", lists_bytes(&docs()));
    for line in [
        "append store.hst in.freqs --name tf",
        "append store.hst in.sizes --name lengths",
        "describe store.hst --name tf --per-value-of body",
        "describe store.hst --name body --refers-to lengths",
        "unpack store.hst --name body -o out.docs",
    ] {
        sandbox.run(line);
    }
    assert_eq!(sandbox.read("out.freqs"), sandbox.read("in.freqs"));
    assert_eq!(sandbox.read("out.sizes"), sandbox.read("in.sizes"));
}

#[test]
fn each_pisa_file_can_stand_alone() {
    let sandbox = Sandbox::new();
    for (name, bytes) in [
        ("a.docs", docs_file(50)),
        ("b.freqs", lists_bytes(&freqs())),
        ("c.sizes", lists_bytes(&[SIZES.to_vec()])),
    ] {
        sandbox.pack(name, &bytes);
        sandbox.run(&format!("unpack store.hst -o out-{name}"));
        assert_eq!(sandbox.read(&format!("out-{name}")), bytes);
    }
    sandbox.pack("d.lists", lists_bytes(&docs()));
    assert_eq!(
        sandbox.pipe("unpack store.hst --format pisa", b"").stdout,
        docs_file(3)
    );
}

#[test]
fn pisa_files_that_disagree_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("a.docs", lists_bytes(&docs()), &["number of documents"]);
    sandbox.write("a.freqs.gz", gzip(&lists_bytes(&freqs()[..2])));
    sandbox.write("c.freqs", lists_bytes(&[vec![3], vec![], vec![1, 200]]));
    for (name, place) in [("a.docs", "2 lists"), ("c.docs", "list 0")] {
        sandbox.write(name, docs_file(3));
        sandbox.fails(
            &format!("pack {name} -o x.hst"),
            1,
            &["\"freqs\"", "\"docs\"", place],
        );
    }
    sandbox.refuses("b.sizes", lists_bytes(&docs()), &["more follows"]);
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// A protobuf field of a number, which is absent when zero.
fn number(field: u8, value: impl Into<i64>) -> Vec<u8> {
    match value.into() {
        0 => Vec::new(),
        value => [vec![field << 3], varint(value as u64)].concat(),
    }
}

fn delimited(bytes: &[u8]) -> Vec<u8> {
    [&varint(bytes.len() as u64), bytes].concat()
}

fn nested(field: u8, bytes: &[u8]) -> Vec<u8> {
    [vec![field << 3 | 2], delimited(bytes)].concat()
}

fn header(lists: u32, records: u32) -> Vec<u8> {
    let fields = [
        number(1, 1),
        number(2, lists),
        number(3, records),
        number(5, records),
        nested(8, b"test"),
    ];
    delimited(&fields.concat())
}

fn postings(term: &str, postings: &[(i32, i32)]) -> Vec<u8> {
    let mut fields = vec![nested(1, term.as_bytes()), number(2, postings.len() as u32)];
    fields.extend(
        postings
            .iter()
            .map(|&(gap, frequency)| nested(4, &[number(1, gap), number(2, frequency)].concat())),
    );
    delimited(&fields.concat())
}

fn record(id: u32, name: &str, length: u32) -> Vec<u8> {
    delimited(&[number(1, id), nested(2, name.as_bytes()), number(3, length)].concat())
}

fn ciff() -> Vec<u8> {
    let messages = [
        header(3, 3),
        postings("ant", &[(0, 3), (2, 1)]),
        postings("bee", &[]),
        postings("émeu", &[(1, 200)]),
        record(0, "D0", 3),
        record(1, "D1", 200),
        record(2, "", 0),
    ];
    messages.concat()
}

#[test]
fn ciff_gives_the_same_index_as_pisa_and_keeps_its_names() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.pack("a.ciff.gz", gzip(&ciff())), &[" as ciff "]);
    assert_index(&sandbox);
    assert_eq!(
        links(&sandbox),
        "docs>sizes freqs:value:docs sizes:list:names terms:key:docs"
    );
    assert_eq!(
        sandbox.lists::<u8>("terms"),
        ["ant", "bee", "émeu"].map(str::as_bytes)
    );
    assert_eq!(
        sandbox.lists::<u8>("names"),
        ["D0", "D1", ""].map(str::as_bytes)
    );
    sandbox.run("unpack store.hst -o out.docs");
    assert_eq!(sandbox.read("out.docs"), docs_file(3));
}

#[test]
fn a_postings_list_of_megabytes_is_read_in_parts() {
    let sandbox = Sandbox::new();
    let count = 400_000;
    sandbox.pack(
        "a.ciff",
        [header(1, 0), postings("the", &vec![(200, 1); count])].concat(),
    );
    let expected: Vec<_> = (1..=count as u32).map(|rank| rank * 200).collect();
    assert!(sandbox.lists::<u32>("docs") == [expected]);
}

#[test]
fn flawed_ciff_is_refused() {
    let cases: [(Vec<u8>, &[&str]); 7] = [
        (
            ciff()[..ciff().len() - 1].to_vec(),
            &["document record 2", "cut off"],
        ),
        ([ciff(), vec![0]].concat(), &["more follows"]),
        (header(1, 0), &["postings list 0", "cut off"]),
        (
            [header(1, 0), postings("a", &[(1, 1), (0, 1)])].concat(),
            &["posting 1", "gap 0"],
        ),
        (
            [header(1, 0), postings("a", &[(-1, 1)])].concat(),
            &["posting 0", "gap -1"],
        ),
        ([header(0, 1), record(5, "a", 1)].concat(), &["id 5"]),
        (varint(1 << 40), &["header", "limit"]),
    ];
    let sandbox = Sandbox::new();
    for (bytes, phrases) in cases {
        sandbox.refuses("a.ciff", bytes, phrases);
    }
}
