//! Builds Parquet files field by field, so that a test can make any field wrong.

/// A value of Thrift's compact protocol.
#[derive(Clone)]
pub enum Thrift {
    Int(i64),
    Text(String),
    List(Vec<Thrift>),
    Struct(Vec<(u8, Thrift)>),
}

use Thrift::{Int, List, Struct, Text};

impl Thrift {
    fn kind(&self) -> u8 {
        match self {
            Int(_) => 5,
            Text(_) => 8,
            List(_) => 9,
            Struct(_) => 12,
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        match self {
            Int(value) => varint((value << 1 ^ value >> 63).cast_unsigned()),
            Text(text) => [varint(text.len() as u64), text.clone().into_bytes()].concat(),
            List(items) => {
                let mut bytes = vec![0xf0 | items.first().map_or(12, Self::kind)];
                bytes.extend(varint(items.len() as u64));
                bytes.extend(items.iter().flat_map(Self::bytes));
                bytes
            }
            Struct(fields) => {
                let (mut bytes, mut last_id) = (Vec::new(), 0);
                for (id, value) in fields {
                    bytes.push((id - last_id) << 4 | value.kind());
                    bytes.extend(value.bytes());
                    last_id = *id;
                }
                [bytes, vec![0]].concat()
            }
        }
    }
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    [bytes, vec![value as u8]].concat()
}

fn numbers(fields: &[(u8, i64)]) -> Vec<(u8, Thrift)> {
    fields.iter().map(|&(id, value)| (id, Int(value))).collect()
}

pub const REQUIRED: i64 = 0;
pub const OPTIONAL: i64 = 1;
pub const REPEATED: i64 = 2;
pub const PLAIN: i64 = 0;
pub const DICTIONARY: i64 = 8;
pub const BYTE_STREAM_SPLIT: i64 = 9;

pub fn group(children: i64) -> Thrift {
    Struct(vec![
        (3, Int(REQUIRED)),
        (4, Text("g".into())),
        (5, Int(children)),
    ])
}

/// A column of `INT32`.
pub fn leaf(name: &str, repetition: i64, converted_type: Option<i64>) -> Thrift {
    let mut fields = vec![(1, Int(1)), (3, Int(repetition)), (4, Text(name.into()))];
    fields.extend(converted_type.map(|code| (6, Int(code))));
    Struct(fields)
}

pub fn plain(values: &[i32]) -> Vec<u8> {
    Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()))
}

/// Runs of one small number each, as a length and that number.
pub fn runs(runs: &[(u64, u8)]) -> Vec<u8> {
    let run = |&(len, value): &(u64, u8)| [varint(len << 1), vec![value]].concat();
    runs.iter().flat_map(run).collect()
}

/// Levels as a data page of version 1 has them.
pub fn levels(of: &[(u64, u8)]) -> Vec<u8> {
    [plain(&[runs(of).len() as i32]), runs(of)].concat()
}

/// A page whose `body` is to decompress to `len` bytes. `details` is the header of its kind.
pub fn page(kind: i64, len: i64, details: &[(u8, i64)], body: &[u8]) -> Vec<u8> {
    let mut header = numbers(&[(1, kind), (2, len), (3, body.len() as i64)]);
    header.push((5 + kind as u8, Struct(numbers(details))));
    [&Struct(header).bytes(), body].concat()
}

pub fn data_page(count: i64, encoding: i64, body: &[u8]) -> Vec<u8> {
    let details = [(1, count), (2, encoding), (3, 3), (4, 3)];
    page(0, body.len() as i64, &details, body)
}

pub fn dictionary_page(count: i64, body: &[u8]) -> Vec<u8> {
    page(2, body.len() as i64, &[(1, count), (2, PLAIN)], body)
}

/// A file of one row group, in which all columns have the same pages.
#[derive(Clone)]
pub struct ParquetFile {
    pub schema: Vec<Thrift>,
    pub columns: usize,
    pub pages: Vec<u8>,
    pub codec: i64,
    pub levels: i64,
    pub rows: i64,
    /// The keys and values of the footer's metadata.
    pub pairs: Vec<Thrift>,
}

impl ParquetFile {
    pub fn new(repetition: i64, count: i64, pages: &[Vec<u8>]) -> Self {
        Self {
            schema: vec![group(1), leaf("a", repetition, None)],
            columns: 1,
            pages: pages.concat(),
            codec: 0,
            levels: count,
            rows: count,
            pairs: Vec::new(),
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let len = self.pages.len() as i64;
        let mut metadata = vec![(1, Int(1)), (2, List(vec![Int(PLAIN)]))];
        metadata.extend(numbers(&[
            (4, self.codec),
            (5, self.levels),
            (6, len),
            (7, len),
            (9, 4),
        ]));
        // Some writers give this offset of a dictionary where there is none.
        metadata.push((11, Int(0)));
        let chunks = vec![Struct(vec![(2, Int(4)), (3, Struct(metadata))]); self.columns];
        let row_group = Struct(vec![(1, List(chunks)), (2, Int(len)), (3, Int(self.rows))]);
        let footer = Struct(vec![
            (1, Int(1)),
            (2, List(self.schema.clone())),
            (3, Int(self.rows)),
            (4, List(vec![row_group])),
            (5, List(self.pairs.clone())),
        ]);
        framed(&self.pages, &footer.bytes())
    }
}

pub fn framed(pages: &[u8], footer: &[u8]) -> Vec<u8> {
    [
        b"PAR1",
        pages,
        footer,
        &plain(&[footer.len() as i32]),
        b"PAR1",
    ]
    .concat()
}
