//! Graphs whose nodes have names.

use std::collections::BTreeSet;

use crate::sandbox::{STORE, Sandbox, assert_says, lines, scattered};

/// The stored edges by their nodes' names, as `a>b a>c`.
#[track_caller]
fn named_edges(sandbox: &Sandbox) -> String {
    let text = sandbox.run(&format!("unpack {STORE} --no-values"));
    text.trim().replace('\t', ">").replace('\n', " ")
}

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
        ("", "one,other,since\n\"b\",\"a\",2001\nb,c,2002\n"),
        ("", "Friends,\n,\nfrom,to\nb,a\nb,c\n"),
        ("", ",u,v\n0,b,a\n1,b,c\n"),
        ("--columns x,z", "x y z\nb knows a\nb knows c\n"),
        ("--columns 1,3", "b knows a\nb knows c\n"),
        ("--skip-lines 1", "one other\nb a\nb c\n"),
    ] {
        sandbox.pack(&format!("a.csv --relabel {flags}"), content);
        assert_eq!(named_edges(&sandbox), "b>a b>c", "{content}");
    }
}

#[test]
fn what_may_be_no_edge_is_refused() {
    let sandbox = Sandbox::new();
    for (content, phrase) in [
        ("one other\nb a\nb c\n", "--skip-lines 1"),
        ("one other\n", "--all-rows"),
        ("Friends\nb a\nb c\n", "line 1: an edge needs"),
        ("b,a\nb,\nb,c\n", "line 2: an edge needs"),
        ("b knows a\nb knows c\n", "--columns 1,2"),
        ("3 2\nb a\nb c\n", "--skip-lines 1"),
        ("b a 1\nb c 2 x\nb d 4\n", "line 2: it is not as wide"),
        ("id,user,friend,n\n1,b,a,3\n2,b,c,4\n", "numbers the rows"),
        ("b a 0,5\nb c 1,5\n", "--separator space"),
        ("gi|1 gi|2\ngi|2 gi|3\n", "--separator space"),
        ("a\t\"b\nb\tc\nc\td\"\nd\ta\n", "stray quote"),
        ("0 1\n1 {}\n1 0\n", "attributes"),
        ("b a\n#b c\nb d\n", "line 2: \"#b\" may start a comment"),
        (&format!("b a\nb {}\n", "n".repeat(70_000)), "64 KiB"),
    ] {
        sandbox.refuses("a.txt --relabel", content, &[phrase]);
    }
    sandbox.refuses("a.edges", "b a\nb c\n", &["line 2", "--named-nodes"]);
    let line = "a.edges --named-nodes --undirected";
    sandbox.refuses(line, "% bip unweighted\n1 1\n1 2\n", &["bipartite"]);
    let line = "a.edges --relabel --encoding utf-8";
    sandbox.refuses(line, b"a\xff b\na\xfe b\n", &["leave out --encoding"]);
    let notes = sandbox.pack("a.edges --relabel", "b a\nb NULL\n");
    assert_says(&notes, &["\"NULL\" may stand for a missing"]);
    sandbox.write("a.lists", "");
    sandbox.fails("pack a.lists --named-nodes -o b", 2, &["is for edges"]);
}

#[test]
fn digits_are_names_once_any_node_is_one() {
    let sandbox = Sandbox::new();
    let notes = sandbox.pack("a.edges --relabel", "7 007\n10 18446744073709551616\n");
    assert_says(&notes, &["\"18446744073709551616\" is no integer"]);
    assert_eq!(named_edges(&sandbox), "10>18446744073709551616 7>007");
    sandbox.pack("a.edges --relabel", "from to\n7 007\n10 1e3\n");
    assert_eq!(sandbox.sequence::<u64>("ids"), [7, 10, 1000]);

    let late = "1 2\n".repeat(2000) + "x 1\n";
    sandbox.refuses("a.edges --relabel", &late, &["line 2001", "--named-nodes"]);
    sandbox.pack("a.edges --named-nodes", &late);
    assert_eq!(named_edges(&sandbox), "1>2 x>1");

    sandbox.write("numbers.edges", "5 6\n");
    sandbox.write("names.edges", "5 x\n");
    let line = format!("--relabel -o {STORE} --force");
    sandbox.write("empty.edges", "");
    sandbox.write("lone.edges", "y x\n");
    let inputs = "empty.edges names.edges numbers.edges lone.edges";
    sandbox.run(&format!("pack {inputs} {line}"));
    assert_eq!(named_edges(&sandbox), "5>6 5>x y>x");
    let reversed = format!("pack numbers.edges names.edges {line}");
    sandbox.fails(&reversed, 1, &["names.edges", "--named-nodes"]);
    let append = format!("append {STORE} names.edges --relabel");
    sandbox.fails(&append, 1, &["has nodes already"]);
}

#[test]
fn any_name_comes_back_through_unpack() {
    let sandbox = Sandbox::new();
    let content = "New York,\"a,\"\"b\"\"\"\n#tag,\"two words\"\n\"x\ty\",東京\n";
    sandbox.pack("a.csv --named-nodes --all-rows", content);
    let names = ["#tag", "New York", "a,\"b\"", "two words", "x\ty", "東京"];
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
        "b c a # hub\n% none\nalone\n",
        "b,c,a\nalone,,\n",
        "b: c a\nalone:\n",
        "#script.py\n# GMT now\nb c a\nalone\n",
    ] {
        sandbox.pack("a.adjlist --relabel --undirected", content);
        assert_eq!(sandbox.values(""), "2//0 3/2");
        assert_eq!(named_edges(&sandbox), "a>b b>a b>c c>b");
    }
    let tags = "a #x\n#x %y\n%y a\n";
    sandbox.refuses("a.adjlist --relabel", tags, &["column 2", "--all-rows"]);
    sandbox.pack("a.adjlist --relabel --all-rows", tags);
    assert_eq!(sandbox.values(""), "1/2/0");
    sandbox.refuses("a.adjlist --relabel", "node to\n0 1\n", &["--skip-lines 1"]);
    sandbox.refuses("a.adjlist --relabel", "0 1\n1 {}\n", &["write_adjlist"]);
    sandbox.pack("a.adjlist --relabel", "New York\tBoston\n");
    assert_eq!(named_edges(&sandbox), "New York>Boston");
    sandbox.refuses("a.adjlist --relabel", "\"New York\" Boston\n", &["quoted"]);
}

