//! Graphs whose nodes have names.

use std::collections::BTreeSet;

use crate::sandbox::{STORE, Sandbox, lines, scattered};

#[test]
fn names_are_numbered_in_byte_order_in_any_memory() {
    let name = |number: u64| format!("{}n{:x}", "é".repeat(number as usize % 3), number % 1500);
    let ends = Vec::from_iter(scattered(8000).map(name));
    let edges = Vec::from_iter(ends.chunks(2));
    let names = Vec::from_iter(BTreeSet::from_iter(ends.iter().map(String::as_bytes)));
    let rank = |name: &String| names.binary_search(&name.as_bytes()).unwrap();
    let mut expected = vec![BTreeSet::new(); names.len()];
    for edge in &edges {
        expected[rank(&edge[1])].insert(rank(&edge[0]) as u32);
    }
    let expected = Vec::from_iter(expected.into_iter().map(Vec::from_iter));

    let sandbox = Sandbox::new();
    let (first, second) = edges.split_at(999);
    sandbox.write("0.txt", lines(first.iter().map(|edge| edge.join(" "))));
    sandbox.write("1.txt", lines(second.iter().map(|edge| edge.join(","))));
    for memory in ["4K", "64K", "256M"] {
        let flags = format!("--relabel --transpose --all-rows --memory {memory} --force");
        sandbox.run(&format!("pack 0.txt 1.txt {flags} -o {STORE}"));
        assert!(sandbox.lists::<u8>("ids") == names, "{memory}");
        assert!(sandbox.lists::<u32>("data") == expected, "{memory}");
    }
}

#[test]
fn a_header_is_told_from_an_edge() {
    let sandbox = Sandbox::new();
    for (flags, content) in [
        ("", "b a\nb c\n"),
        ("", "# who knows whom\nb\ta\t1.5\nb\tc\t2\n"),
        ("", "b a {'x': 1, 'y': 2}\nb c {'x': 1, 'y': 2}\n"),
        ("", "Target;Source;Type\na;b;friend\nc;b;friend\n"),
        ("", "#FromNodeId ToNodeId\nb a\nb c\n"),
        ("", "node1,node2,since\n\"b\",\"a\",2001\nb,c,2002\n"),
        ("", "Friends,\n,\nfrom,to\nb,a\nb,c\n"),
        ("", ",u,v\n0,b,a\n1,b,c\n"),
        ("", "My graph\n\nsrc dst\nb a\nb c\n"),
        ("", "from_user,to_user\nb,a\nb,c\n"),
        ("", "src,dst,n\nb,a,1\nsrc,dst,n\nb,c,2\n"),
        ("--columns x,z", "x y z\nb knows a\nb knows c\n"),
        ("--columns 1,3", "b knows a\nb knows c\n"),
        ("--skip-lines 1", "one other\nb a\nb c\n"),
    ] {
        sandbox.pack(&format!("a.csv --relabel {flags}"), content);
        assert_eq!(sandbox.named_edges(), "b>a b>c", "{content}");
    }
}

#[test]
fn what_may_be_no_edge_is_refused() {
    let sandbox = Sandbox::new();
    for (content, phrase) in [
        ("one other\nb a\nb c\n", "--skip-lines 1"),
        ("one other\n", "--all-rows"),
        ("Friends\nb a\nb c\n", "--skip-lines 1"),
        ("b,a\nb,\nb,c\n", "line 2, column 2: a node has no name"),
        ("b knows a\nb knows c\n", "third column may hold"),
        ("3 2\nb a\nb c\n", "--skip-lines 1"),
        ("b a 1\nb c 2 x\nb d 4\n", "line 2, column 4: it is a third"),
        ("id,user,friend,n\n1,b,a,3\n2,b,c,4\n", "does not say which"),
        ("b a 0,5\nb c 1,5\n", "--separator space"),
        ("gi|1 gi|2\ngi|2 gi|3\n", "--separator space"),
        ("a\t\"b\nb\tc\nc\td\"\nd\ta\n", "--quotes keep"),
        ("0 1\n1 {}\n1 0\n", "line 2, column 2"),
        ("b a\n#b c\nb d\n", "line 2: \"#b c\" may be a comment"),
        ("b a\nb NULL\n", "may stand for a missing"),
        (
            "src,dst\nb,a\nLee, Ann,b\nb,c\n",
            "line 3: it has more cells",
        ),
        (&format!("b a\nb {}\n", "n".repeat(70_000)), "64 KiB"),
    ] {
        sandbox.refuses("a.txt --relabel", content, &[phrase]);
    }
    sandbox.refuses("a.edges", "b a\nb c\n", &["--columns"]);
    let line = "a.edges --named-nodes --undirected";
    sandbox.refuses(line, "% bip unweighted\n1 1\n1 2\n", &["bipartite"]);
    for line in ["a.edges --relabel", "a.edges --relabel --encoding utf-8"] {
        sandbox.refuses(line, b"a\xff b\na\xfe b\n", &["--encoding"]);
    }
    sandbox.write("a.lists", "");
    sandbox.fails("pack a.lists --named-nodes -o b", 2, &["is for edges"]);
}

