//! The formats `text` and `text-lists`, what all text shares, and telling text formats apart.

use crate::sandbox::{Sandbox, assert_says, lines, scattered};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn text_as_people_save_it_gives_the_same_store() {
    let sandbox = Sandbox::new();
    sandbox.pack("clean.txt", "5\n-1200\n70\n");
    assert_eq!(sandbox.sequence::<i64>("data"), [5, -1200, 70]);
    let clean = sandbox.read("store.hst");
    let saved: [&[u8]; 14] = [
        b"\xef\xbb\xbf5\n-1200\n70\n",
        &utf16("\u{feff}5\r\n-1200\r\n70\r\n", u16::to_le_bytes),
        &utf16("\u{feff}5\n-1200\n70", u16::to_be_bytes),
        b"n\n5\n\xef\xbb\xbfn\n-1200\n70\n",
        b"5\r-1200\r70\r",
        b"5\r\n-1200\n70",
        b"\n  5 \n \t\n-1200\t\n70\n\n\n",
        b"Gr\xf6\xdfe\n5\n-1\xc2\xa0200\n70\n",
        b"Readings of May\n\nlevel\n5\n-1200\n70\n",
        b"# made by hand\n5\n% also a comment\n-1200\n70\n",
        b"5.0\n-1.2e3\n7.000000000000000000e+01\n",
        b"5.0\n-1,200\n+70\n",
        b"5,00\n-1.200\n70\n",
        b"\"5\"\n\"-1200\"\n\"70\"\n",
    ];
    for content in saved {
        sandbox.pack("saved.TXT", content);
        assert!(
            sandbox.read("store.hst") == clean,
            "{}",
            content.escape_ascii()
        );
    }
}

#[test]
fn line_numbers_hold_where_a_line_end_straddles_two_reads() {
    let sandbox = Sandbox::new();
    for padding in ["", " ", "  "] {
        let text = format!("{padding}{}x\r\n", "1\r\n".repeat(50_000));
        sandbox.refuses("a.txt", text, &["line 50001,"]);
    }
}

#[test]
fn the_type_is_inferred_from_the_last_value_of_standard_input() {
    let sandbox = Sandbox::new();
    let pack = |text: &str| sandbox.pipe("pack - -o store.hst --force", text.as_bytes());
    pack("0\n4294967295\n");
    assert_eq!(sandbox.sequence::<u32>("data"), [0, u32::MAX]);
    pack("1\n18446744073709551615\n");
    assert_eq!(sandbox.sequence::<u64>("data"), [1, u64::MAX]);

    // Enough for the values to wait on disk.
    let values: Vec<_> = scattered(600_000)
        .map(|n| (n >> 24) as i64)
        .chain([i64::MIN])
        .collect();
    pack(&lines(&values));
    assert!(sandbox.sequence::<i64>("data") == values);
}

#[test]
fn no_value_is_rounded_wrapped_or_dropped() {
    let cases: [(&str, &[&str]); 11] = [
        (
            "1\n12.5.1\n",
            &["line 2, column 1", "12.5.1", "not a number"],
        ),
        ("NA\n1\n", &["line 1", "missing"]),
        ("12abc\n1\n", &["line 1", "--skip-lines 1"]),
        ("count\nabc\n1\n", &["line 2", "abc"]),
        ("1\n#N/A\n", &["line 2", "missing"]),
        ("1\n\"\"\n", &["line 2", "empty"]),
        ("words\n", &["line 1", "no value"]),
        ("7\n1,234\n", &["line 2", "--decimal"]),
        ("18446744073709551616\n", &["line 1", "64 bits"]),
        ("-1\n9223372036854775808\n", &["line 2", "no 64-bit type"]),
        ("9223372036854775808\n-1\n", &["line 2", "no 64-bit type"]),
    ];
    let sandbox = Sandbox::new();
    for (content, phrases) in cases {
        sandbox.refuses("a.txt", content, phrases);
    }
    sandbox.refuses("a.txt --type u8", "1\n2\0\n", &["line 2"]);
    sandbox.refuses("a.txt --type u8", "1\n256\n", &["line 2", "256", "u8"]);
    sandbox.refuses("a.txt --format text", "1\n2 3\n", &["line 2", "text-lists"]);
    sandbox.refuses(
        "a.txt --format text",
        "1".repeat(2 << 20),
        &["line 1", "1 MiB"],
    );
}

#[test]
fn flags_settle_what_is_ambiguous() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --decimal point", "7\n1,000\n");
    assert_eq!(sandbox.sequence::<u32>("data"), [7, 1000]);
    sandbox.pack("a.txt --decimal comma", "7\n1,000\n");
    assert_eq!(sandbox.sequence::<u32>("data"), [7, 1]);
    sandbox.pack("a.txt --skip-lines 1", "2024 report\n7\n");
    assert_eq!(sandbox.sequence::<u32>("data"), [7]);
    assert_says(
        &sandbox.pack("a.txt", "count\n7\n"),
        &["note", "line 1", "count"],
    );
    sandbox.refuses("a.txt --all-rows", "count\n7\n", &["line 1"]);
}

#[test]
fn an_empty_line_is_an_empty_list() {
    let sandbox = Sandbox::new();
    for content in [
        "\n3 1 2\n\n-4\n\n",
        "\r\n 3\t1  2 \r\n \r\n-4.0\r\n\r\n",
        "# lists\n\n3, 1, 2\n\n-4\n\n",
        ";;\n3;1;2\n;;\n\"-4\";;\n;;",
    ] {
        sandbox.pack("a.txt --format text-lists", content);
        let expected = [vec![], vec![3, 1, 2], vec![], vec![-4], vec![]];
        assert_eq!(sandbox.lists::<i64>("data"), expected, "{content:?}");
    }
    assert_eq!(sandbox.run("unpack store.hst"), "\n3 1 2\n\n-4\n\n");
    sandbox.pack("a.txt --format text-lists", "My lists\n1 2\n");
    assert_eq!(sandbox.lists::<u32>("data"), [[1, 2]]);
}

#[test]
fn flawed_lists_are_refused() {
    let cases: [(&str, &[&str]); 5] = [
        ("1\t\t3\n", &["line 1, column 2", "empty"]),
        ("1 2\n3 x 5\n", &["line 2, column 2", "\"x\""]),
        ("1,,3\n", &["line 1, column 2", "empty"]),
        ("1,234\n", &["--separator", "--decimal"]),
        ("Title\n\n1 2\n", &["line 1", "--skip-lines"]),
    ];
    let sandbox = Sandbox::new();
    for (content, phrases) in cases {
        sandbox.refuses("a.txt --format text-lists", content, phrases);
    }
}

#[test]
fn content_gives_the_format_only_where_one_fits() {
    let sandbox = Sandbox::new();
    for (content, format) in [
        ("", "text"),
        ("1\n\n2\n", "text"),
        ("# Nodes: 2 Edges: 1\n0 1\n", "edges"),
        ("1 2 3\n4\n5 6\n", "text-lists"),
        ("name;n\nAda;1\nBo;2\n", "csv"),
        (
            "%%matrixmarket matrix coordinate pattern general\n1 1 0\n",
            "mtx",
        ),
    ] {
        assert_says(
            &sandbox.pack("a.txt", content),
            &[&format!(" as {format} ")],
        );
    }
    let all_three = ["--format edges", "--format text-lists", "--format csv"];
    sandbox.refuses("a.txt", "0 1\n1 2\n", &all_three);
    sandbox.refuses("a.txt", "1\n2\n3 4\n", &["--format text-lists"]);
}
