//! Appending edges to nodes that exist, and removing them.

use std::collections::BTreeSet;

use huffstore::{Description, EntryKind, IntegerType, ValueType, Writer};

use crate::sandbox::{STORE, Sandbox, assert_says, scattered};

#[track_caller]
fn append(sandbox: &Sandbox, options: &str, edges: &str) -> String {
    let line = format!("append {STORE} - --format edges {options}");
    sandbox.pipe(line.trim_end(), edges.as_bytes()).stderr
}

#[track_caller]
fn refuse(sandbox: &Sandbox, line: &str, content: &str, phrases: &[&str]) {
    sandbox.write(line.split(' ').next().unwrap(), content);
    sandbox.fails(&format!("append {STORE} {line}"), 1, phrases);
}

#[test]
fn edges_and_their_values_come_and_go() {
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.edges",
        "0 1 10\n0 2 20\n1 2 30\n2 0 40\n2 1 50\n2 2 60\n",
    );
    let said = append(&sandbox, "", "1 0 5\n0 2 21\n1 4 6\n");
    assert_says(&said, &["now 5 lists, 8 values, from 6"]);
    assert_eq!(sandbox.edges(), "0-1 0-2 1-0 1-2 1-4 2-0 2-1 2-2");
    assert_eq!(sandbox.values("--name values"), "10 21/5 30 6/40 50 60//");
    append(&sandbox, "--remove --undirected", "0 1\n7 9\n");
    assert_eq!(sandbox.edges(), "0-2 1-2 1-4 2-0 2-1 2-2");
    append(&sandbox, "--nodes 6", "0 0 1\n");
    assert_eq!(sandbox.values("--name values"), "1 21/30 6/40 50 60///");
    assert_says(
        &sandbox.run(&format!("info {STORE}")),
        &["edits above the blocks"],
    );
    sandbox.run(&format!("verify {STORE}"));
}

#[test]
fn repeats_join_new_values_to_stored_ones() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges --undirected", "0 1 5\n1 2 200\n");
    append(
        &sandbox,
        "--undirected --repeats sum",
        "0 1 2\n1 0 1\n3 0 4\n",
    );
    assert_eq!(sandbox.values("--name values"), "8 4/8 200/200/4");
    append(&sandbox, "--repeats min", "0 1 9\n0 3 1\n");
    assert_eq!(sandbox.values("--name values"), "8 1/8 200/200/4");
    let cause = ["node 1 to node 2", "does not fit"];
    refuse(
        &sandbox,
        "b.edges --repeats sum",
        "1 2 9223372036854775807\n",
        &cause,
    );
}

#[test]
fn plain_lists_gain_no_lists_for_their_values() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --format text-lists --type u32", "1 2\n5\n");
    append(&sandbox, "", "1 3000000000\n");
    append(&sandbox, "--remove", "0 2\n900000000 1\n0 5000000000\n");
    assert_eq!(sandbox.values(""), "1/5 3000000000");
    refuse(
        &sandbox,
        "b.txt --format text-lists --remove",
        "1\n",
        &["its own nodes or rows"],
    );
    refuse(&sandbox, "b.edges", "0 2 1.5\n", &["no such companion"]);

    let matrix = "%%MatrixMarket matrix coordinate integer general\n2 5 1\n1 5 7\n";
    sandbox.pack("a.mtx", matrix);
    append(&sandbox, "", "2 4 8\n");
    assert_eq!(sandbox.values(""), "4//4");
}

#[test]
fn a_refused_edit_names_its_cause_and_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges", "0 1 10\n1 0 20\n");
    refuse(&sandbox, "b.edges", "0 0\n", &["\"values\" needs a value"]);
    refuse(
        &sandbox,
        "b.edges",
        "0 0 1.5\n",
        &["node 0 to node 0", "1.5 does not fit"],
    );
    refuse(&sandbox, "b.edges --relabel", "0 0 1\n", &["without ids"]);
    refuse(
        &sandbox,
        "b.edges --remove --name other",
        "0 1\n",
        &["no lists to remove"],
    );
    let matrix = "%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 1 7\n";
    refuse(&sandbox, "b.mtx", matrix, &["its own nodes or rows"]);
    sandbox.write("b.u8", [1]);
    sandbox.fails(&format!("append {STORE} b.u8 --remove"), 2, &["--remove"]);
    sandbox.pack("a.txt --format text-lists", "1 0\n");
    refuse(&sandbox, "b.edges", "0 0\n", &["increasing"]);
}

