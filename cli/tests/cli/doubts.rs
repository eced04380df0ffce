//! Texts with two plausible readings. Each is refused, and gives either reading with its flag.

use crate::refused::pack;
use crate::sandbox::{Sandbox, assert_says};

#[test]
fn another_column_does_not_show_the_decimal_mark() {
    for other in ["10.100.100.100", "1.100.200", "\"0,5\"", "0.5"] {
        pack("a.csv --column n", format!("x,n\n{other},\"34,000\"\n"))
            .with("--decimal point", "", "34000")
            .with("--decimal comma", "", "34");
    }
    pack("a.edges", "0;1;0,5;34.000\n").edges_with("--decimal comma", "", "0-1");
}

#[test]
fn an_encoding_is_never_guessed() {
    pack("a.txt", b"5\0\n\x006\0\n\0").with("--encoding", "utf-16le", "5 6");
    pack("a.txt", b"1\xa0200\n").with("--encoding", "windows-1252", "1200");
    for flags in ["--column größe", "--all-columns"] {
        pack(&format!("a.csv {flags}"), b"Gr\xf6\xdfe\n7\n").with("--encoding", "latin1", "7");
    }
    pack("a.edges --relabel", b"Zo\xeb Al\nAl Al\n").named_with(
        "--encoding",
        "latin1",
        "Al>Al Zoë>Al",
    );
}

#[test]
fn a_last_row_may_be_a_total_whatever_its_value() {
    for (label, last) in [("sum", 9), ("Total:", 10), ("Total (net)", 9), ("All", 9)] {
        pack(
            "a.csv",
            format!("what,n\nmin,4\nmax,5\n{label},{last}\n,\n"),
        )
        .with("--total skip", "", "4 5")
        .with("--total keep", "", &format!("4 5 {last}"));
    }
}

#[test]
fn an_empty_row_of_one_column_may_be_a_missing_value() {
    for content in ["n\r\n4\r\n\r\n6\r\n", "n\n\n4\n6\n", "4,\n,\n6,\n"] {
        pack("a.csv", content).with("--skip-empty-rows", "", "4 6");
    }
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv", "\nTitle\n\"\"\nn\n4\n  \n6\n\n");
    assert_eq!(sandbox.values(""), "4 6");
}

#[test]
fn an_id_that_a_spreadsheet_has_rounded_is_an_error() {
    let ids = "id,who\n3141592653589793238,x\n3.14159E+18,y\n";
    Sandbox::new().refuses("a.csv", ids, &["line 3", "lost its last digits"]);
}

#[test]
fn no_column_of_numbers_is_preferred_to_another() {
    for content in [
        "k,x\n7,0.5\n",
        "k,x\n7,\"[1, 2]\"\n",
        "k,x\n7,3 kg\n",
        ",x\n7,0.5\n",
    ] {
        pack("a.csv", content).with("--column", "1", "7");
    }
    pack("a.csv", "row,x\n0,p\n1,q\n").with("--column 1", "", "0 1");
    let sandbox = Sandbox::new();
    sandbox.refuses("a.csv", ",x\n0,\"[7, 8]\"\n1,[9]\n", &["line 2, column 2"]);
    sandbox.refuses("a.csv", ",x\n0,p\n1,q\n", &["no numbers"]);
    for content in [",x\n0,0.5\n1,2\n", "\"\",\"x\"\n\"1\",0.5\n\"2\",2\n"] {
        sandbox.pack("a.csv", content);
        assert_eq!(sandbox.values(""), "0.5 2.0");
    }
}

#[test]
fn a_header_that_is_not_plain_gets_its_columns_listed() {
    for header in [
        "head,relation,tail",
        "subject,predicate,object",
        "cited,citing,year",
        "user,item,rating",
        "start,end,length",
        "id,parent,weight",
        "time,u,v",
        "user,from_date,to_date",
        "source,src,target",
        "#head,relation,tail",
    ] {
        let names = Vec::from_iter(header.split(',').map(|it| it.trim_start_matches('#')));
        let numbers = pack("a.csv --format edges", format!("{header}\n4,9,5\n4,9,6\n"));
        assert_says(&numbers.message, &[&["does not say"], &names[..]].concat());
        numbers.edges_with("--columns", "1,3", "4-5 4-6");
    }
    pack("a.edges", "followee follower\n1 2\n").edges_with("--columns", "2,1", "2-1");
    let triples = pack(
        "a.csv --relabel",
        "subject,predicate,object\nx,is,y\nx,has,z\n",
    );
    assert_says(
        &triples.message,
        &["\"subject\"", "\"predicate\"", "\"object\""],
    );
    assert!(!triples.message.contains("1,2"), "{}", triples.message);
    triples.named_with("--columns", "subject,object", "x>y x>z");
}

#[test]
fn columns_of_a_table_are_no_graph_without_the_format() {
    let table = pack("a.csv --columns p,q", "p,q\n0,1\n");
    table.edges_with("--format edges", "", "0-1");
}

#[test]
fn a_direction_that_the_text_leaves_open_is_asked_for() {
    for (line, content) in [
        ("a.adjlist", "#make.py\n# GMT Mon\n# \n0 1\n1\n"),
        ("a.edges", "# made from an undirected graph\n0 1\n"),
        ("a.edges", "Source,Target,Type\n0,1,Undirected\n"),
        ("a.metis", "2 1\n2\n\n"),
    ] {
        pack(line, content)
            .edges_with("--directed", "", "0-1")
            .edges_with("--undirected", "", "0-1 1-0");
    }
}

