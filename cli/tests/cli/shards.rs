//! Many inputs in one command.

use crate::sandbox::{STORE, Sandbox, assert_says, gzip, lists_bytes, npy, u16_bytes, u32_bytes};

/// Writes `shards` as `0.EXTENSION` and so on, and gives the command that packs them.
fn pack(sandbox: &Sandbox, extension: &str, shards: &[impl AsRef<[u8]>], flags: &str) -> String {
    let names = Vec::from_iter((0..shards.len()).map(|number| format!("{number}.{extension}")));
    for (name, shard) in names.iter().zip(shards) {
        sandbox.write(name, shard);
    }
    format!("pack {} {flags} -o {STORE} --force", names.join(" "))
}

#[test]
fn shards_give_the_store_of_their_concatenation() {
    let sandbox = Sandbox::new();
    let values = Vec::from_iter((0..30_000).map(|at| at * at % 1009));
    sandbox.pack("whole.u32", u32_bytes(&values));
    let whole = sandbox.read(STORE);
    let shards = Vec::from_iter(values.chunks(7001).map(u32_bytes));
    let printed = sandbox.pipe(&pack(&sandbox, "u32", &shards, ""), b"");
    assert_says(&printed.stderr, &["5 inputs as raw", "30,000 values"]);
    assert!(sandbox.read(STORE) == whole);
}

#[test]
fn inputs_may_differ_in_format_and_are_appended_in_order() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u16", u16_bytes(&[1]));
    sandbox.write("b.txt.gz", gzip(b"2\n3\n"));
    sandbox.pipe("append store.hst b.txt.gz - a.u16", b"4\n");
    assert_eq!(sandbox.sequence::<u16>("data"), [1, 2, 3, 4, 1]);
}

#[test]
fn the_type_of_text_holds_the_values_of_all_shards() {
    let sandbox = Sandbox::new();
    let line = pack(&sandbox, "txt", &["n\n1\n", "", "n\n-2\n"], "");
    let notes = sandbox.pipe(&line, b"").stderr;
    assert_says(
        &notes,
        &["0.txt and 1 other input: the values start below line 1"],
    );
    assert_eq!(sandbox.sequence::<i64>("data"), [1, -2]);

    let line = pack(&sandbox, "txt", &["-1\n", "18446744073709551615\n"], "");
    sandbox.fails(&line, 1, &["1.txt: no 64-bit type"]);
    let shards = ["1 2\n\n", "5000000000\n"];
    sandbox.run(&pack(&sandbox, "txt", &shards, "--format text-lists"));
    assert_eq!(sandbox.values(""), "1 2//5000000000");
}

#[test]
fn shards_of_edges_are_one_graph() {
    let sandbox = Sandbox::new();
    let shards = ["src,dst\n7,3\n0,9\n", "src,dst\n", "dst,src\n1,7\n9,0\n"];
    sandbox.run(&pack(&sandbox, "edges", &shards, ""));
    assert_eq!(sandbox.edges(), "0-9 7-1 7-3");
    sandbox.run(&pack(&sandbox, "edges", &shards, "--relabel --memory 4K"));
    assert_eq!(sandbox.edges(), "0-4 3-1 3-2");
    assert_eq!(sandbox.sequence::<u64>("ids"), [0, 1, 3, 7, 9]);

    let shards = [lists_bytes(&[vec![2], vec![]]), lists_bytes(&[vec![0, 1]])];
    sandbox.run(&pack(&sandbox, "lists", &shards, "--transpose"));
    assert_eq!(sandbox.values(""), "2/2/0");
}

#[test]
fn a_column_of_one_name_may_move_between_shards() {
    let sandbox = Sandbox::new();
    let shards = ["id,text\n4,a\n", "text,id\nb,2\n", "id\n3\n"];
    sandbox.run(&pack(&sandbox, "csv", &shards, ""));
    assert_eq!(sandbox.values(""), "4 2 3");
    let line = pack(&sandbox, "csv", &["x,x\n4,a\n", "x,x\nb,2\n"], "");
    sandbox.fails(&line, 1, &["in column 2", "in column 1"]);
}

