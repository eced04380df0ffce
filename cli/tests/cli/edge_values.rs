//! The weights and other numbers of an edge list, in and out.

use std::collections::BTreeMap;

use crate::sandbox::{Sandbox, assert_says, lines};

/// The edges of the store as `unpack` writes them, with spaces for tabs and a slash between lines.
#[track_caller]
fn unpacked(sandbox: &Sandbox, options: &str) -> String {
    let text = sandbox.run(&format!("unpack store.hst {options}"));
    text.trim().replace('\t', " ").replace('\n', "/")
}

#[test]
fn a_weighted_edge_list_comes_back_under_every_option() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    for choice in 0..36 {
        let naming = ["", "--relabel", "--named-nodes"][choice % 3];
        let direction = ["", "--transpose", "--undirected"][choice / 3 % 3];
        let memory = ["4K", "64M"][choice / 9 % 2];
        let (rule, width) = (
            ["sum", "min", "max", "first", "last"][choice % 5],
            1 + choice % 7,
        );
        let name = |node: u64| match naming {
            "" => node.to_string(),
            "--relabel" => (node << 50).to_string(),
            _ => format!("node-{node}"),
        };
        let (mut rows, mut expected) = (Vec::new(), BTreeMap::<_, Vec<f64>>::new());
        for row in 0..900 {
            let (a, b) = (name(random.u64(..40)), name(random.u64(..40)));
            // The first fraction comes late, and every other column has none.
            let divisor = |column| {
                if row > 700 && (column + choice) % 2 == 0 {
                    10.0
                } else {
                    1.0
                }
            };
            let values = (0..width).map(|column| f64::from(random.i16(..)) / divisor(column));
            let values = Vec::from_iter(values);
            let cells = String::from_iter(values.iter().map(|value| format!(" {value}")));
            rows.push(format!("{a} {b}{cells}"));
            let ends = match direction {
                "--transpose" => vec![(b, a)],
                "--undirected" if a != b => vec![(a.clone(), b.clone()), (b, a)],
                _ => vec![(a, b)],
            };
            let join = |held: &mut Vec<f64>| {
                for (held, &new) in held.iter_mut().zip(&values) {
                    *held = match rule {
                        "sum" => *held + new,
                        "min" => held.min(new),
                        "max" => held.max(new),
                        "first" => *held,
                        _ => new,
                    };
                }
            };
            for ends in ends {
                expected
                    .entry(ends)
                    .and_modify(join)
                    .or_insert(values.clone());
            }
        }
        sandbox.write("a.edges", lines(&rows[..500]));
        sandbox.write("b.edges", "");
        sandbox.write("c.edges", lines(&rows[500..]));
        let options = format!("{naming} {direction} --memory {memory} --repeats {rule}");
        sandbox.run(&format!(
            "pack a.edges b.edges c.edges -o store.hst --force {options}"
        ));

        let text = sandbox.run("unpack store.hst");
        let found = Vec::from_iter(text.lines().skip(usize::from(width > 1)).map(|line| {
            let cells = Vec::from_iter(line.split('\t'));
            let values = cells[2..].iter().map(|cell| cell.parse::<f64>().unwrap());
            (
                (cells[0].to_owned(), cells[1].to_owned()),
                Vec::from_iter(values),
            )
        }));
        assert_eq!(found.len(), expected.len(), "{options}");
        assert!(BTreeMap::from_iter(found) == expected, "{options}");
    }
}

