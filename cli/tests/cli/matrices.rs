//! The format `mtx`.

use crate::sandbox::Sandbox;

fn mtx(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix coordinate {kind}\n% a comment\n{body}")
}

#[test]
fn a_matrix_becomes_its_rows_with_their_values_beside_them() {
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.mtx",
        mtx("INTEGER General", "3 5 3\n2 5 -7\n1 2 4\n\n2 1 9.0\n"),
    );
    assert_eq!(sandbox.lists::<u32>("data"), [vec![1], vec![0, 4], vec![]]);
    assert_eq!(
        sandbox.lists::<i64>("values"),
        [vec![4], vec![9, -7], vec![]]
    );

    sandbox.pack(
        "a.mtx --transpose --name t",
        mtx("integer general", "1 3 1\n1 2 4\n"),
    );
    assert!(sandbox.store().metadata().unwrap().is_empty());
    assert_eq!(sandbox.lists::<u32>("t"), [vec![], vec![0], vec![]]);
    assert_eq!(sandbox.lists::<i64>("t.values"), [vec![], vec![4], vec![]]);

    sandbox.pack("a.mtx", mtx("pattern general", "1 3 1\n1 2\n"));
    assert_eq!(sandbox.store().metadata().unwrap()["data.columns"], "3");

    sandbox.pack("a.mtx", mtx("integer skew-symmetric", "2 2 1\n2 1 3\n"));
    assert_eq!(sandbox.lists::<i64>("values"), [[-3], [3]]);

    sandbox.pack("a.mtx", mtx("real symmetric", "3 3 2\n1 1 0.5\n2 1 1e-3\n"));
    assert_eq!(sandbox.lists::<u32>("data"), [vec![0, 1], vec![0], vec![]]);
    assert_eq!(sandbox.values("--name values"), "0.5 0.001/0.001/");

    sandbox.pack("a.mtx", mtx("complex hermitian", "2 2 1\n2 1 3 0.5\n"));
    assert_eq!(sandbox.values("--name real"), "3.0/3.0");
    assert_eq!(sandbox.values("--name imag"), "-0.5/0.5");
}

#[test]
fn rows_and_values_never_share_an_entry() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --format text-lists --name values", "");
    sandbox.write("b.mtx", mtx("integer general", "1 1 1\n1 1 4\n"));
    sandbox.fails("append store.hst b.mtx", 1, &["\"values\"", "--name"]);
}

#[test]
fn flawed_matrices_are_refused() {
    let cases: [(&str, &str, &[&str]); 8] = [
        (
            "pattern general",
            "2 2 1\n0 1\n",
            &["line 4, column 1", "1 to 2"],
        ),
        (
            "pattern general",
            "2 2 1\n1 3\n",
            &["line 4, column 2", "1 to 2"],
        ),
        ("pattern general", "2 2 2\n1 1\n", &["1 of 2"]),
        (
            "pattern general",
            "2 2 1\n1 1\n2 2\n",
            &["line 5", "more follows"],
        ),
        (
            "pattern general",
            "18446744073709551615 1 0\n",
            &["--relabel"],
        ),
        (
            "pattern symmetric",
            "2 3 1\n1 3\n",
            &["line 4", "symmetric"],
        ),
        ("integer general", "2 2 1\n1 1 1.5\n", &["line 4, column 3"]),
        (
            "integer general",
            "2 2 2\n1 2 5\n1 2 9223372036854775807\n",
            &["row 1, column 2", "does not fit"],
        ),
    ];
    let sandbox = Sandbox::new();
    for (kind, body, phrases) in cases {
        sandbox.refuses("a.mtx", mtx(kind, body), phrases);
    }
    sandbox.refuses("a.mtx", "1 1 0\n", &["line 1", "banner"]);
}

#[test]
fn values_are_those_that_scipy_gives() {
    let sandbox = Sandbox::new();
    for (kind, body, columns, values) in [
        (
            "integer general",
            "2 2 3\n1 2 1\n1 2 1\n2 1 4\n",
            "1/0",
            "2/4",
        ),
        (
            "integer general",
            "2 2 3\n1 2 1\n2 1 4\n1 2 2\n",
            "1/0",
            "3/4",
        ),
        ("integer general", "1 2 2\n1 2 1\n1 2 -1\n", "1", "0"),
        ("integer symmetric", "2 2 2\n1 2 3\n2 1 3\n", "1/0", "6/6"),
        ("integer symmetric", "3 2 1\n2 1 5\n", "1/0/", "5/5/"),
        ("integer general more", "1 1 1\n1 1 5 % why\n", "0", "5"),
        (
            "real general",
            "2 3 3\n1 2 3\n2 1 7.0\n2 3 1e0\n",
            "1/0 2",
            "3.0/7.0 1.0",
        ),
        (
            "real general",
            "1 2 3\n1 1 0\n1 2 0.1\n1 2 0.2\n",
            "0 1",
            "0.0 0.30000000000000004",
        ),
        (
            "real skew-symmetric",
            "2 2 1\n2 1 1.500\n",
            "1/0",
            "-1.5/1.5",
        ),
        (
            "real general",
            "1 3 3\n1 1 nan\n1 2 -inf\n1 3 1e300\n",
            "0 1 2",
            "NaN -inf 1e+300",
        ),
        (
            "unsigned-integer general",
            "1 1 1\n1 1 18446744073709551615\n",
            "0",
            "18446744073709551615",
        ),
    ] {
        sandbox.pack("a.mtx", mtx(kind, body));
        assert_eq!(sandbox.values(""), columns, "{body:?}");
        assert_eq!(sandbox.values("--name values"), values, "{body:?}");
    }
}

#[test]
fn real_values_in_doubt_are_refused() {
    let sandbox = Sandbox::new();
    let matrix = |last| mtx("real general", &format!("2 2 2\n1 2 3\n2 1 {last}\n"));
    sandbox.refuses("a.mtx", matrix("1,000"), &["line 5, column 3", "--decimal"]);
    sandbox.refuses(
        "a.mtx --undirected",
        matrix("4"),
        &["row 1, column 2", "--repeats"],
    );
    sandbox.pack("a.mtx --undirected --repeats max", matrix("4"));
    assert_eq!(sandbox.values("--name values"), "4.0/4.0");
}

#[test]
fn undirected_does_not_double_a_value() {
    let sandbox = Sandbox::new();
    for (kind, body) in [
        ("integer general", "2 2 2\n1 2 5\n2 1 5\n"),
        ("integer general", "2 2 2\n1 2 2\n1 2 3\n"),
        ("integer symmetric", "2 2 1\n2 1 5\n"),
    ] {
        sandbox.pack("a.mtx --undirected", mtx(kind, body));
        assert_eq!(sandbox.values("--name values"), "5/5", "{body:?}");
    }
}

#[test]
fn the_size_may_be_a_comment_or_follow_one_like_it() {
    let sandbox = Sandbox::new();
    for (kind, body) in [
        ("pattern symmetric", "% 4 4 3\n2 1\n3 1\n4 3\n"),
        ("integer symmetric", "%4 4 3\n2 1 2\n3 1 2\n4 3 2\n"),
        ("integer symmetric", "% 4 4 4\n4 4 3\n2 1 2\n3 1 2\n4 3 2\n"),
    ] {
        sandbox.pack("a.mtx", mtx(kind, body));
        assert_eq!(sandbox.values(""), "1 2/0/0 3/2", "{body:?}");
    }
}