#[test]
fn tags_that_pass_for_comments_get_a_note_with_the_way_in() {
    let sandbox = Sandbox::new();
    for (name, content, edges) in [
        ("a.edges", "#a #b\n#b #c\n", "0-1 1-2"),
        ("a.edges", "#a #b\n1 2\n#b #c\n", "0-1 1-2 3-4"),
        ("a.adjlist", "# tags\n#a,#b\n#b,#c\n", "0-1 1-2"),
        ("a.adjlist", "1 #rust #go\n2 #go\n", "2-0 2-1 3-0"),
        ("a.edges", "%,a\n1,2\n", "0-3 1-2"),
        ("a.adjlist", "%,a\n1,2\n", "0-3 1-2"),
        ("a.adjlist", "1,#rust,4\n2,3\n", "1-0 1-4 2-3"),
    ] {
        let flags = "--named-nodes --all-rows";
        assert_says(
            &sandbox.pack(&format!("{name} --relabel"), content),
            &[flags],
        );
        sandbox.pack(&format!("{name} {flags}"), content);
        assert_eq!(sandbox.edges(), edges, "{content}");
    }
    let notes = sandbox.pack("a.edges --relabel", "1 2 #ff0000\n2 3 #00ff00\n");
    assert!(!notes.contains("--named-nodes"), "{notes}");
}

#[test]
fn comments_and_colons_of_an_adjacency_list_are_no_part_of_a_name() {
    let sandbox = Sandbox::new();
    for content in [
        "a,b,c # note, and more\nb,c\n",
        "a\tb\tc # note\nb\tc\n",
        "a\tb\tc\t# note\nb\tc #\n",
        "a,b,\"c\" # note\nb,c, # note\n",
        "a: b c\nb: c\nc\n",
        "a : b c\nb : c\nc :\n",
    ] {
        let notes = sandbox.pack("a.adjlist --relabel", content);
        assert_eq!(notes.contains("starts a comment"), content.contains('#'));
        assert!(!notes.contains("colon"), "{notes}");
        assert_eq!(sandbox.lists::<u8>("ids"), [b"a", b"b", b"c"], "{content}");
        assert_eq!(sandbox.values(""), "1 2/2/", "{content}");
    }
    for content in ["5 : 6 7\n6 : 7\n", "5,6,7 # note\n6,7 #note\n"] {
        sandbox.pack("a.adjlist --relabel", content);
        assert_eq!(sandbox.sequence::<u64>("ids"), [5, 6, 7]);
    }

    let (line, track) = ("a.adjlist --relabel --separator ,", "a,Track # 5\n");
    assert_says(&sandbox.pack(line, track), &["line 1", "--all-rows"]);
    sandbox.pack(&format!("{line} --all-rows"), track);
    assert_eq!(named_edges(&sandbox), "a>Track # 5");
    sandbox.pack(line, "a,\"Track # 5\",b\n");
    assert_eq!(named_edges(&sandbox), "a>Track # 5 a>b");

    let line = "a.adjlist --relabel --all-rows";
    assert_says(&sandbox.pack(line, "a,#,b\n"), &["line 1", "in quotes"]);
    sandbox.pack(line, "a,\"#\",b\n");
    assert_eq!(sandbox.lists::<u8>("ids"), [b"#", b"a", b"b"]);
    assert_eq!(sandbox.edges(), "1-0 1-2");
}

#[test]
fn a_colon_that_may_set_off_a_node_is_kept_only_with_a_note() {
    let sandbox = Sandbox::new();
    let past_the_sample = "a : b\n".repeat(1000) + "b: a\n";
    for (content, line, edges) in [
        ("a: b\nb: : a\n", 2, "a>b b>: b>a"),
        ("a : b\nC: : a\n", 2, "C:>a a>b"),
        ("C: : a\n", 1, "C:>a"),
        ("a : b\nb a\n", 1, "a>: a>b b>a"),
        ("a b\nb: a\n", 2, "a>b b:>a"),
        ("fe80:: ff02::1\n", 1, "fe80::>ff02::1"),
        ("a: b\nC:: a\n", 2, "C:>a a>b"),
        ("a: b\n:: a\n", 2, ":>a a>b"),
        ("a: b\tc\n", 1, "a: b>c"),
        (past_the_sample.as_str(), 1001, "a>b b:>a"),
    ] {
        let notes = sandbox.pack("a.adjlist --named-nodes", content);
        assert_says(&notes, &[&format!("a colon in line {line} ")]);
        assert_eq!(named_edges(&sandbox), edges, "{content}");
    }
    for (content, edges) in [
        ("a:,fe80::\nfe80:::,a\n", "a>fe80:: fe80::>a"),
        ("\"a: b\",c\n", "a: b>c"),
    ] {
        let notes = sandbox.pack("a.adjlist --named-nodes --separator ,", content);
        assert!(!notes.contains("colon"), "{notes}");
        assert_eq!(named_edges(&sandbox), edges, "{content}");
    }
}
