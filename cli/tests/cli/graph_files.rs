//! METIS, DIMACS and adjacency lists.

use crate::sandbox::{Sandbox, assert_says};

#[test]
fn metis_has_a_line_for_each_node() {
    let sandbox = Sandbox::new();
    for (line, content, lists) in [
        ("a.metis", "3 2\n2\n3 1\n2\n", "1/0 2/1"),
        ("a.graph", "% c\n\n4 1 0\n\n 3\t\n% c\n2\n\n\n", "/2/1/"),
        ("a.graph", "4 1\r\n2\r\n1", "1/0//"),
        ("a --format metis", "2 2\n1 2\n1\n", "0 1/0"),
        ("a.metis --relabel", "3 1\n\n3\n2\n", "/2/1"),
        ("a.metis --undirected", "2 1\n2\n\n", "1/0"),
        ("a.metis --relabel", "4 1\n2\n1\n", "1/0//"),
        ("a.metis --format edges", "0 1\n1 2\n", "1/2/"),
        ("a.metis", "0 0\n", ""),
    ] {
        sandbox.pack(line, content);
        assert_eq!(sandbox.values(""), lists, "{content}");
    }
}

#[test]
fn metis_keeps_sizes_and_weights() {
    let sandbox = Sandbox::new();
    for flags in ["", "--undirected", "--transpose"] {
        let content = "3 2 111\n7 70 2 5\n8 80 3 6 1 5\n9 90 2 6\n";
        sandbox.pack(&format!("a.metis {flags}"), content);
        assert_eq!(sandbox.values(""), "1/0 2/1");
        assert_eq!(sandbox.values("--name values"), "5/5 6/6");
        assert_eq!(sandbox.sequence::<i64>("node-sizes"), [7, 8, 9]);
        assert_eq!(sandbox.sequence::<i64>("node-weights"), [70, 80, 90]);
    }
    sandbox.pack("a.metis --name g", "2 1 010 2\n4 0 2\n5 6 1\n");
    assert_eq!(sandbox.lists::<i64>("g.node-weights"), [[4, 0], [5, 6]]);
    assert_eq!(sandbox.lists::<u32>("g"), [[1], [0]]);
}

#[test]
fn weights_that_are_not_whole_are_kept() {
    let sandbox = Sandbox::new();
    for (name, content) in [
        ("a.metis", "2 1 1\n2 1\n1 1.5\n"),
        ("a.gr", "p sp 2 2\na 1 2 1\na 2 1 1.500\n"),
    ] {
        sandbox.pack(name, content);
        assert_eq!(sandbox.edges(), "0-1 1-0");
        assert_eq!(sandbox.values("--name values"), "1.0/1.5");
    }
    sandbox.pack("a.min", "p min 2 1\na 1 2 0 4 0.5\n");
    let text = sandbox.run("unpack store.hst");
    assert_eq!(text.lines().last(), Some("0\t1\t0\t4\t0.5"));
}

#[test]
fn a_doubtful_weight_is_refused_in_the_words_of_a_graph() {
    let sandbox = Sandbox::new();
    sandbox.refuses("a.gr", "p sp 2 1\na 1 2 1,500\n", &["line 2", "--decimal"]);
    sandbox.pack("a.gr", "p sp 2 1\na 1 2 12,0\n");
    assert_eq!(sandbox.values("--name values"), "12/");
    let arcs = "p sp 9 2\na 5 9 3\na 9 5 4\n";
    for line in ["a.gr --undirected", "a.gr --undirected --relabel"] {
        sandbox.refuses(line, arcs, &["from node 5 to node 9:", "--repeats"]);
    }
}

#[test]
fn metis_that_contradicts_its_first_line_is_refused() {
    let sandbox = Sandbox::new();
    for (content, phrase) in [
        ("", "does not start as METIS"),
        ("3 2 2\n", "does not start as METIS"),
        ("3 2 1 2\n", "does not start as METIS"),
        ("3 2\n2\n1 3\n", "cut off after 2 of 3"),
        ("3 1 10\n5 2\n5 1\n", "cut off after 2 of 3"),
        ("3 2\n2\n1 3\n\n", "declares 2 edges"),
        ("2 1\n2\n1\n1\n", "line 4: more follows"),
        (
            "2 1\n1\n0\n",
            "line 3, column 1: the node 0 is outside 1 to 2",
        ),
        ("2 1 1\n2 4\n1\n", "line 3: it ends where a weight"),
        ("2 1 1\n2 x\n1 x\n", "line 2, column 2: \"x\" is not"),
        ("9999999999 0\n", "cut off after 0"),
    ] {
        sandbox.refuses("a.metis", content, &[phrase]);
    }
}

