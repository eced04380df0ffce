//! Valid inputs in the formats of every build.

type File = (&'static str, Vec<u8>);

#[derive(Clone)]
pub struct Seed {
    pub flags: &'static str,
    pub container: Container,
    pub files: Vec<File>,
    /// Those of the main entry.
    pub values: Vec<i128>,
}

#[derive(Clone, Copy)]
pub enum Container {
    /// The first file is the input, and the others lie beside it.
    Folder,
    Zip,
}

impl Seed {
    pub fn new(flags: &'static str, files: &[File], values: &[i128]) -> Self {
        Self {
            flags,
            container: Container::Folder,
            files: files.to_vec(),
            values: values.to_vec(),
        }
    }

    fn zipped(self) -> Self {
        let container = Container::Zip;
        Self { container, ..self }
    }
}

pub fn all() -> Vec<Seed> {
    [megatron(), roaring(), arrays(), matrices()].concat()
}

/// Little-endian integers of `width` bytes.
fn integers(width: usize, values: &[i64]) -> Vec<u8> {
    let bytes = |value: &i64| value.to_le_bytes().into_iter().take(width);
    values.iter().flat_map(bytes).collect()
}

fn megatron() -> Vec<Seed> {
    let index = [
        b"MMIDIDX\0\0\x01\0\0\0\0\0\0\0\x08".to_vec(),
        integers(8, &[3, 3]),
        integers(4, &[2, 0, 1]),
        integers(8, &[0, 4, 4, 0, 1, 3]),
    ]
    .concat();
    let with_modes = ("a.idx", [&index[..], &[0, 1, 0]].concat());
    let tokens = ("a.bin", integers(2, &[7, 8, 9]));
    vec![
        Seed::new("", &[("a.idx", index), tokens.clone()], &[7, 8, 9]),
        Seed::new("", &[tokens, with_modes], &[7, 8, 9]),
    ]
}

fn roaring() -> Vec<Seed> {
    let arrays = integers(2, &[12_346, 0, 2, 0, 0, 1, 1, 0, 24, 0, 28, 0, 1, 5, 0]);
    let runs = [
        &b"\x3b\x30\0\0\x01"[..],
        &integers(2, &[0, 2, 2, 5, 1, 9, 0]),
    ]
    .concat();
    let bitset = [
        integers(2, &[12_346, 0, 1, 0, 0, 8191, 16, 0]),
        vec![1; 8192],
    ]
    .concat();
    let wide = [
        &integers(4, &[2, 0, 0])[..],
        &runs,
        &integers(4, &[1]),
        &runs,
    ]
    .concat();
    let seed = |flags, bytes, values: &[i128]| Seed::new(flags, &[("a.roaring", bytes)], values);
    let high = 1 << 32;
    vec![
        seed("", bitset, &Vec::from_iter((0..1 << 16).step_by(8))),
        seed("", wide, &[5, 6, 9, high + 5, high + 6, high + 9]),
        seed(
            "--array all",
            [&runs[..], &arrays].concat(),
            &[5, 6, 9, 1, 5, 65_536],
        ),
        seed("--array 2", [arrays, runs].concat(), &[5, 6, 9]),
    ]
}

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr':'{descr}','fortran_order':{fortran},'shape':({shape})}}");
    let length = integers(2, &[header.len() as i64]);
    [b"\x93NUMPY\x01\0", &length[..], header.as_bytes(), data].concat()
}

fn vector(values: &[i64]) -> Vec<u8> {
    npy(
        "<i8",
        "False",
        &values.len().to_string(),
        &integers(8, values),
    )
}

fn arrays() -> Vec<Seed> {
    let table = |fortran| {
        (
            "e.npy",
            npy("<i2", fortran, "2,3", &integers(2, &[0, 1, 2, 3, 4, 5])),
        )
    };
    let members = [
        table("True"),
        ("x.npy", vector(&[7])),
        ("f.npy", npy("<f4", "False", "", &[0; 4])),
    ];
    vec![
        Seed::new("--format edges", &[table("False")], &[3, 4, 5]),
        Seed::new("--format edges --relabel", &[table("True")], &[1, 3, 5]),
        Seed::new(
            "",
            &[("a.npy", npy("<f2", "False", "1", &[0, 0x3c]))],
            &[0x3f80_0000],
        ),
        Seed::new(
            "",
            &[("a.npy", npy("|b1", "False", "2", &[0, 255]))],
            &[0, 1],
        ),
        Seed::new(
            "",
            &[("a.npy", npy("<M8[ms]", "False", "1", &integers(8, &[7])))],
            &[7],
        ),
        Seed::new("--format edges --columns 3,1", &[table("True")], &[0, 1]),
        Seed::new("", &members, &[]).zipped(),
        Seed::new("--array x", &members, &[7]).zipped(),
        Seed::new("--format edges --array 1 --rows 2,1", &members, &[0, 2, 4]).zipped(),
    ]
}

fn matrices() -> Vec<Seed> {
    let matrix = |flags, layout: &str, places: [File; 2], data, values: &[i128]| {
        let format = ("format.npy", npy("|S3", "False", "", layout.as_bytes()));
        let rest = [format, ("shape.npy", vector(&[2, 3])), ("data.npy", data)];
        Seed::new(flags, &[&places[..], &rest].concat(), values).zipped()
    };
    let compressed = |starts| {
        [
            ("indices.npy", vector(&[1, 0])),
            ("indptr.npy", vector(starts)),
        ]
    };
    let coordinates = [("row.npy", vector(&[0, 1])), ("col.npy", vector(&[2, 1]))];
    let reals = [1f64, -2.0].map(f64::to_be_bytes).concat();
    let (doubles, singles) = (
        npy(">f8", "False", "2", &reals),
        npy("<f4", "False", "2", &[0; 8]),
    );
    vec![
        matrix("", "csr", compressed(&[0, 2, 2]), doubles, &[0, 1]),
        matrix(
            "--transpose",
            "csc",
            compressed(&[0, 1, 1, 2]),
            singles,
            &[1, 0],
        ),
        matrix(
            "--undirected",
            "coo",
            coordinates,
            vector(&[5, -6]),
            &[2, 1, 0],
        ),
    ]
}
