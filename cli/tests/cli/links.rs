//! The descriptions that imports give, and what they protect in `append`, `merge`, `recover` and `unpack`.

use huffstore::{Companion, Description, EntryKind, IntegerType, Writer};

use crate::sandbox::{STORE, Sandbox, assert_says, lines, lists_bytes, scattered, u32_bytes};

/// The links of all entries, as `data>data ids:key:data`.
pub fn links(sandbox: &Sandbox) -> String {
    let (store, mut links) = (sandbox.store(), Vec::new());
    for entry in store.entries() {
        let (
            name,
            Description {
                companion, target, ..
            },
        ) = (entry.name(), entry.description());
        links.extend(target.iter().map(|target| format!("{name}>{target}")));
        links.extend(companion.iter().map(|companion| match companion {
            Companion::PerValueOf(main) => format!("{name}:value:{main}"),
            Companion::PerListOf(main) => format!("{name}:list:{main}"),
            _ => format!("{name}:key:{}", companion.main()),
        }));
    }
    links.join(" ")
}

/// Leaves the store as a release without descriptions would have written it.
pub fn unlink_all(sandbox: &Sandbox) {
    for entry in sandbox.store().entries() {
        sandbox.run(&format!(
            "describe {STORE} --name {} --unlink",
            entry.name()
        ));
    }
}

const MATRIX: &str = "%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 5\n";

#[test]
fn imports_say_what_their_entries_are() {
    let sandbox = Sandbox::new();
    for (line, content, expected) in [
        ("a.adjlist", "0 1\n", "data>data"),
        (
            "a.edges --relabel --name g",
            "5 7 1\n",
            "g>g g.ids:key:g g.values:value:g",
        ),
        ("a.edges --relabel", "a b\nb a\n", "data>data ids:key:data"),
        ("a.txt --format text-lists", "1\n0\n", ""),
        (
            "a.txt --format text-lists --transpose",
            "1\n0\n",
            "data>data",
        ),
        ("a.mtx", MATRIX, "values:value:data"),
        ("a.mtx --undirected", MATRIX, "data>data values:value:data"),
        (
            "a.metis",
            "2 1 111\n1 2 2 3\n1 2 1 3\n",
            "data>data node-sizes:list:data node-weights:list:data values:value:data",
        ),
    ] {
        sandbox.pack(line, content);
        assert_eq!(links(&sandbox), expected, "{line}");
    }
}

#[test]
fn a_graph_is_not_merged_with_a_weighted_one() {
    let sandbox = Sandbox::new();
    sandbox.pipe("pack - --format edges -o a.hst", b"0 1\n");
    sandbox.pipe("pack - --format edges -o b.hst", b"2 0 7\n");
    let cause = "only some of the inputs have the entry \"values\"";
    sandbox.fails("merge a.hst b.hst -o x.hst", 1, &[cause]);
}

#[test]
fn an_append_leaves_no_companion_behind_even_without_descriptions() {
    let sandbox = Sandbox::new();
    sandbox.write("plain.edges", "3 0\n");
    sandbox.write("weighted.edges", "3 0 9\n");
    sandbox.write("plain.lists", lists_bytes(&[vec![0]]));
    for (is_old, name) in [(false, ""), (true, ""), (true, "--name g")] {
        sandbox.pack(&format!("a.edges --relabel {name}"), "10 20\n");
        if is_old {
            unlink_all(&sandbox);
        }
        let line = format!("append store.hst plain.edges {name}");
        sandbox.fails(&line, 1, &["were relabelled", "--relabel"]);
        for (packed, edges, appended, companion) in [
            ("--relabel", "a b\nb a\n", "plain.lists", "ids"),
            ("", "0 1\n", "weighted.edges", "values"),
            ("", "0 1 5\n", "plain.lists", "values"),
            ("", "0 1 5\n", "plain.edges", "values"),
        ] {
            sandbox.pack(&format!("a.edges {packed} {name}"), edges);
            if is_old {
                unlink_all(&sandbox);
            }
            let line = format!("append store.hst {appended} {name}");
            sandbox.fails(&line, 1, &[companion, "out of line", "--name"]);
        }
        sandbox.run(&format!("append store.hst weighted.edges {name}"));
        assert_eq!(
            sandbox.run(&format!("unpack store.hst --format edges {name}")),
            "0\t1\t5\n3\t0\t9\n"
        );
    }
}

