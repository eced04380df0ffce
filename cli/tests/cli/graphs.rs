//! The format `edges`, and the graph options.

use std::collections::BTreeSet;

use crate::sandbox::{Sandbox, assert_says, lines, lists_bytes, scattered};

#[test]
fn edge_lists_as_people_save_them_give_the_same_graph() {
    let sandbox = Sandbox::new();
    for (name, content) in [
        (
            "a.txt",
            "# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n0\t1\n0\t4\n2\t0\n",
        ),
        ("a.txt", "% asym unweighted\r\n2 0\r\n\r\n  0   4 \r\n0 1"),
        ("a.csv --format edges", "source,target\n2,0\n0,1\n,\n0,4\n"),
        ("a.edges", "Target;Weight;Source\n0;0,5;2\n1;1;0\n4;1;0\n"),
        (
            "a.edges",
            "My graph\n\n\"from\", \"to\"\n\"2\", \"0\"\n0.0, 1.0\n0, 4\n",
        ),
        ("a.edges", "2\t0\n0 1\n0\t4\n"),
        ("a.edges", "ToNodeId\t# FromNodeId\n0\t2\n1\t0\n4\t0\n"),
        ("a.edges", "\t2\t\t0\n\t0\t\t1\n\t0\t\t4\n"),
        (
            "a.edges",
            "\u{feff}src,dst\n2,0\n\u{feff}src,dst\n0,1\n0,4\n",
        ),
        ("a.edges --separator ::", "2::0\n0::1\n0::4\n"),
        ("a.edges", "002 000\n000 001\n000 004\n"),
        ("a.el", "2 0 {'a': 'x', 'b': 'y'}\n0 1 {}\n0 4 {}\n"),
    ] {
        sandbox.pack(name, content);
        let expected = [vec![1, 4], vec![], vec![0], vec![], vec![]];
        assert_eq!(sandbox.lists::<u32>("data"), expected, "{content:?}");
    }
    assert_eq!(
        sandbox.run("unpack store.hst --format edges"),
        "0\t1\n0\t4\n2\t0\n"
    );
}

#[test]
fn what_is_left_out_of_an_edge_list_is_told() {
    let sandbox = Sandbox::new();
    let messages = sandbox.pack("a.edges", "0 1\n0 1 red\n1 0\n0 1\n");
    assert_says(&messages, &["2 duplicate edges", "left out, from line 2"]);
    assert_eq!(sandbox.lists::<u32>("data"), [[1], [0]]);
}

#[test]
fn flawed_edges_are_refused() {
    let cases: [(&str, &[&str]); 8] = [
        ("0 1\n2\n", &["line 2", "target"]),
        ("0 1\n-2 1\n", &["line 2, column 1", "negative"]),
        ("0\t1\t5\n\t2\t5\n", &["line 2, column 1", "empty"]),
        ("#N/A\t1\n0\t1\n", &["line 1, column 1", "missing"]),
        ("0\t1\n1\t2,000\n", &["line 2, column 2", "--decimal"]),
        ("0 1\n0,4\n1 2\n", &["line 2, column 1"]),
        ("0 1\n1 18446744073709551615\n", &["line 2", "--relabel"]),
        ("0 4000000000\n", &["--relabel", "--nodes"]),
    ];
    let sandbox = Sandbox::new();
    for (content, phrases) in cases {
        sandbox.refuses("a.edges", content, phrases);
    }
    sandbox.refuses("a.edges --nodes 2", "0 2\n", &["line 1", "--nodes 2"]);
}

fn adjacency(edges: &BTreeSet<(u64, u64)>, ids: &[u64]) -> Vec<Vec<u32>> {
    let rank = |id| ids.binary_search(id).unwrap();
    let mut lists = vec![Vec::new(); ids.len()];
    for (source, target) in edges {
        lists[rank(source)].push(rank(target) as u32);
    }
    lists
}

