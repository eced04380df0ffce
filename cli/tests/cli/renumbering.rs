//! `merge` of graphs and indexes, and `reorder`.

use crate::sandbox::{Sandbox, lines, scattered, u32_bytes};

#[test]
fn graphs_are_united_by_id_or_by_key() {
    let sandbox = Sandbox::new();
    for (options, first, second, union) in [
        ("", "0 1\n", "2 0\n", "0\t1\n2\t0\n"),
        ("", "0 1 5\n1 0 6\n", "0 1 7\n", "0\t1\t7\n1\t0\t6\n"),
        ("--relabel", "10 20\n", "30 40\n", "10\t20\n30\t40\n"),
        (
            "--relabel",
            "b c\nc b\n",
            "c ab\nab b\n",
            "ab\tb\nb\tc\nc\tab\nc\tb\n",
        ),
    ] {
        for (name, edges) in [("a", first), ("b", second)] {
            let line = format!("pack - --format edges {options} -o {name}.hst --force");
            sandbox.pipe(&line, edges.as_bytes());
        }
        let merged = sandbox.output("merge a.hst b.hst -o -", b"").stdout;
        sandbox.write("store.hst", merged);
        assert_eq!(sandbox.run("unpack store.hst --format edges"), union);
    }
}

#[test]
fn segments_lose_their_deleted_documents() {
    let sandbox = Sandbox::new();
    sandbox.write("a.sizes", u32_bytes(&[3, 7, 8, 9]));
    sandbox.write("a.freqs", u32_bytes(&[2, 4, 5, 1, 6]));
    sandbox.write("a.docs", u32_bytes(&[1, 3, 2, 0, 2, 1, 1]));
    sandbox.run("pack a.docs -o a.hst");
    for (name, ids) in [
        ("some", "\u{feff}id\r\n1\r\n\r\n\"0\""),
        ("pairs", "0,1\n1,2\n"),
        ("none", ""),
        ("name", "alice\n"),
        ("far", "3\n"),
        ("bad", "1\n-2\n"),
    ] {
        sandbox.write(name, ids);
    }
    let merge = "merge a.hst a.hst -o store.hst --drop some";
    sandbox.fails(merge, 2, &["once for each store"]);
    sandbox.fails(
        &format!("{merge} --drop far"),
        1,
        &["3 cannot be dropped from input 2"],
    );
    sandbox.fails(&format!("{merge} --drop bad"), 1, &["bad", "line 2"]);
    sandbox.fails(&format!("{merge} --drop pairs"), 1, &["line 1", "one id"]);
    sandbox.fails(&format!("{merge} --drop name"), 1, &["text and no id"]);
    sandbox.run(&format!("{merge} --drop none"));
    assert_eq!(sandbox.lists::<u32>("docs"), [vec![0, 1, 3], vec![2]]);
    assert_eq!(sandbox.lists::<u32>("freqs"), [vec![5, 4, 5], vec![6]]);
    assert_eq!(sandbox.sequence::<u32>("sizes"), [9, 7, 8, 9]);
}

#[test]
fn sorted_lists_are_united_on_request() {
    let sandbox = Sandbox::new();
    sandbox.pipe("pack - --format text-lists -o a.hst", b"1 5\n2\n");
    sandbox.pipe("pack - --format text-lists -o b.hst", b"3 5\n");
    sandbox.fails("merge a.hst b.hst -o store.hst", 1, &["--lists unite"]);
    sandbox.run("merge a.hst b.hst -o store.hst --lists unite");
    assert_eq!(sandbox.run("get store.hst 0"), "1 3 5\n");
    sandbox.fails("reorder store.hst -o x.hst", 2, &["--refers-to"]);
}

#[test]
fn a_reordered_graph_unpacks_with_its_old_ids() {
    let sandbox = Sandbox::new();
    let groups = Vec::from_iter(scattered(1000).map(|number| number % 47));
    let pairs = (0..1000).flat_map(|source| (0..1000).map(move |target| (source, target)));
    let linked = pairs.filter(|&(source, target)| groups[source] == groups[target]);
    let edges =
        lines(linked.map(|(source, target)| format!("{source}\t{target}\t{}", groups[source])));
    sandbox.pack("a.edges", &edges);
    let small = "reorder store.hst -o x.hst --memory 4K";
    sandbox.fails(small, 1, &["needs 1 MiB", "raise --memory"]);
    sandbox.run("reorder store.hst -o store.hst --force");
    assert!(!sandbox.sequence::<u32>("old-ids").is_sorted());
    let sorted = |text: &str| {
        Vec::from_iter(std::collections::BTreeSet::from_iter(
            text.lines().map(String::from),
        ))
    };
    assert!(sorted(&sandbox.run("unpack store.hst --format edges")) == sorted(&edges));
}
