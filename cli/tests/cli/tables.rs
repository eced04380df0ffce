//! The format `csv`.

use crate::sandbox::Sandbox;

#[test]
fn a_column_is_found_in_tables_as_people_save_them() {
    let tables: [&[u8]; 18] = [
        b"```csv\nname,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n```\n",
        b"name,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n",
        b"name\tcount\tratio\nAda\t1200\t0.5\nBo\t-7\t1.5\n",
        b"name;count;ratio\nAda;1.200;0,5\nBo;-7,0;1,5\n",
        b"name|count|ratio\nAda|1200|0.5\nBo|-7|1.5\n",
        b"name   count ratio\n\"Ada L\"  1200   0.5\nBo       -7   1.5\n",
        b"sep=:\nname:count:ratio\nAda:1200:0.5\nBo:-7:1.5\n",
        b"NAME , Count ,RATIO\r\nAda , 1200 ,0.5\r\nBo,-7,1.5",
        b"name,count,ratio\n\"Ada, \"\"A\"\"\n\n9,9\",\"1,200\",0.5\nBo,-7.0,1.5\n",
        b"name, count, ratio\n \"Ada, A\" , 1200, 0.5\nBo, -7, 1.5\n",
        b"Counts, by name\n\nname,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n",
        b"count,,\n,,\nname,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n",
        b"Exported,2024-01-02\nRows,2\nname,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n",
        b"name,count,ratio,\nAda,1200,0.5,\n\n,,,\nBo,-7,1.5,\n,,,\n",
        b"name,count,ratio\nZo\xeb,1200.0,0.5\n#Bo,-7.0,1.5\n",
        b"name,count,ratio\nAda,1200,0.5\nBo,-7,1.5\nname,count,ratio\n",
        b"name,count,ratio\n5\" disk,1200,0.5\nBo,-7,1.5\n",
        b"# name,count,ratio\nAda,1200,0.5\nBo,-7,1.5\n",
    ];
    let sandbox = Sandbox::new();
    for table in tables {
        for choice in ["--column count", "--column 2"] {
            sandbox.pack(&format!("a.csv {choice}"), table);
            let values = sandbox.sequence::<i64>("data");
            assert_eq!(values, [1200, -7], "{choice}: {}", table.escape_ascii());
        }
    }
}

#[test]
fn a_flawed_cell_is_named_with_its_line_and_column() {
    let sandbox = Sandbox::new();
    for (cell, cause) in [("NA", "missing"), ("", "empty"), ("1.234", "--decimal")] {
        for choice in ["--column n", "--column 2", ""] {
            let line = format!("a.csv {choice}");
            sandbox.refuses(
                &line,
                format!("name,n\nAda,{cell}\nBo,2\n"),
                &["line 2, column 2", cause],
            );
            let table = format!("name,n\n\"A\nda\",1\nBo,{cell}\n");
            sandbox.refuses(&line, table, &["line 4, column 2", cause]);
        }
    }
}

#[test]
fn doubt_about_rows_or_columns_is_refused() {
    let cases: [(&str, &str, &[&str]); 13] = [
        ("", "id,name,n\n1,Ada,5\n", &["\"id\"", "\"n\"", "--column"]),
        ("", "a,b\nx,y\n", &["no numbers"]),
        (
            "--column z",
            "a,b\n1,2\n",
            &["no column \"z\"", "\"a\"", "\"b\""],
        ),
        ("--column 3", "a,b\n1,3\n", &["no column \"3\""]),
        ("--column a", "a,a\n1,2\n", &["column 1", "column 2"]),
        (
            "--column b",
            "a,b\n1,2\n3,4\n5,1,234\n",
            &["line 4", "3 cells"],
        ),
        (
            "--column a",
            "a,b\nr,1,2\ns,3,4\n",
            &["line 1", "names are in doubt"],
        ),
        (
            "--column 2",
            "id,2019\n1,5\n2,6\n",
            &["line 1", "--skip-lines 1", "--all-rows"],
        ),
        (
            "--column 1",
            "n\n1,234\n5,678\n",
            &["line 2", "--separator"],
        ),
        (
            "--column 1",
            ",0,1\n0,5,7\n",
            &["column 1", "column 3", "+1"],
        ),
        ("--column n", "n\n1,234\n5,678\n", &["line 1", "in doubt"]),
        (
            "--column b",
            "a,b\nx,1\n\"y,2\nz,3\n",
            &["line 3", "not closed"],
        ),
        (
            "--column b",
            "a,b\nx,1\n\"y,2\n\"z,3\n",
            &["line 3", "closing quote"],
        ),
    ];
    let sandbox = Sandbox::new();
    for (options, table, phrases) in cases {
        sandbox.refuses(&format!("a.csv {options}"), table, phrases);
    }
}

#[test]
fn unusual_tables_are_read_with_the_right_flags() {
    let cases: [(&str, &[u8], &[u32]); 9] = [
        ("--column 2", b"1,2\n3,4\n", &[2, 4]),
        ("--column 0", b",0\n0,5\n1,6\n", &[5, 6]),
        ("--column 2019", b"id,2019\n1,5\n", &[5]),
        ("--column A", b"a,A\n1,2\n", &[2]),
        ("--column n", b"name,n\n", &[]),
        ("--decimal point", b"n\n1,234\n5\n", &[1234, 5]),
        ("--column +2", b",0,1\n0,5,7\n1,6,8\n", &[5, 6]),
        (
            "--column год --encoding windows-1251",
            b"x;\xe3\xee\xe4\n1;2\n",
            &[2],
        ),
        (
            "--column 2 --skip-lines 1 --all-rows",
            b"a,n\nx,1\nTotal,1\n",
            &[1, 1],
        ),
    ];
    let sandbox = Sandbox::new();
    for (options, table, values) in cases {
        sandbox.pack(&format!("a.tsv {options}"), table);
        assert_eq!(sandbox.sequence::<u32>("data"), values, "{options}");
    }
}
