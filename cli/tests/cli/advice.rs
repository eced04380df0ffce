//! Each piece of advice that an error gives, followed to the right values.

use crate::refused::{Refused, append, pack};
use crate::sandbox::{STORE, Sandbox, assert_says, gzip, lists_bytes, npy, u16_bytes, u32_bytes};

#[test]
fn advice_on_types() {
    let shard = u32_bytes(&[5, 70, 9]);
    let first = ("first.bin --type u16", &[1, 0][..]);
    pack("a.bin", &shard).with("--type", "i32", "5 70 9");
    pack("a.dat", &shard).with("--type", "i32", "5 70 9").with(
        "--format",
        "raw --input-type i32 --type u8",
        "5 70 9",
    );
    append(first, "a.bin", &shard).with("--type", "i32", "1 5 70 9");
    append(first, "a.i32", &shard).with("--type u16", "", "1 5 70 9");
    append(first, "a.i32", &shard).with_new_name("5 70 9");
    append(first, "a.bin --input-type i32", &shard).with("--type u16", "", "1 5 70 9");
    append(first, "a.bin --type i32", u32_bytes(&[70_000])).with_new_name("70000");
    append(first, "a.txt --type u64", "2\n").with_new_name("2");
    append(first, "a.txt --type u64", "2\n").without("leave out --type", "--type u64", "1 2");
    pack("a.txt --type u8", "300\n").without("leave out --type", "--type u8", "300");
}

#[test]
fn advice_on_binary_formats() {
    let tokens = u32_bytes(&[50_256, 11, 22]);
    pack("a.npy --type u32", &tokens).with("--format raw", "", "50256 11 22");
    pack("a.npy", &tokens).with("--format raw", "--type u32", "50256 11 22");
    pack("a.npy", "1\n2\n").has_no_advice();
    pack("a.u8", b"ARROW1\0\0").with("--format raw", "", "65 82 82 79 87 49 0 0");
    pack("a.u16", b"ARROW1\0\0").with("--format raw", "", "21057 20306 12631 0");
    pack("a.bin --type u16", "12\n345\n6\n").with("--format text", "", "12 345 6");
    pack("a.bin --type u16", "12 3\n45\n").with("--format text-lists", "", "12 3/45");
    pack("a.docs", lists_bytes(&[vec![4, 5], vec![6]])).with("--format lists", "", "4 5/6");

    let array = |values: &[u16]| npy(1, "'<u2'", "False", "(2,)", &u16_bytes(values));
    pack("a.npy", [array(&[1, 2]), array(&[3, 4])].concat())
        .with("--array all", "", "1 2 3 4")
        .with("--array 1", "", "1 2");
    pack("a.npy", array(&[1, 2, 0])).with("--array 1", "", "1 2");
    let mixed = [array(&[1, 2]), npy(1, "'|i1'", "False", "(1,)", &[0xff])].concat();
    pack("a.npy --array all", mixed).with("--array 2", "", "-1");
}

#[test]
fn advice_on_compression() {
    let long_window = b"\x28\xb5\x2f\xfd\0\xa8\x31\0\x001\n2\n3\n";
    pack("a.txt.zst", long_window).with("--memory 2048M", "", "1 2 3");
    pack("a.dat --type u32", u32_bytes(&[559_903, 7, 8])).with("--no-decompress", "", "559903 7 8");
    let compressed = gzip(b"1\n2\n3\n");
    pack("a.txt.gz", &compressed[..compressed.len() - 1]).has_no_advice();
}

#[test]
fn advice_on_text() {
    pack("a.txt", "7\n1,000\n")
        .with("--decimal point", "", "7 1000")
        .with("--decimal comma", "", "7 1");
    pack("a.txt", "2024 report\n7\n8\n").with("--skip-lines 1", "", "7 8");
    pack("a.txt --format text", "1\n2 3\n").with("--format text-lists", "", "1/2 3");
    pack("a.txt", "1\n2,50\n")
        .with("--decimal comma", "", "1.0 2.5")
        .with("--format text-lists --separator ,", "", "1/2 50");
    pack("a.txt", "NA\n1\n").has_no_advice();
    let long = vec!["7"; 600_000].join(" ");
    pack("a.txt --format text", &long).with("--format text-lists", "", &long);

    let lists = |content| pack("a.txt --format text-lists", content);
    lists("1\t\t3\n").with("--separator space", "", "1 3");
    lists("1,,3\n").has_no_advice();
    lists("Title\n\n1 2\n3\n").with("--skip-lines", "2", "1 2/3");
    lists("1,234\n")
        .with("--separator ,", "", "1 234")
        .with("--decimal point", "", "1234");
}

