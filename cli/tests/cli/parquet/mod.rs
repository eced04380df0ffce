//! Parquet files that are odd or damaged. Those of a real writer are tested from Python.

mod file;

use self::file::Thrift::{self, Int, Struct, Text};
use self::file::{
    BYTE_STREAM_SPLIT, DICTIONARY, OPTIONAL, PLAIN, ParquetFile, REPEATED, REQUIRED, data_page,
    dictionary_page, framed, group, leaf, levels, page, plain, runs,
};
use crate::sandbox::{Sandbox, gzip};

fn three_values() -> ParquetFile {
    ParquetFile::new(REQUIRED, 3, &[data_page(3, PLAIN, &plain(&[7, -8, 300]))])
}

/// A page of a repeated column, given the runs of its repetition and definition levels.
fn list_page(repetitions: &[(u64, u8)], definitions: &[(u64, u8)], values: &[i32]) -> Vec<u8> {
    let count = repetitions.iter().map(|&(len, _)| len as i64).sum();
    let body = [levels(repetitions), levels(definitions), plain(values)];
    data_page(count, PLAIN, &body.concat())
}

#[test]
fn a_file_is_read_from_a_pipe_and_under_any_name() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.u8", three_values().bytes());
    assert_eq!(sandbox.sequence::<i32>("data"), [7, -8, 300]);
    sandbox.pipe(
        "pack - -o store.hst --force",
        &gzip(&three_values().bytes()),
    );
    assert_eq!(sandbox.sequence::<i32>("data"), [7, -8, 300]);
    sandbox.fails("pack a.u8 --transpose -o b.hst", 2, &["--columns"]);
    sandbox.fails("pack a.u8 --format edges -o b.hst", 2, &["--columns"]);
}

#[test]
fn a_list_may_cross_pages_and_a_page_may_be_empty() {
    let pages = [
        list_page(&[(2, 0), (1, 1)], &[(1, 0), (2, 1)], &[1, 2]),
        list_page(&[], &[], &[]),
        list_page(&[(1, 1), (1, 0)], &[(2, 1)], &[3, 0]),
    ];
    let mut file = ParquetFile::new(REPEATED, 5, &pages);
    file.rows = 3;
    let sandbox = Sandbox::new();
    sandbox.pack("a.parquet", file.bytes());
    assert_eq!(sandbox.values(""), "/1 2 3/0");
    sandbox.pack("a.parquet --transpose", file.bytes());
    assert_eq!(sandbox.edges(), "0-2 1-1 2-1 3-1");
}

#[test]
fn a_list_may_be_longer_than_a_read() {
    let values = Vec::from_iter(0..50_000);
    let page = list_page(&[(1, 0), (49_998, 1), (1, 0)], &[(50_000, 1)], &values);
    let mut file = ParquetFile::new(REPEATED, 50_000, &[page]);
    file.rows = 2;
    let sandbox = Sandbox::new();
    sandbox.pack("a.parquet", file.bytes());
    assert!(sandbox.lists::<i32>("data") == [&values[..49_999], &values[49_999..]]);
}

#[test]
fn declared_sizes_are_not_believed() {
    let huge = i32::MAX.into();
    let details = [(1, 3), (2, PLAIN), (3, 3), (4, 3)];
    let with_page = |codec, page: Vec<u8>| {
        let file = ParquetFile::new(REQUIRED, 3, &[page]);
        ParquetFile { codec, ..file }.bytes()
    };
    let with_schema = |schema| {
        let file = three_values();
        ParquetFile { schema, ..file }.bytes()
    };
    let sandbox = Sandbox::new();
    for (file, cause) in [
        (
            with_page(2, page(0, 12, &details, &gzip(&[0; 1 << 20]))),
            "damaged",
        ),
        // The crate's own codec would leave the rest of these pages as zeros.
        (
            with_page(1, page(0, 12, &details, b"\x01\0\x07")),
            "damaged",
        ),
        (with_page(1, page(0, 1 << 20, &details, b"\0")), "damaged"),
        (
            with_page(1, page(0, 12, &details, b"\xff\xff\xff\xff\x0f")),
            "damaged",
        ),
        (with_page(3, page(0, 12, &details, b"\0")), "LZO"),
        (with_page(0, dictionary_page(huge, &[0; 4])), "damaged"),
        (
            with_page(0, data_page(huge, PLAIN, &[0; 12])),
            "more values",
        ),
        (with_schema(vec![group(huge)]), "damaged"),
        (framed(b"", &[0x1c; 100_000]), "damaged"),
        (
            framed(b"", b"\x19\xf1\xff\xff\xff\xff\xff\xff\xff\x7f"),
            "damaged",
        ),
        (b"PAR1\xff\xff\xff\xffPAR1".to_vec(), "damaged"),
    ] {
        sandbox.refuses("a.parquet", file, &[cause]);
    }
    for codec in [1, 2, 4, 5, 6, 7] {
        let file = with_page(codec, page(0, huge, &details, b"\0"));
        sandbox.refuses("a.parquet", file, &["a page", "--memory 2048M"]);
    }
}