#[test]
fn every_option_agrees_with_a_model_in_little_memory_and_in_much() {
    let sandbox = Sandbox::new();
    for choice in 0..16 {
        let flags = ["--undirected", "--transpose", "--relabel", "--memory 4K"];
        let is_on = |flag: usize| choice >> flag & 1 == 1;
        let spread = if is_on(2) { u64::MAX / 300 } else { 1 };
        let given: Vec<_> = scattered(8_000)
            .map(|n| (n % 290 * spread, (n >> 32) % 300 * spread))
            .collect();

        let mut edges = BTreeSet::new();
        for &(source, target) in &given {
            edges.extend((is_on(0) || !is_on(1)).then_some((source, target)));
            edges.extend((is_on(0) || is_on(1)).then_some((target, source)));
        }
        let ids: Vec<_> = (0..300).map(|node| node * spread).collect();

        let options: Vec<_> = (0..4)
            .filter(|&flag| is_on(flag))
            .map(|flag| flags[flag])
            .collect();
        let text = lines(
            given
                .iter()
                .map(|(source, target)| format!("{source} {target}")),
        );
        sandbox.pack(&format!("a.edges {}", options.join(" ")), text);
        assert!(
            sandbox.lists::<u32>("data") == adjacency(&edges, &ids),
            "{options:?}"
        );
        if is_on(2) {
            assert_eq!(sandbox.sequence::<u64>("ids"), ids);
            let expected = lines(
                edges
                    .iter()
                    .map(|(source, target)| format!("{source}\t{target}")),
            );
            assert!(sandbox.run("unpack store.hst --format edges --ids ids") == expected);
        }
    }
}

#[test]
fn graph_options_apply_to_lists_and_to_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.lists --transpose",
        lists_bytes(&[vec![2, 1], vec![2], vec![], vec![]]),
    );
    assert_eq!(
        sandbox.lists::<u32>("data"),
        [vec![], vec![0], vec![0, 1], vec![]]
    );
    sandbox.pack("a.txt --nodes 3", "1 0\n");
    assert_eq!(sandbox.lists::<u32>("data"), [vec![], vec![0], vec![]]);
    sandbox.write("a.u8", [1]);
    sandbox.fails("pack a.u8 --undirected -o x.hst", 2, &["for graphs"]);
}

#[test]
fn appended_edges_keep_their_node_ids() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges", "0 1\n");
    sandbox.write("b.edges", "3 0\n");
    sandbox.run("append store.hst b.edges");
    assert_eq!(
        sandbox.lists::<u32>("data"),
        [vec![1], vec![], vec![], vec![0]]
    );
}

#[test]
fn relabelled_edges_are_not_appended_to_other_nodes() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges --relabel", "10 20\n");
    sandbox.write("b.edges", "70 50\n70 60\n");
    sandbox.run("append store.hst b.edges --relabel");
    assert_eq!(sandbox.named_edges(), "10>20 70>50 70>60");
    sandbox.run("append store.hst b.edges --relabel --name b");
    let edges = sandbox.run("unpack store.hst --name b --format edges --ids b.ids");
    assert_eq!(edges, "70\t50\n70\t60\n");
}

#[test]
fn the_header_gives_the_columns_of_the_nodes() {
    let sandbox = Sandbox::new();
    for (options, content) in [
        ("", ",u,v\n0,5,6\n1,5,7\n2,6,7\n"),
        ("", ",0,1\n0,5,6\n1,5,7\n2,6,7\n"),
        (
            "",
            "Person1Id|Person2Id|creationDate\n5|6|9\n5|7|9\n6|7|9\n",
        ),
        ("", "Person.id|Person.id\n5|6\n5|7\n6|7\n"),
        ("", "to_user,from_user,n\n6,5,1\n7,5,1\n7,6,1\n"),
        ("", "dstNode,2019,srcNode\n6,1,5\n7,1,5\n7,1,6\n"),
        ("", ":END_ID,:START_ID\n6,5\n7,5\n7,6\n"),
        (
            "",
            ":START_ID(A),n:int,:END_ID(A),:TYPE\n5,1,6,T\n5,1,7,T\n6,1,7,T\n",
        ),
        ("", "# t src dst\n9 5 6\n9 5 7\n9 6 7\n"),
        ("", "# from user to item\n5 6 1\n5 7 1\n6 7 1\n"),
        ("--columns 1,2", "5 6\n5 7 2\n6 7\n"),
        ("--columns 1,2", "5,6,1,9,3\n5,7,1,9,\n6,7,1,9,3\n"),
        (
            "--columns a,B",
            "day,b,a\n2020-01-01,6,5\nnever,7,5\n,7,6\n",
        ),
        (
            "--columns a,b",
            "day, a, b\n2 Jan, 5, 6\n3 Jan, 5, 7\n\"4 Jan\", 6, 7\n",
        ),
        ("--columns 3,1", "6 0 5\n7 0 5 0\n7 0 6\n"),
    ] {
        sandbox.pack(&format!("a.csv --format edges {options}"), content);
        assert_eq!(sandbox.edges(), "5-6 5-7 6-7", "{content:?}");
    }
    sandbox.refuses("a.edges --columns a,c", "a,b\n1,2\n", &["no column \"c\""]);
    sandbox.refuses("a.edges --columns a,1", "a,b\n1,2\n", &["twice"]);
}

