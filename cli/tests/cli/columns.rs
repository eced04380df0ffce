//! Several columns of a table, on their way into a store and out again.

use huffstore::Companion;
use serde_json::Value;

use crate::sandbox::{STORE, Sandbox, assert_says, lines};

/// More rows than a chunk or a sample has, in the spelling that `unpack` writes.
fn trips(row: impl Fn(u32) -> String) -> String {
    lines((0..9000).map(|n| {
        let (late, minute) = (n % 3 == 0, n % 60);
        format!(
            "{n},{}.25,{late},2024-05-06T07:{minute:02}:00Z{}",
            n % 7,
            row(n)
        )
    }))
}

const HEADER: &str = "id,fare,late,start";

fn names(sandbox: &Sandbox) -> Vec<String> {
    (sandbox.store().entries().map(|it| it.name().to_owned())).collect()
}

#[test]
fn a_table_comes_back_without_its_text_and_its_columns_with_nulls() {
    let sandbox = Sandbox::new();
    let tip = |n| if n == 8500 { ",Ada," } else { ",Bo,1" }.to_owned();
    let table = format!("{HEADER},who,tip\n{}", trips(tip));
    let notes = sandbox.pack("a.csv --all-columns", &table);
    assert_says(&notes, &["\"who\"", "\"tip\" is left out: line 8502"]);
    let expected = format!("{HEADER}\n{}", trips(|_| String::new()));
    let parquet = cfg!(feature = "parquet").then_some("b.parquet");
    for file in ["b.csv", "b.tsv"].into_iter().chain(parquet) {
        sandbox.run(&format!("unpack {STORE} -o {file}"));
        sandbox.run(&format!("pack {file} --all-columns -o {STORE} --force"));
        assert!(sandbox.run(&format!("unpack {STORE} --format csv")) == expected);
    }
    sandbox.refuses("a.csv --column id --column tip", table, &["line 8502"]);
}

#[test]
fn columns_stay_in_line() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv --all-columns", "gap,b,a\n1,1,0.5\n,2,1.5\n");
    let store = sandbox.store();
    let companion = &store.entry("a").unwrap().description().companion;
    assert_eq!(companion, &Some(Companion::PerValueOf("b".into())));
    let info: Value = serde_json::from_str(&sandbox.run("info store.hst --json")).unwrap();
    let entry = &info["entries"][0];
    assert_eq!([&entry["type"], &entry["per_value_of"]], ["f64", "b"]);
    assert_says(
        &sandbox.run("info store.hst"),
        &["of f64", "per value of \"b\""],
    );

    sandbox.write("b.csv", "a,b\n3,4\n");
    sandbox.write("null.csv", "a,b\n3,4\n,5\n");
    sandbox.fails(
        "append store.hst b.csv --column a --name a",
        1,
        &["\"a\"", "\"b\""],
    );
    sandbox.fails("append store.hst null.csv --all-columns", 1, &["line 3"]);
    sandbox.fails("pack b.csv null.csv --all-columns -o b.hst", 1, &["line 3"]);
    sandbox.run("append store.hst b.csv --all-columns");
    let table = sandbox.run("unpack store.hst --format csv");
    assert_eq!(table, "b,a\n1,0.5\n2,1.5\n4,3.0\n");
}

#[test]
fn the_first_input_settles_the_columns() {
    let sandbox = Sandbox::new();
    let wide_id = "1".repeat(25);
    sandbox.pack("a.csv --all-columns", format!("a,gap,id\n1,,{wide_id}\n"));
    sandbox.write("b.csv", "gap,a\n5,2\n");
    sandbox.write("empty.csv", "gap,a\n5,\n");
    sandbox.fails("append store.hst empty.csv --all-columns", 1, &["line 2"]);
    let notes = sandbox.pipe("append store.hst b.csv --all-columns", b"");
    assert_says(&notes.stderr, &["earlier rows lack them: \"gap\""]);
    assert_eq!(sandbox.run("unpack store.hst --format csv"), "a\n1\n2\n");
}

#[test]
#[cfg(feature = "parquet")]
fn columns_of_other_types_are_appended_if_no_value_changes() {
    let sandbox = Sandbox::new();
    let rows = "-2,2024-01-02T00:00:00.000\n";
    for (file, rows) in [
        ("b", &rows[1..]),
        ("negative", rows),
        ("half", "2,2024-01-02T00:00:00.5\n"),
    ] {
        sandbox.pack("a.csv --all-columns", format!("n,t\n{rows}"));
        sandbox.run(&format!("unpack {STORE} -o {file}.parquet"));
    }
    sandbox.pack("a.csv --all-columns", "n,t\n1,2024-01-01 07:30\n");
    sandbox.fails(
        "append store.hst negative.parquet --all-columns",
        1,
        &["-2", "u32"],
    );
    sandbox.fails(
        "append store.hst half.parquet --all-columns",
        1,
        &["00.500"],
    );
    sandbox.run("append store.hst b.parquet --all-columns");
    let table = sandbox.run("unpack store.hst --format csv");
    assert_eq!(table, "n,t\n1,2024-01-01T07:30:00\n2,2024-01-02T00:00:00\n");
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.csv --column z --column 1 --name t", "x,y,z\n1,2,3\n");
    assert_eq!(names(&sandbox), ["t.x", "t.z"]);
    sandbox.pack("a.csv --all-columns --type f32", "1,2\n3,4\n");
    let table = sandbox.run("unpack store.hst --format csv --column column2 --column column1");
    assert_eq!(table, "column2,column1\n2.0,1.0\n4.0,3.0\n");

    sandbox.run("append store.hst a.csv --format text-lists --name lists");
    sandbox.fails("unpack store.hst -o b.csv", 1, &["\"lists\" holds lists"]);
    sandbox.write("c.txt", "1\n");
    sandbox.run("append store.hst c.txt --name short");
    sandbox.fails("unpack store.hst -o b.csv", 2, &["\"short\" has 1 row"]);
    let table = sandbox.run("unpack store.hst --format csv --name column1");
    assert_eq!(table, "column1,column2\n1.0,2.0\n3.0,4.0\n");
    sandbox.fails("unpack store.hst --column short", 2, &["csv and parquet"]);
}

#[test]
fn doubtful_tables_are_refused() {
    let sandbox = Sandbox::new();
    let total = "who,x,y\nAda,1,0.5\nTotal,1,0.5\n";
    let late_fraction = format!("x,y\n{}0.5,0.5\n", "1,0.5\n".repeat(1100));
    for (flags, text, phrase) in [
        ("--all-columns", "a,a\n1,2\n", "two of the columns"),
        ("--all-columns", "a,b\nx,1\ny,\n", "every column"),
        ("--all-columns", total, "--total skip"),
        ("--column y", total, "--total skip"),
        ("", "x,y\n0.5,true\n", "--all-columns"),
        ("", &late_fraction, "--column"),
    ] {
        sandbox.refuses(&format!("a.csv {flags}"), text, &[phrase]);
    }
}

#[test]
fn names_are_quoted_and_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.csv --all-columns",
        "=cmd(),\"a,\"\"b\"\"\",c;@d\n1,2,3\n",
    );
    let table = sandbox.run("unpack store.hst --format csv");
    assert_eq!(table, "'=cmd(),\"a,\"\"b\"\"\",\"c;@d\"\n1,2,3\n");
}
