//! Valid Parquet files, in each kind of page, encoding and codec.

use crate::parquet_file::Thrift::{Int, Struct, Text};
use crate::parquet_file::{
    BYTE_STREAM_SPLIT, DICTIONARY, OPTIONAL, PLAIN, ParquetFile, REPEATED, REQUIRED, data_page,
    dictionary_page, group, leaf, levels, page, plain, runs,
};
use crate::seeds::Seed;

fn seed(flags: &'static str, file: &ParquetFile, values: &[i128]) -> Seed {
    Seed::new(flags, &[("a.parquet", file.bytes())], values)
}

pub fn all() -> Vec<Seed> {
    [encodings(), codecs(), lists(), types(), durations()].concat()
}

fn encodings() -> Vec<Seed> {
    let indexes = [levels(&[(3, 1)]), vec![1, 3, 0b011]].concat();
    let pages = [
        dictionary_page(2, &plain(&[5, 6])),
        data_page(3, DICTIONARY, &indexes),
    ];
    let dictionary = ParquetFile::new(OPTIONAL, 3, &pages);
    let column = |name| leaf(name, OPTIONAL, None);
    let edges = ParquetFile {
        schema: vec![group(2), column("a"), column("b")],
        columns: 2,
        ..dictionary.clone()
    };
    let required = |encoding, body| ParquetFile::new(REQUIRED, 2, &[data_page(2, encoding, body)]);
    vec![
        seed("", &dictionary, &[6, 6, 5]),
        seed("--format edges --columns a,2", &edges, &[5, 6]),
        seed(
            "",
            &required(5, b"\x80\x01\x04\x02\x0e\x02\x01\0\0\0\x01\0\0\0"),
            &[7, 9],
        ),
        seed(
            "",
            &required(BYTE_STREAM_SPLIT, b"\x07\x09\0\0\0\0\0\0"),
            &[7, 9],
        ),
    ]
}

/// Each stream holds its four bytes as they are.
fn codecs() -> Vec<Seed> {
    let streams: [(i64, &[u8]); 6] = [
        (1, b"\x04\x0c\0\0\0\0"),
        (
            2,
            b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x01\x04\0\xfb\xff\0\0\0\0\x1c\xdf\x44\x21\x04\0\0\0",
        ),
        (4, b"\x8b\x01\x80\0\0\0\0\x03"),
        (5, b"\0\0\0\x04\0\0\0\x05\x40\0\0\0\0"),
        (6, b"\x28\xb5\x2f\xfd\x20\x04\x21\0\0\0\0\0\0"),
        (7, b"\x40\0\0\0\0"),
    ];
    let seeds = streams.map(|(codec, stream)| {
        let file = ParquetFile::new(
            REQUIRED,
            1,
            &[page(0, 4, &[(1, 1), (2, PLAIN), (3, 3), (4, 3)], stream)],
        );
        seed("", &ParquetFile { codec, ..file }, &[0])
    });
    seeds.to_vec()
}

fn lists() -> Vec<Seed> {
    let (repetitions, definitions) = ([(2, 0), (1, 1)], [(1, 0), (2, 1)]);
    let first = [levels(&repetitions), levels(&definitions), plain(&[1, 2])].concat();
    let second = [runs(&repetitions), runs(&definitions), plain(&[3, 4])].concat();
    let details = [(1, 3), (2, 1), (3, 2), (4, PLAIN), (5, 4), (6, 4)];
    let pages = [
        data_page(3, PLAIN, &first),
        page(3, second.len() as i64, &details, &second),
    ];
    let mut file = ParquetFile::new(REPEATED, 6, &pages);
    file.rows = 4;
    let list = Struct(vec![
        (3, Int(REQUIRED)),
        (4, Text("ids".into())),
        (5, Int(1)),
        (6, Int(3)),
    ]);
    file.schema.insert(1, list);
    vec![
        seed("--column ids", &file, &[1, 2, 3, 4]),
        seed("--transpose", &file, &[1, 1, 3, 3]),
    ]
}

/// A decimal, a timestamp in milliseconds, an `INT96`, a boolean and two floats.
fn types() -> Vec<Seed> {
    let typed = |physical, converted: &[(u8, i64)], words: &[i32], value| {
        let mut file = ParquetFile::new(REQUIRED, 1, &[data_page(1, PLAIN, &plain(words))]);
        let mut fields = vec![
            (1, Int(physical)),
            (3, Int(REQUIRED)),
            (4, Text("a".into())),
        ];
        fields.extend(converted.iter().map(|&(id, number)| (id, Int(number))));
        file.schema[1] = Struct(fields);
        seed("", &file, &[value])
    };
    vec![
        typed(1, &[(6, 5), (7, 0), (8, 9)], &[-7], -7),
        typed(2, &[(6, 9)], &[7, 0], 7),
        typed(3, &[], &[7, 0, 2_440_588], 7),
        typed(0, &[], &[1], 1),
        typed(4, &[], &[7], 7),
        typed(5, &[], &[7, 0], 7),
    ]
}

/// A column whose type only Arrow's schema gives.
fn durations() -> Vec<Seed> {
    let schema = "/////3AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAA\
                  BAAAAAEAAAAUAAAAEAAUAAgABgAHAAwAAAAQABAAAAAAAAESEAAAABgAAAAEAAAA\
                  AAAAAAEAAABhAAYACAAGAAYAAAAAAAAA";
    let mut file = ParquetFile::new(REQUIRED, 1, &[data_page(1, PLAIN, &plain(&[2]))]);
    file.pairs = vec![Struct(vec![
        (1, Text("ARROW:schema".into())),
        (2, Text(schema.into())),
    ])];
    vec![seed("", &file, &[2])]
}