#[test]
fn a_schema_past_the_limits_is_refused() {
    let with_schema = |schema: &[Vec<Thrift>]| {
        let mut file = three_values();
        file.schema = schema.concat();
        file.bytes()
    };
    let column = || leaf("a", REQUIRED, None);
    let nested = |levels| with_schema(&[vec![group(1); levels], vec![column()]]);
    let sandbox = Sandbox::new();
    sandbox.pack("a.parquet", nested(64));
    for levels in [65, 100_000] {
        sandbox.refuses("a.parquet", nested(levels), &["limit of 64 levels"]);
    }

    let element = |name, children| Struct(vec![(3, Int(REQUIRED)), (4, name), (5, children)]);
    let long_name = element(Text("x".repeat(1 << 20)), Int(5000));
    let file = with_schema(&[vec![group(1), long_name], vec![column(); 5000]]);
    sandbox.refuses("a.parquet", file, &["its schema", "--memory 10003M"]);

    // The crate would read this string's length as the number of children.
    let mistyped = element(Text("g".into()), Text("\0\0".into()));
    let file = with_schema(&[vec![mistyped, column()]]);
    sandbox.refuses("a.parquet", file, &["its footer is damaged"]);
}

#[test]
fn byte_streams_must_be_as_long_as_their_values() {
    let sandbox = Sandbox::new();
    let with_empty_list = [levels(&[(3, 0)]), levels(&[(2, 1), (1, 0)])].concat();
    for (repetition, count, levels, values) in [
        (REQUIRED, 2, vec![], "1 2"),
        (OPTIONAL, 2, levels(&[(2, 1)]), "1 2"),
        (REPEATED, 3, with_empty_list, "1/2/"),
    ] {
        let file = |len| {
            let mut streams = vec![1, 2];
            streams.resize(len, 0);
            let page = data_page(count, BYTE_STREAM_SPLIT, &[&levels[..], &streams].concat());
            ParquetFile::new(repetition, count, &[page]).bytes()
        };
        sandbox.pack("a.parquet", file(8));
        assert_eq!(sandbox.values(""), values);
        for len in [4, 7, 9, 12] {
            sandbox.refuses("a.parquet", file(len), &["a page is damaged"]);
        }
    }
}

#[test]
fn a_footer_that_would_not_fit_in_memory_is_refused() {
    let sandbox = Sandbox::new();
    let footer = framed(b"", &vec![0; 33 << 20]);
    sandbox.refuses("a.parquet --memory 1", footer, &["footer", "--memory 132M"]);
}

#[test]
fn values_that_disagree_with_the_metadata_are_refused() {
    let changed = |change: fn(&mut ParquetFile)| {
        let mut file = three_values();
        change(&mut file);
        file
    };
    let one_page = |repetition, page| ParquetFile::new(repetition, 2, &[page]);
    let with_null = [levels(&[(1, 1), (1, 0)]), plain(&[5])].concat();
    let sandbox = Sandbox::new();
    for (file, cause) in [
        (changed(|file| file.rows = 4), "ends before row 3"),
        (changed(|file| file.rows = 2), "row 2"),
        (changed(|file| file.levels = 4), "end too soon"),
        (changed(|file| file.columns = 2), "damaged"),
        (
            changed(|file| file.schema[1] = leaf("a", 0, Some(15))),
            "row 2: 300",
        ),
        (
            one_page(OPTIONAL, data_page(2, PLAIN, &with_null)),
            "row 1, counted from 0",
        ),
        (
            one_page(REPEATED, list_page(&[(2, 1)], &[(2, 1)], &[1, 2])),
            "levels",
        ),
        (
            one_page(REQUIRED, data_page(2, PLAIN, &plain(&[1]))),
            "damaged",
        ),
    ] {
        sandbox.refuses("a.parquet", file.bytes(), &[cause]);
    }
}