#[test]
fn a_hub_may_have_a_line_of_any_length() {
    const LEAVES: u32 = 200_000;
    let sandbox = Sandbox::new();
    let hub =
        |first: u32| Vec::from_iter((first..first + LEAVES).map(|id| id.to_string())).join(" ");
    let back = "1\n".repeat(LEAVES as usize);
    for (name, content) in [
        (
            "a.metis",
            format!("{} {LEAVES}\n{}\n{back}", LEAVES + 1, hub(2)),
        ),
        ("a.adjlist", format!("# {}\n0 {}", hub(0), hub(1))),
    ] {
        sandbox.pack(name, content);
        assert!(sandbox.lists::<u32>("data")[0] == Vec::from_iter(1..=LEAVES));
    }
}

#[test]
fn dimacs_has_arcs_with_weights_and_edges_that_go_both_ways() {
    let sandbox = Sandbox::new();
    let arcs = "4 3\na 2 3 -4\nc between\n\na 1 2 9\na 1 2 7\n";
    let notes = sandbox.pack("a.gr", format!("c a road\np sp {arcs}"));
    assert_says(&notes, &["1 repeated value", "min"]);
    assert_eq!(sandbox.values(""), "1/2//");
    assert_eq!(sandbox.values("--name values"), "7/-4//");
    let notes = sandbox.pack("a.txt --undirected", format!("p max {arcs}n 1 s\n"));
    assert_says(&notes, &["left out, from line 7"]);
    assert_eq!(sandbox.values("--name values"), "16/16 -4/-4/");

    for (line, content) in [
        ("a.col", "p edge 3 2\ne 1 2\ne 3 3\n"),
        ("a.col --undirected", "p col 3 2\ne 1 2\ne 3 3\n"),
        ("a.col", "p edge 3 4\ne 1 2\ne 3 3\n"),
        ("a.edges", "p edge 3 2\ne 1 2 8\ne 3 3 8\n"),
        ("a.gr", "p tw 3 2\n1 2\n3 3\n"),
    ] {
        sandbox.pack(line, content);
        assert_eq!(sandbox.edges(), "0-1 1-0 2-2");
    }
}

#[test]
fn dimacs_keeps_the_weights_of_nodes() {
    let sandbox = Sandbox::new();
    for (content, weights) in [
        ("p edge 3 1\nn 3 0.5\nn 1 7\ne 1 2\n", "7.0 1.0 0.5"),
        ("p min 3 1\nn 1 4\nn 3 -4\na 1 3 0 9 2\n", "4 0 -4"),
    ] {
        sandbox.pack("a.gr", content);
        assert_eq!(sandbox.values("--name node-weights"), weights);
    }
    sandbox.refuses("a.gr", "p edge 2 0\nn 1 7\nn 1 8\n", &["two weights"]);
    sandbox.refuses(
        "a.gr",
        "p edge 4000000000 0\nn 1 7\n",
        &["nearly all empty"],
    );
}

#[test]
fn dimacs_that_contradicts_its_p_line_is_refused() {
    let sandbox = Sandbox::new();
    for (content, phrase) in [
        ("a 1 2 3\n", "does not start with a line such as"),
        ("p sp 3 2\na 1 2 9\n", "declares 2 edges, and it has 1"),
        ("p sp 3 1\na 1 4 9\n", "line 2, column 3: the node 4"),
        ("p sp 3 1\na 1 2\n", "line 2: it has 0 numbers"),
        ("p edge 3 2\ne 1 2\ne 1 3 9\n", "line 3: it has 1 number"),
        ("p sp 3 0\np sp 3 0\n", "second `p` line"),
        ("p sp 3 0\nq 1\n", "starts with \"q\""),
        ("p cnf 3 1\n1 -2 0\n", "formula"),
        ("p hs 3 1\n1 2 3\n", "hypergraph"),
    ] {
        sandbox.refuses("a --format dimacs", content, &[phrase]);
    }
    sandbox.refuses("a.gr --nodes 2", "p sp 3 1\na 1 3 9\n", &["past --nodes"]);
}

#[test]
fn an_adjacency_list_has_its_lines_in_any_order() {
    let sandbox = Sandbox::new();
    for content in [
        "#script.py\n2 0\n\n0 2 1 # hub\n4\n0 3\n",
        "2,0,,\n0,2,1,3\n4,,,\n",
        "2\t0\n0\t2 1 3\n4\t\n",
        "2: 0\n0: 2 1 3\n4:\n",
    ] {
        sandbox.pack("a.adjlist", content);
        assert_eq!(sandbox.values(""), "1 2 3//0//", "{content}");
    }
    sandbox.pack("a --format adjlist --relabel", "70 50\n60\n");
    assert_eq!(sandbox.values(""), "//0");
    assert_eq!(sandbox.sequence::<u64>("ids"), [50, 60, 70]);

    for (content, phrase) in [
        (
            "0 1\n1 -2\n",
            "line 2, column 2: the node id -2 is negative",
        ),
        ("0 a\n", "--named-nodes"),
        ("0,1\n,2\n", "line 2, column 1: \"\" is an empty cell"),
        ("0 1,2\n", "--separator"),
        ("0\u{a0}100\n", "no-break spaces"),
    ] {
        sandbox.refuses("a.adjlist", content, &[phrase]);
    }
}