#[test]
fn nodes_are_names_if_most_in_a_column_are() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges --relabel", "7 007\n7 18446744073709551616\n");
    assert_eq!(sandbox.named_edges(), "7>007 7>18446744073709551616");
    let typo = "1 2\n2 3\n3 1O\n";
    sandbox.refuses("a.edges --relabel", typo, &["line 3", "--named-nodes"]);

    let late = "1 2\n".repeat(2000) + "x 1\n";
    sandbox.refuses("a.edges --relabel", &late, &["line 2001", "--named-nodes"]);
    sandbox.pack("a.edges --named-nodes", &late);
    assert_eq!(sandbox.named_edges(), "1>2 x>1");

    sandbox.write("numbers.edges", "5 6\n");
    sandbox.write("names.edges", "5 x\n");
    let line = format!("--relabel -o {STORE} --force");
    sandbox.write("empty.edges", "");
    sandbox.write("lone.edges", "y x\nx x\n");
    let inputs = "empty.edges names.edges numbers.edges lone.edges";
    sandbox.run(&format!("pack {inputs} {line}"));
    assert_eq!(sandbox.named_edges(), "5>6 5>x x>x y>x");
    let reversed = format!("pack numbers.edges names.edges {line}");
    sandbox.fails(&reversed, 1, &["names.edges", "--named-nodes"]);
}

#[test]
fn any_name_comes_back_through_unpack() {
    let sandbox = Sandbox::new();
    let content = "New York,\"a,\"\"b\"\"\"\n#tag,\"two words\"\n\"x\ty\",\"東京 \"\n";
    sandbox.pack("a.csv --named-nodes --all-rows --comments none", content);
    let names = ["#tag", "New York", "a,\"b\"", "two words", "x\ty", "東京 "];
    assert_eq!(sandbox.lists::<u8>("ids"), names.map(str::as_bytes));
    assert_eq!(sandbox.edges(), "0-3 1-2 4-5");
    let first = sandbox.read(STORE);
    let exported = sandbox.run(&format!("unpack {STORE} --format edges --ids ids"));
    sandbox.pack("b.edges --named-nodes --all-rows", exported);
    assert!(sandbox.read(STORE) == first);
}

#[test]
fn an_adjacency_list_may_have_names() {
    let sandbox = Sandbox::new();
    for content in [
        "b c a\n% none\nalone\n",
        "b,c,a\nalone,,\n",
        "#script.py\n# GMT now\nb c a\nalone\n",
    ] {
        sandbox.pack("a.adjlist --relabel --undirected", content);
        assert_eq!(sandbox.values(""), "2//0 3/2");
        assert_eq!(sandbox.named_edges(), "a>b b>a b>c c>b");
    }
    sandbox.refuses(
        "a.adjlist --relabel",
        "node to\n0 1\n1 2\n",
        &["--skip-lines 1"],
    );
    sandbox.refuses("a.adjlist --relabel", "0 1\n1 {}\n", &["write_adjlist"]);
    sandbox.pack("a.adjlist --relabel", "New York\tBoston\n");
    assert_eq!(sandbox.named_edges(), "New York>Boston");
    sandbox.refuses("a.adjlist --relabel", "\"New York\" Boston\n", &["quoted"]);
}

#[test]
fn quotes_and_spaces_within_a_name_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv --named-nodes", "\"p\",q\n\"p \",q\n\" p\" , q\n");
    assert_eq!(
        sandbox.lists::<u8>("ids"),
        [" p", "p", "p ", "q"].map(str::as_bytes)
    );
    for name in ["a.adjlist", "a.edges"] {
        sandbox.pack(
            &format!("{name} --named-nodes"),
            "Al \"Doc\"_Day\n\"Doc\"_Day Al\n",
        );
        assert_eq!(
            sandbox.lists::<u8>("ids"),
            ["\"Doc\"_Day", "Al"].map(str::as_bytes)
        );
    }
    for content in ["\"p\" \"q\"\n\"q\" 7\n", "\"p, q\"\tr s\nr s\tt\n"] {
        sandbox.pack("a.edges --named-nodes", content);
        assert_eq!(sandbox.lists::<u8>("ids").len(), 3);
    }
}