#[test]
fn a_shard_may_be_only_a_header() {
    let sandbox = Sandbox::new();
    for (extension, header, flags) in [
        ("csv", "v", ""),
        ("txt", "v", ""),
        ("csv", "v,t", ""),
        ("csv", "v,t", "--all-columns"),
    ] {
        let text = &header[1..];
        let (empty, full) = (
            format!("{header}\n"),
            format!("{header}\n5{text}\n6{text}\n"),
        );
        sandbox.run(&pack(&sandbox, extension, &[&empty, &full, &empty], flags));
        assert_eq!(sandbox.values(""), "5 6");
    }
}

#[test]
fn the_parts_of_a_split_file_follow_what_its_start_declares() {
    let sandbox = Sandbox::new();
    let start = "# Undirected graph\n# Nodes: 3 Edges: 3\n0 1\n";
    sandbox.run(&pack(&sandbox, "edges", &[start, "1 2\n", "0 2\n", ""], ""));
    assert_eq!(sandbox.values(""), "1 2/0 2/0 1");
    for (shards, phrase) in [
        (&[start, "1 2\n"][..], "cut off"),
        (&[start, start, "0 2\n"], "cut off"),
        (&["# undirected\n0 1\n", "1 2\n"], "--undirected"),
        (&["dst,src\n0,1\n", "1,2\n"], "--columns"),
    ] {
        sandbox.fails(&pack(&sandbox, "edges", shards, ""), 1, &[phrase]);
    }
}

#[test]
fn a_bad_shard_is_named_and_nothing_is_stored() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u16", u16_bytes(&[1]));
    sandbox.write("b.u32", u32_bytes(&[2]));
    sandbox.write("c.txt", "3\nx\n");
    sandbox.write("d.txt", "4\n");
    sandbox.write("e.edges", "0 5\n");
    sandbox.write("f.lists", lists_bytes(&[vec![6]]));
    sandbox.write("g.docs", lists_bytes(&[vec![9], vec![6]]));
    sandbox.write("g.freqs", lists_bytes(&[vec![1]]));
    sandbox.write("g.sizes", lists_bytes(&[vec![1; 9]]));
    sandbox.write("h.gr", "p sp 2 1\na 1 2 5\n");
    sandbox.write("i.csv", "id,n\n4,x\n");
    sandbox.write("j.csv", "id,n\nx,2\n");
    sandbox.write("plain.npy", npy(1, "'<i8'", "False", "(1,)", &[1; 8]));
    for unit in ["ms", "us"] {
        let times = npy(1, &format!("'<M8[{unit}]'"), "False", "(1,)", &[1; 8]);
        sandbox.write(&format!("{unit}.npy"), times);
    }
    for (inputs, status, phrase) in [
        (
            "a.u16 b.u32",
            1,
            "b.u32: it holds u32 values, and the inputs before it u16",
        ),
        ("a.u16 c.txt", 1, "c.txt: line 2"),
        ("c.txt missing", 1, "missing: "),
        ("d.txt f.lists", 1, "f.lists: it cannot follow"),
        ("e.edges f.lists", 1, "f.lists: the inputs before"),
        ("e.edges f.lists e.edges", 1, "f.lists: the inputs before"),
        ("g.docs g.freqs", 1, "g.freqs: it was read already"),
        ("g.docs ./g.sizes", 1, "g.sizes: it was read already"),
        ("h.gr e.edges", 1, "h.gr: it numbers its own nodes"),
        ("d.txt g.docs", 1, "g.docs: it gives the entries \"docs\""),
        (
            "i.csv j.csv",
            1,
            "j.csv: its values are in column \"n\", and",
        ),
        ("ms.npy plain.npy", 1, "plain.npy: it holds i64 values"),
        ("ms.npy us.npy", 1, "us.npy: it holds datetime64[us]"),
        ("g.sizes g.docs", 1, "g.docs: it numbers its own"),
        ("- -", 2, "only once"),
        ("a.u16 store.hst", 2, "both the input and the output"),
    ] {
        let line = format!("pack {inputs} -o {STORE} --force");
        sandbox.fails(&line, status, &[phrase]);
    }
    sandbox.fails("append store.hst a.u16 c.txt", 1, &["c.txt"]);
}