#[test]
fn decimals_in_bytes_of_any_length_are_integers() {
    let file = |encoding, values: &[&[u8]]| {
        let with_len = |value: &&[u8]| [&plain(&[value.len() as i32]), *value].concat();
        let (body, count) = (
            Vec::from_iter(values.iter().flat_map(with_len)),
            values.len() as i64,
        );
        let mut file = ParquetFile::new(REQUIRED, count, &[data_page(count, encoding, &body)]);
        // The type is `BYTE_ARRAY`, converted to `DECIMAL` of scale 0 and precision 38.
        let name = Text("a".into());
        let fields = [
            (1, Int(6)),
            (3, Int(REQUIRED)),
            (4, name),
            (6, Int(5)),
            (7, Int(0)),
            (8, Int(38)),
        ];
        file.schema[1] = Struct(fields.into());
        file.bytes()
    };
    let sandbox = Sandbox::new();
    sandbox.pack(
        "a.parquet",
        file(PLAIN, &[&[5], &[0, 200], &[200], &[255; 32]]),
    );
    assert_eq!(sandbox.sequence::<i64>("data"), [5, 200, -56, -1]);
    for value in [&[][..], &[1; 9], &[128; 32], &[0; 33]] {
        sandbox.refuses(
            "a.parquet",
            file(PLAIN, &[&[5], value]),
            &["row 1", "64 bits"],
        );
    }
    for delta in [6, 7] {
        sandbox.refuses("a.parquet", file(delta, &[&[5]]), &["delta encoding"]);
    }
}

#[test]
fn pandas_metadata_that_cannot_be_read_is_an_error() {
    let sandbox = Sandbox::new();
    let many = format!("{{\"columns\": [{}{{}}]}}", "{},".repeat(1 << 20));
    for (text, cause) in [("{".to_owned(), "is damaged"), (many, "--memory")] {
        let mut file = three_values();
        file.pairs = vec![Struct(vec![(1, Text("pandas".into())), (2, Text(text))])];
        sandbox.refuses("a.parquet", file.bytes(), &["pandas metadata", cause]);
    }
}

#[test]
fn a_panic_of_the_decoder_is_an_error() {
    let indexes = [vec![1], runs(&[(2, 0)])].concat();
    let file = ParquetFile::new(REQUIRED, 2, &[data_page(2, DICTIONARY, &indexes)]);
    let output = Sandbox::new().output("pack - -o a.hst", &file.bytes());
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        String::from_utf8(output.stderr).unwrap(),
        "error: standard input: column \"a\": from row 0 on: a page is damaged\n"
    );
}

#[test]
fn any_damage_to_one_byte_gives_values_or_an_error() {
    let indexes = [levels(&[(3, 1)]), vec![1], runs(&[(2, 1), (1, 0)])].concat();
    let pages = [
        dictionary_page(2, &plain(&[5, 6])),
        data_page(3, DICTIONARY, &indexes),
    ];
    let whole = ParquetFile::new(OPTIONAL, 3, &pages).bytes();
    let sandbox = Sandbox::new();
    sandbox.pack("a.parquet", &whole);
    assert_eq!(sandbox.values(""), "6 6 5");
    for at in 0..whole.len() {
        sandbox.refuses("a.parquet", &whole[..at], &[]);
        for flip in [0x01, 0xff] {
            let mut damaged = whole.clone();
            damaged[at] ^= flip;
            let output = sandbox.output("pack - --format parquet -o -", &damaged);
            assert!(matches!(output.status.code(), Some(0 | 1)), "byte {at}");
        }
    }
}