#[test]
fn a_first_row_that_cannot_be_counts_is_an_edge() {
    let sandbox = Sandbox::new();
    let star = |weight| lines((3..9).map(|target| format!("1 {target} {weight}")));
    let star_edges = "1-2 1-3 1-4 1-5 1-6 1-7 1-8";
    for (content, edges) in [
        ("3 2\n0 1\n1 4\n", "0-1 1-4 3-2"),
        ("3 1\n1 2\n2 3\n", "1-2 2-3 3-1"),
        ("2 3 1\n1 2 5\n1 3 4\n", "1-2 1-3 2-3"),
    ] {
        sandbox.pack("a.edges", content);
        assert_eq!(sandbox.edges(), edges, "{content:?}");
    }
    for content in [
        format!("1 2\n{}", star("5")),
        format!("1 2 1\n{}", star("")),
    ] {
        sandbox.refuses("a.edges", &content, &["not as wide", "--all-rows"]);
        sandbox.pack("a.edges --columns 1,2 --all-rows", &content);
        assert_eq!(sandbox.edges(), star_edges);
    }
    let path = lines((0..20).map(|node| format!("{node} {}", node + 1)));
    for content in ["2 1\n1 2\n2 1\n", &format!("20 20\n{path}")] {
        sandbox.refuses("a.edges", content, &["--skip-lines 1"]);
    }
}

#[test]
fn what_the_comments_declare_is_followed() {
    let sandbox = Sandbox::new();
    for comments in [
        "% sym unweighted\n% 2 4 4\n",
        "# Undirected graph: a\n# Nodes: 5 Edges: 2\n",
    ] {
        let content = format!("{comments}1 2\n1 3\n");
        for flags in ["", "--undirected", "--transpose"] {
            sandbox.pack(&format!("a.txt {flags}"), &content);
            assert_eq!(sandbox.values(""), "/2 3/1/1/");
        }
        sandbox.pack("a.txt --named-nodes", &content);
        assert_eq!(sandbox.named_edges(), "1>2 1>3 2>1 3>1");
        sandbox.refuses("a.txt --directed", &content, &["both ways"]);
        sandbox.refuses("a.txt --nodes 4", &content, &["that it declares"]);
        sandbox.refuses(
            "a.txt",
            format!("{comments}1 2\n"),
            &["declare 2 edges", "has 1"],
        );
        sandbox.refuses(
            "a.txt",
            format!("{content}2 3\n"),
            &["declare 2 edges", "has 3"],
        );
        sandbox.pack("a.txt", format!("{comments}1 2\n2 1\n3 3\n"));
        assert_eq!(sandbox.edges(), "1-2 2-1 3-3");
    }
}

#[test]
fn graphs_in_other_formats_are_not_taken_for_edges() {
    let path = "3 2\n2\n1 3\n2\n";
    let adjacency = "0 1 2 3\n1 2\n2 0\n3 0\n";
    let late_hub = lines((0..2000).map(|node| format!("{node} 0"))) + "2000 1 2\n";
    let sandbox = Sandbox::new();
    for (line, content, kind) in [
        ("a.graph", "0 1\n1 2\n", "such as edges"),
        ("a.txt", path, "--format metis"),
        ("a.txt", "% weighted\n3 2 1\n2 9\n1 9 3 4\n2 4\n", "metis"),
        ("a.edges", "4 4\n2 4\n1 3\n2 4\n1 3\n", "metis"),
        ("a.col --format edges", "p edge 2 1\ne 1 2\n", "dimacs"),
        ("a.net", "*Vertices 3\n*Edges\n1 2\n2 3\n", "--format"),
        (
            "a.txt --relabel",
            "*Vertices 3\n*Edges\n1 2\n2 3\n",
            "line 2",
        ),
        ("a.edges", adjacency, "--format adjlist"),
        (
            "a.txt",
            &format!("# Nodes: 4\n{adjacency}"),
            "--format adjlist",
        ),
        ("a.edges", &late_hub, "line 2001"),
    ] {
        sandbox.refuses(line, content, &[kind]);
    }
    sandbox.pack("a.metis --format text-lists", path);
    assert_eq!(sandbox.values(""), "3 2/2/1 3/2");
}

#[cfg(not(feature = "bvgraph"))]
#[test]
fn a_build_without_bvgraph_names_the_feature() {
    Sandbox::new().refuses("a.graph", [0x80], &["--features bvgraph"]);
}