#[test]
fn advice_on_which_text_format() {
    let pairs = || pack("a.txt", "0 1\n1 2\n");
    pairs()
        .edges_with("--format edges", "", "0-1 1-2")
        .with("--format text-lists", "", "0 1/1 2");
    pairs().then("--format csv").with("--column", "2", "1 2");
    pack("a.txt", "1,234\n5,678\n").with("--format text", "--decimal point", "1234 5678");
    for (content, lists, unfit) in [
        ("1\n2\n3 4\n", "1/2/3 4", "--format text "),
        ("0 1 2 3\n1 2\n2 0\n", "0 1 2 3/1 2/2 0", "--format edges"),
    ] {
        let uneven = pack("a.txt", content);
        uneven.with("--format text-lists", "", lists);
        assert!(!uneven.message.contains(unfit), "{}", uneven.message);
    }
}

#[test]
fn advice_on_tables() {
    pack("a.csv", "0,1\n1,2\n")
        .with("--column", "2", "1 2")
        .edges_with("--format edges", "", "0-1 1-2");
    pack("a.csv", "t,a,b\n9,0,1\n8,1,2\n")
        .then("--format edges")
        .edges_with("--columns", "a,b", "0-1 1-2");
    pack("a.csv --column 2", "id,2019\n1,5\n2,6\n")
        .with("--skip-lines 1", "", "5 6")
        .with("--all-rows", "", "2019 5 6");
    pack("a.csv --column 1", "n\n1,234\n5,678\n")
        .with("--separator ,", "", "1 5")
        .with("--separator none", "--decimal point", "1234 5678");
    pack("a.csv --column 2", "a,b\nr,1,2\ns,3,4\n").with("--skip-lines 1", "", "1 3");
    pack("a.csv --column b", "a,b\n1,2\n3,4\n5,1,234\n").has_no_advice();
    pack("a.csv --column год", b"x;\xe3\xee\xe4\n1;2\n").with("--encoding", "windows-1251", "2");

    // In Shift JIS, the second byte of this character is that of `|`.
    let (plain, cut) = (&b"ab|2020|5\n"[..], &b"\x83\x7c|2022|7\n"[..]);
    for (rows, values) in [
        ([plain, plain, cut].concat(), "5 5 7"),
        ([cut, cut].concat(), "7 7"),
    ] {
        for column in ["count", "3"] {
            let table = [b"name|year|count\n", &rows[..]].concat();
            pack(&format!("a.csv --column {column}"), table).with(
                "--encoding",
                "shift_jis",
                values,
            );
        }
    }
}

#[test]
fn advice_on_the_columns_of_edges() {
    for content in [
        "creationDate|Person1Id|Person2Id\n1268465841718|3|5\n1268465841719|3|6\n",
        "year,a,b\n2020,3,5\n2021,3,6\n",
        "id,u,v\n1,3,5\n2,3,6\n",
        "Unnamed: 0,u,v\n7,3,5\n9,3,6\n",
        "kind,node_1,node_2\n7,3,5\n7,3,6\n",
        "kind,from_user,to_user\n7,3,5\n7,3,6\n",
        "1268465841718 3 5\n1268465841719 3 6\n",
    ] {
        pack("a.edges", content).edges_with("--columns", "2,3", "3-5 3-6");
    }
    pack("a.edges", "0 1 7 7\n1 2\n2 0 9\n").edges_with("--columns 1,2", "", "0-1 1-2 2-0");
    pack("a.edges", "\"u\" \"v\"\n\"1\" 3 5\n\"2\" 3 6\n").edges_with(
        "--skip-lines 1",
        "--columns 2,3",
        "3-5 3-6",
    );
    pack("a.edges --columns n,w", "n,n,w\n1,2,3\n").rerun(
        "a number",
        &format!("pack a.edges --columns 2,3 -o {STORE}"),
    );
}

#[test]
fn advice_on_a_line_of_counts() {
    for counts in ["6 6 3", "6 3", "6 6 4"] {
        let first_edge = counts[..3].replace(' ', "-");
        pack("a.el --columns 1,2", format!("{counts}\n0 1\n1 2\n2 5\n"))
            .edges_with("--skip-lines 1", "", "0-1 1-2 2-5")
            .edges_with("--all-rows", "", &format!("0-1 1-2 2-5 {first_edge}"));
    }
    for counts in ["3 2", "3 3 2", "3"] {
        pack("a.el", format!("{counts}\n0 1 9\n1 2 9\n")).edges_with(
            "--skip-lines 1",
            "",
            "0-1 1-2",
        );
    }
    pack("a.el --skip-lines 1", "3\n2\n0 1\n1 2\n").edges_with("--skip-lines 2", "", "0-1 1-2");
    let long = format!("2 3000\n{}", "0 1\n".repeat(3000));
    pack("a.txt", long)
        .then("--format edges")
        .edges_with("--skip-lines 1", "", "0-1");
}