#[test]
fn appended_edges_leave_an_entry_what_it_is() {
    let sandbox = Sandbox::new();
    sandbox.write("later.edges", "2 0\n");
    sandbox.write("far.lists", lists_bytes(&[vec![9]]));
    sandbox.pack("a.lists", lists_bytes(&[vec![9]]));
    sandbox.run("append store.hst later.edges");
    assert_eq!(links(&sandbox), "");

    sandbox.pack("a.edges", "0 1\n");
    sandbox.run("append store.hst later.edges");
    assert_eq!(links(&sandbox), "data>data");
    sandbox.fails("append store.hst far.lists", 1, &["a list for every node"]);
}

#[test]
fn a_merged_matrix_is_as_wide_as_its_widest_part() {
    let sandbox = Sandbox::new();
    for (name, size) in [("a", "2 9 1"), ("b", "2 12 1"), ("c", "2 3 1")] {
        let matrix = MATRIX.replace("2 2 1", size);
        sandbox.pipe(&format!("pack - -o {name}.hst"), matrix.as_bytes());
    }
    sandbox.run("merge a.hst b.hst c.hst -o store.hst --lists join");
    assert_eq!(sandbox.store().metadata().unwrap()["data.columns"], "12");
}

#[test]
fn indexes_under_names_of_their_own_share_a_store() {
    let sandbox = Sandbox::new();
    sandbox.write("a.sizes", u32_bytes(&[1, 7]));
    sandbox.pack("a.docs", u32_bytes(&[1, 1, 1, 0]));
    sandbox.run("pack a.docs --name b -o b.hst");
    sandbox.run("merge store.hst b.hst -o x.hst");
}

/// Damages the second block of `entry`, and recovers the store in place.
fn lose_a_block(sandbox: &Sandbox, entry: &str) {
    let block = (sandbox.store().blocks(entry).unwrap().nth(1))
        .unwrap()
        .unwrap();
    let mut bytes = sandbox.read(STORE);
    bytes[(block.offset + block.bytes / 2) as usize] ^= 1;
    sandbox.write("damaged.hst", bytes);
    let output = sandbox.output("recover damaged.hst -o store.hst --force", b"");
    assert_eq!(output.status.code(), Some(4));
}

#[test]
fn placeholders_never_put_values_or_ids_on_other_edges() {
    let sandbox = Sandbox::new();
    let edges = lines(scattered(3000).map(|n| format!("{} {} {}", n >> 40, n % 1000, n % 77)));
    for (entry, cause) in [
        ("data", "out of line"),
        ("values", "out of line"),
        ("ids", "--dense"),
    ] {
        sandbox.pack("a.edges --relabel --block-len 1000", &edges);
        lose_a_block(&sandbox, entry);
        sandbox.fails("unpack store.hst -o out.edges --placeholders", 1, &[cause]);
        sandbox.run("unpack store.hst -o out.edges --placeholders --dense --no-values");
    }
    let lists = Vec::from_iter(scattered(3000).map(|n| vec![n as u32 % 50]));
    sandbox.write("a.freqs", lists_bytes(&lists));
    sandbox.pack(
        "a.docs --block-len 1000",
        [u32_bytes(&[1, 50]), lists_bytes(&lists)].concat(),
    );
    lose_a_block(&sandbox, "freqs");
    sandbox.fails(
        "unpack store.hst -o out.docs --placeholders",
        1,
        &["out of line"],
    );
}

#[test]
fn recover_tells_of_a_link_that_a_cut_has_broken() {
    let sandbox = Sandbox::new();
    let values = Vec::from_iter(scattered(1_300_000));
    let mut writer = Writer::create(sandbox.path(STORE)).unwrap();
    let companion = Description::of(IntegerType::U64).per_value_of("a");
    writer
        .declare("b", EntryKind::Sequence, &companion)
        .unwrap();
    for name in ["a", "b"] {
        writer
            .sequence(name)
            .unwrap()
            .extend_from_slice(&values)
            .unwrap();
    }
    writer.commit().unwrap();
    let bytes = sandbox.read(STORE);
    sandbox.write("cut.hst", &bytes[..bytes.len() * 7 / 10]);
    let output = sandbox.output("recover cut.hst -o saved.hst", b"");
    assert_eq!(output.status.code(), Some(4));
    let report = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_says(
        &report,
        &["unlinked: entry \"b\"", "and 1 link between entries"],
    );
}