#[test]
fn relabelled_nodes_are_found_by_their_ids_or_names() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges --relabel", "50 70 1\n70 90 2\n");
    refuse(&sandbox, "b.edges", "0 1 3\n", &["were relabelled"]);
    refuse(
        &sandbox,
        "b.edges --relabel",
        "a b 3\n",
        &["\"ids\" are u64"],
    );
    append(&sandbox, "--relabel", "10 70 3\n90 50 4\n70 60 5\n");
    assert_eq!(sandbox.named_edges(), "50>70 70>90 70>60 90>50 10>70");
    assert_eq!(sandbox.values("--name values"), "1/2 5/4/3/");
    append(&sandbox, "--relabel --remove", "10 70\n5 70\n70 5\n50 70\n");
    assert_eq!(sandbox.named_edges(), "70>90 70>60 90>50");
    assert_eq!(sandbox.sequence::<u64>("ids"), [50, 70, 90, 10, 60]);

    sandbox.pack("a.edges --relabel", "b d\nd 7\n");
    refuse(&sandbox, "b.edges --relabel", "7 7\n", &["--named-nodes"]);
    append(&sandbox, "--relabel", "a d\nd b\nc a\n");
    append(&sandbox, "--named-nodes --remove", "d 7\nx d\n");
    assert_eq!(sandbox.named_edges(), "b>d d>b a>d c>a");
    assert_eq!(sandbox.lists::<u8>("ids").concat(), b"7bdac");
}

#[test]
fn an_index_that_a_program_wrote_keeps_its_names_and_its_lists() {
    let sandbox = Sandbox::new();
    let mut writer = Writer::create(sandbox.path(STORE)).unwrap();
    let docs = Description::of(IntegerType::U16).refers_to("lengths");
    writer.declare("docs", EntryKind::Lists, &docs).unwrap();
    let scores = Description::of(ValueType::F32).per_value_of("docs");
    writer.declare("scores", EntryKind::Lists, &scores).unwrap();
    writer
        .sequence("lengths")
        .unwrap()
        .extend_from_slice(&[1u8; 9])
        .unwrap();
    writer.lists("docs").unwrap().push(&[3u16]).unwrap();
    writer.lists("scores").unwrap().push(&[0.5f32]).unwrap();
    writer.commit().unwrap();
    drop(writer);
    append(&sandbox, "--name docs", "0 8 0.25\n");
    append(&sandbox, "--name docs", "1 7 2\n");
    assert_eq!(sandbox.values("--name docs"), "3 8/7");
    assert_eq!(sandbox.values("--name scores"), "0.5 0.25/2.0");
    refuse(
        &sandbox,
        "b.edges --name docs",
        "0 70000 1\n",
        &["70000 does not fit"],
    );
}

#[test]
fn many_batches_agree_with_a_set() {
    let (sandbox, mut model) = (Sandbox::new(), BTreeSet::from([(0, 0)]));
    sandbox.pack("a.edges", "0 0\n");
    for (count, nodes, options) in [
        (70_000, 900, ""),
        (90_000, 1_100, ""),
        (70_000, 999, "--remove"),
    ] {
        let edges = Vec::from_iter(scattered(count).map(|it| (it % nodes, it / nodes % nodes)));
        let text = String::from_iter(edges.iter().map(|(a, b)| format!("{a} {b}\n")));
        append(&sandbox, options, &text);
        for edge in edges {
            let _ = if options.is_empty() {
                model.insert(edge)
            } else {
                model.remove(&edge)
            };
        }
        let lists = (0..).zip(sandbox.lists::<u32>("data"));
        let found =
            lists.flat_map(|(id, list)| list.into_iter().map(move |to| (id, u64::from(to))));
        assert!(found.eq(model.iter().copied()));
    }
}