#[test]
fn advice_on_graph_options() {
    pack("a.edges --nodes 2", "0 2\n").with("--nodes", "3", "2//");
    let sparse = pack("a.edges", "0 70000000\n");
    sparse.rerun("--relabel", &format!("{} --relabel", sparse.line));
    assert_eq!(
        sparse
            .sandbox
            .run("unpack store.hst --format edges --ids ids"),
        "0\t70000000\n"
    );
    sparse.rerun(
        "--nodes",
        &format!("{} --nodes 70000001 --preset fast", sparse.line),
    );
    assert_eq!(sparse.sandbox.run("get store.hst 0"), "70000000\n");
    assert!(
        !pack("a.edges", "0 18446744073709551615\n")
            .message
            .contains("--nodes")
    );

    let bipartite = pack(
        "a.txt --undirected",
        "% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n",
    );
    bipartite.without("leave that out", "--undirected", "/1 2/2");
    bipartite.rerun(
        "--transpose",
        &bipartite.line.replace("--undirected", "--transpose"),
    );
    assert_eq!(bipartite.sandbox.edges(), "1-1 2-1 2-2");

    let matrix = "%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 2 5\n2 1 6\n";
    let unequal = pack("a.mtx --undirected", matrix);
    unequal.without("leave out --undirected", "--undirected", "1/0");
    assert_eq!(unequal.sandbox.values("--name values"), "5/6");
}

#[test]
fn advice_on_entries() {
    let graph = ("first.edges", &b"0 1\n"[..]);
    append(graph, "a.edges --relabel", "70 50\n").with_new_name("/0");
    let matrix = "%%MatrixMarket matrix coordinate integer general\n3 3 1\n3 1 4\n";
    append(graph, "a.mtx", matrix).with_new_name("//0");
    let values = ("first.txt --format text-lists --name values", &b""[..]);
    append(values, "a.mtx", matrix).with_new_name("//0");

    let sandbox = Sandbox::new();
    sandbox.pack("a.u8 --name a", [1]);
    sandbox.run("append store.hst a.u8 --name b");
    let unnamed = Refused::new(sandbox, "append store.hst a.u8".to_owned());
    unnamed.rerun("--name: \"a\", \"b\"", "append store.hst a.u8 --name b");
    assert_eq!(unnamed.sandbox.values("--name b"), "1 1");
}

#[test]
fn advice_on_flags_that_do_not_apply() {
    for (flags, advice) in [
        ("--column 1", "--column is for csv"),
        ("--columns 1,2", "--columns is for edges"),
        ("--array 1", "--array is for npy"),
        ("--undirected", "are for graphs"),
    ] {
        pack(&format!("a.u8 {flags}"), [7]).without(advice, flags, "7");
    }
    let typed = "--input-type u8";
    pack(&format!("a.csv {typed}"), "7\n").without("is for raw", typed, "7");
}

#[test]
fn advice_on_outputs() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", [7]);
    let unknown = Refused::new(sandbox, "unpack store.hst -o out.dat".to_owned());
    unknown.rerun("--format", &format!("{} --format raw", unknown.line));
    assert_eq!(unknown.sandbox.read("out.dat"), [7]);

    for (line, advice, mended) in [
        ("--ids data", "--ids is for --format edges", ""),
        (
            "--type u16",
            "--type is for --format raw",
            "--type u8 --format raw",
        ),
    ] {
        unknown
            .sandbox
            .fails(&format!("unpack store.hst {line}"), 2, &[advice]);
        let expected = if mended.is_empty() { "7\n" } else { "\x07" };
        assert_eq!(
            unknown.sandbox.run(&format!("unpack store.hst {mended}")),
            expected
        );
    }

    unknown.sandbox.write("b.u8", [8]);
    Refused::new(unknown.sandbox, "pack b.u8 -o store.hst".to_owned()).with("--force", "", "8");
}

#[test]
fn advice_on_temporary_files() {
    let edges = "0 1\n".repeat(1000);
    let values = "4000000000\n".repeat(1_100_000);
    for (line, content, last) in [
        ("a.edges --memory 4K", edges, "0"),
        ("a.txt", values, "1099999"),
    ] {
        let homeless = pack(&format!("{line} --temp-dir missing"), &content);
        homeless.rerun("--temp-dir", &homeless.line.replace("missing", "."));
        let value = content.split_whitespace().last().unwrap();
        assert_eq!(
            homeless
                .sandbox
                .run(&format!("get store.hst {last}"))
                .trim(),
            value
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn advice_on_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("a.lists", lists_bytes(&[vec![1; 3_000_000]]));
    let pack_in_100_mib = |flags: &str| {
        let script = format!(
            "ulimit -d 100000; exec \"$0\" pack a.lists --undirected --threads 1 -o {STORE} {flags}"
        );
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_huffstore")]);
        String::from_utf8(shell.current_dir(sandbox.path("")).output().unwrap().stderr).unwrap()
    };
    assert_says(&pack_in_100_mib(""), &["lower --memory"]);
    pack_in_100_mib("--memory 8M");
    assert_eq!(sandbox.edges(), "0-1 1-0");
}