#[test]
fn two_spellings_are_not_taken_for_one_node() {
    pack("a.edges --relabel", "0042 42\n42 9\n")
        .named_with("--named-nodes", "", "0042>42 42>9")
        .named_with("--numbered-nodes", "", "42>9 42>42");
    pack("a.edges", "3 4\n03 2\n").edges_with("--numbered-nodes", "", "3-2 3-4");
    for name in ["a.edges", "a.adjlist"] {
        pack(&format!("{name} --relabel"), "\"Up\"\tx\nx\tUp\n")
            .edges_with("--quotes keep", "", "0-2 2-1")
            .edges_with("--quotes strip", "", "0-1 1-0");
    }
}

#[test]
fn punctuation_is_not_taken_for_a_node() {
    pack("a.edges --relabel", "4 -> 5\n5 -> 6\n").named_with("--columns", "1,3", "4>5 5>6");
    pack("a.edges --relabel", "4 to 5\n5 to 6\n").named_with("--columns", "1,3", "4>5 5>6");
    pack("a.adjlist --relabel", "4:5:6\n5\n").named_with("--separator", ":", "4>5 4>6");
    for (content, separator) in [
        ("x:y:z\n", ":"),
        ("x: y z\n", ":␣"),
        ("x : y z\n", ":␣"),
        ("x -> y z\n", "->␣"),
    ] {
        pack("a.adjlist --named-nodes", content).named_with("--separator", separator, "x>y x>z");
    }
    pack("a.adjlist --relabel", "C: x\n").named_with("--separator space", "", "C:>x");
}

#[test]
fn a_comment_may_be_a_name() {
    pack("a.csv --relabel", "src,dst\nx,y\n#z,y\n")
        .named_with("--comments", "#", "x>y")
        .named_with("--comments none --named-nodes", "", "\"#z\">y x>y");
    pack("a.adjlist --relabel", "1 #z\n2 1\n")
        .named_with("--comments", "#", "2>1")
        .named_with("--comments none --named-nodes", "", "1>\"#z\" 2>1");
}

#[test]
fn a_header_that_comes_again_among_names_may_be_an_edge() {
    let words = pack("a.csv --relabel", "source,target\nx,y\nsource,target\n");
    words.named_with("--skip-lines 1 --all-rows", "", "source>target x>y");
    let cased = pack("a.csv --relabel", "source,target\nx,y\nSource,Target\n");
    assert_says(&cased.message, &["if it is a header"]);
    let joined = pack("a.csv --relabel", "who,whom\nx,y\nwho,whom\n");
    assert_says(&joined.message, &["if it is a header"]);
}

#[test]
fn the_number_that_pandas_gives_a_series_may_be_a_value() {
    for content in [",0\na,5\nb,9\n", ",,0\na,x,5\nb,y,9\n"] {
        pack("a.csv", content)
            .with("--skip-lines 1", "", "5 9")
            .with("--all-rows", "", "0 5 9");
    }
}

#[test]
fn the_index_of_chosen_rows_is_not_taken_for_the_data() {
    for content in [",x\n3,p\n7,q\n", ",x\n3,[]\n7,[]\n"] {
        pack("a.csv", content).with("--column 1", "", "3 7");
    }
}

#[test]
fn a_comment_that_names_the_columns_is_a_header() {
    for header in ["head relation tail", "source weight target", "time u v"] {
        let edges = pack("a.edges", format!("# {header}\n4 9 5\n4 9 6\n"));
        edges.edges_with("--columns", "1,3", "4-5 4-6");
    }
    let sandbox = Sandbox::new();
    for (comment, edges) in [("to_user from_user w", "5-4"), ("made from logs", "4-5")] {
        sandbox.pack("a.edges", format!("# {comment}\n4 5 9\n"));
        assert_eq!(sandbox.edges(), edges);
    }
}

#[test]
fn other_spellings_of_a_declaration_count_too() {
    let sandbox = Sandbox::new();
    for comment in [
        "Vertices: 2 Edges: 30",
        "nodes=2 edges=30",
        "Number of edges: 30",
    ] {
        sandbox.refuses("a.edges", format!("# {comment}\n0 1\n"), &["30 edges"]);
    }
    for (name, comment) in [
        ("a.edges", "Directed: False"),
        ("a.adjlist", "Undirected graph"),
    ] {
        sandbox.pack(name, format!("# {comment}\n0 1\n"));
        assert_eq!(sandbox.edges(), "0-1 1-0");
    }
}

#[test]
fn a_cell_may_hold_several_nodes() {
    pack("a.adjlist", "0\t1,0\n").edges_with("--separator", ",␣", "0-0 0-1");
    pack("a.adjlist --relabel", "x\ty,z\n")
        .named_with("--separator", ",␣", "x>y x>z")
        .named_with("--separator tab", "", "x>y,z");
    pack("a.adjlist --relabel", "x:y,z\n").named_with("--separator", ":,", "x>y x>z");
    pack("a.adjlist", "0: 1, 2\n").edges_with("--separator", ":,␣", "0-1 0-2");
    pack("a.edges", "0:1\n0:2\n").edges_with("--separator", ":", "0-1 0-2");
    pack("a.edges --relabel", "(x, y)\n(y, z)\n(x, z)\n").named_with(
        "--separator",
        "(),␣",
        "x>y x>z y>z",
    );
}

#[test]
fn an_unknown_extension_is_not_plain_text() {
    pack("a.graph-txt", "2\n1\n0\n").with("--format", "text-lists --skip-lines 1", "1/0");
    pack("a.lgl", "# 7\n8\n").with("--format", "text", "8");
    pack("a.txt", "3\n1 2\n0 2\n\n").with("--format text-lists", "--skip-lines 1", "1 2/0 2/");
}

#[test]
fn braces_in_a_first_cell_do_not_hide_a_tables_commas() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv --column n", "note,n\na {|n,1\nb {|2|c,3\n");
    assert_eq!(sandbox.values(""), "1 3");
}