#[test]
fn numbers_are_kept_unless_columns_are_chosen() {
    let sandbox = Sandbox::new();
    let table = "day,to,from,w,t\nMon,1,0,5,7\nTue,2,1,0.25,8\n";
    for (options, content, expected) in [
        ("", "src,dst,weight\n0,1,5\n1,2,0.25\n", "0 1 5.0/1 2 0.25"),
        ("", "0;1;0,5\n0;1;0,50\n1;0;-2\n", "0 1 0.5/1 0 -2.0"),
        ("", ",u,v,w\n0,5,6,1\n1,6,5,2\n", "5 6 1/6 5 2"),
        ("", "0 1 18446744073709551615\n", "0 1 18446744073709551615"),
        ("", "0 1 3 # see page 4\n", "0 1 3"),
        (
            "",
            "0 1 {'weight': 2, 'by': 'me'}\n1 0 {'weight': 3}\n",
            "0 1 2/1 0 3",
        ),
        (
            "--relabel",
            "a\tb\t{'w': 2, 'x': 1}\nb\ta\t{'x': 4, 'w': 3}\n",
            "source target w x/a b 2 1/b a 3 4",
        ),
        ("", table, "source target t w/0 1 7 5.0/1 2 8 0.25"),
        ("--columns from,to,t", table, "0 1 7/1 2 8"),
        ("--columns from,to", table, "0 1/1 2"),
        ("", "0 1 2 # see {'x': 3}\n1 2 4\n", "0 1 2/1 2 4"),
        ("", "0 1 {'w': 2} # {'w': 3}\n", "0 1 2"),
        ("", "0 1 nan\n1 2 inf\n", "0 1 NaN/1 2 inf"),
        (
            "--repeats max",
            "0 1 5\n0 1 nan\n1 0 nan\n1 0 5\n",
            "0 1 NaN/1 0 NaN",
        ),
        (
            "",
            "src,dst,ok,took,when\n0,1,true,NaT,2024-01-01\n1,2,False,PT2S,2024-01-02 10:00:00\n",
            "source target ok took when/0 1 true NaT 2024-01-01T00:00:00/1 2 false PT2S 2024-01-02T10:00:00",
        ),
        ("", "0 1 {'weight': np.float64(2.125)}\n", "0 1 2.125"),
        ("", "0 1 {\"a\": 2}\n", "0 1 2"),
        (
            "",
            "0\t1\t{\"a\":2,\"b\":3}\t4\n",
            "source target a b values-1/0 1 2 3 4",
        ),
        (
            "--relabel",
            "src,dst,ids,w,w,x\n0,1,2,3,4,5\n",
            "source target values-1 values-2 values-3 x/0 1 2 3 4 5",
        ),
    ] {
        sandbox.pack(&format!("a.csv --format edges {options}"), content);
        assert_eq!(
            unpacked(&sandbox, "--format edges"),
            expected,
            "{content:?}"
        );
    }
}

#[test]
fn values_in_doubt_are_refused_with_the_flag_that_settles_them() {
    let late = lines((0..1500).map(|node| format!("{node} 0"))) + "7 7 0.5\n";
    let late_time = lines((0..1500).map(|node| format!("{node} 0 2024-01-01"))) + "7 7 true\n";
    let cases: [(&str, &str, &[&str]); 14] = [
        (
            "",
            "3 4 7\n3 4 2\n",
            &["node 3 to node 4", "7 and 2", "--repeats", "--columns"],
        ),
        (
            "--repeats sum",
            "0 1 2024-01-01\n0 1 2024-01-01\n",
            &["no sum"],
        ),
        ("", "0 1 {'min w': 1, 'max w': 2}\n", &["twice"]),
        ("", &late_time, &["line 1501", "datetime64[D]"]),
        (
            "--relabel --transpose",
            "30 10 7\n30 10 2\n",
            &["node 30 to node 10"],
        ),
        (
            "--named-nodes",
            "b a 1\nb a 2\n",
            &["node \"b\" to node \"a\""],
        ),
        ("--undirected", "0 1 1\n1 0 2\n", &["reverse", "--repeats"]),
        (
            "",
            "0 1\n0 2 0.5\n",
            &["line 1, column 3", "missing", "--columns 1,2"],
        ),
        (
            "",
            "0 1 2\n0 2 heavy\n",
            &["line 2, column 3", "--columns 1,2"],
        ),
        (
            "",
            "0 1 {'w': 1}\n0 2 {}\n",
            &["line 2", "\"w\"", "--columns 1,2"],
        ),
        ("", &late, &["line 1501, column 3", "--columns 1,2"]),
        ("", "0 1 1.234\n", &["--decimal"]),
        (
            "",
            "0 1 9007199254740993\n1 0 0.5\n",
            &["node 0", "does not fit f64"],
        ),
        ("", "0 1 1 2 3 4 5 6 7 8 9\n", &["at most 8", "--columns"]),
    ];
    let sandbox = Sandbox::new();
    for (options, content, phrases) in cases {
        sandbox.refuses(&format!("a.edges {options}"), content, phrases);
    }
    sandbox.write("a.edges", "from to weight\n0 1 2\n");
    sandbox.write("b.edges", "from to time\n1 0 2\n");
    sandbox.write("c.adjlist", "1 0\n");
    for inputs in ["a.edges b.edges", "a.edges c.adjlist", "c.adjlist a.edges"] {
        sandbox.fails(&format!("pack {inputs} -o x.hst"), 1, &["same values"]);
    }
}

#[test]
fn no_note_calls_attributes_text() {
    for content in ["0,1,{'a': 2, 'b': 3}\n", "0\t1\t{'a': 2}\n", "0\t1\t{}\n"] {
        let said = Sandbox::new().pack("a.edges", content);
        assert!(!said.contains("left out"), "{said}");
    }
    assert_says(
        &Sandbox::new().pack("a.edges", "0 1 {w: 2 }\n"),
        &["left out"],
    );
}

#[test]
#[cfg(feature = "parquet")]
fn the_seconds_of_parquet_edges_stay_seconds() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv --all-columns", "s,t,at\n0,1,2024-01-02T10:00:01\n");
    sandbox.run("unpack store.hst -o a.parquet");
    sandbox.run("pack a.parquet --format edges --columns s,t,at -o store.hst --force");
    assert_eq!(unpacked(&sandbox, ""), "0 1 2024-01-02T10:00:01");
}

#[test]
fn matrices_and_nodes_take_the_floats_that_programs_write() {
    let sandbox = Sandbox::new();
    let entries = "1 1 1.5D+02\n1 2 -0\n2 1 1e-400\n2 2 100000000000000000000000000\n";
    let banner = "%%MatrixMarket matrix coordinate real general\n2 2 4\n";
    sandbox.pack("a.mtx", [banner, entries].concat());
    assert_eq!(unpacked(&sandbox, "--name values"), "150.0 -0.0/0.0 1e+26");

    sandbox.pack("a.metis", "2 1 010 2\n1 2 2\n3 0.5 1\n");
    assert_eq!(unpacked(&sandbox, "--name node-weights"), "1.0 2.0/3.0 0.5");
}

#[test]
fn a_graph_unpacks_as_it_was_packed_unless_flags_say_otherwise() {
    let sandbox = Sandbox::new();
    let csv = "source,target,rating,time\n\"a,b\",c,0.5,7\nc,c,1.0,8\n";
    assert_says(
        &sandbox.pack("a.csv --format edges --relabel --name g", csv),
        &["g.rating"],
    );
    sandbox.run("unpack store.hst --name g -o out.csv");
    assert_eq!(sandbox.read("out.csv"), csv.as_bytes());

    sandbox.pack("a.edges --relabel", "10 20 7\n");
    for (options, expected) in [
        ("", "10 20 7"),
        ("--dense", "0 1 7"),
        ("--format edges --no-values", "10 20"),
        ("--format text-lists", "1"),
    ] {
        assert_eq!(unpacked(&sandbox, options), expected);
    }
    sandbox.run("describe store.hst --name data --unlink");
    sandbox.fails("unpack store.hst --format edges", 1, &["--ids", "--dense"]);
    assert_eq!(unpacked(&sandbox, "--format edges --ids ids"), "10 20 7");
}

#[test]
fn a_named_graph_is_read_without_its_name() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.edges --name web", "0 1 2.5\n");
    assert_eq!(sandbox.run("get store.hst 0"), "1\n");
    sandbox.pack("a.csv --all-columns", "price,price.usd\n1,2\n");
    sandbox.fails("get store.hst 0", 2, &["--name"]);
}
