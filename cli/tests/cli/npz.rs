//! NumPy's archives, and SciPy's sparse matrices in them.

use crate::sandbox::{Sandbox, assert_says, npy, u16_bytes};
use crate::zip_file::zip;

type Member = (&'static str, Vec<u8>);

fn integers(values: &[i16]) -> Vec<u8> {
    let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    npy(1, "'<i2'", "False", &format!("({},)", values.len()), &bytes)
}

fn reals(values: &[f64]) -> Vec<u8> {
    let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    npy(1, "'<f8'", "False", &format!("({},)", values.len()), &bytes)
}

fn npz(members: &[Member]) -> Vec<u8> {
    zip(&Vec::from_iter(
        members.iter().map(|(name, bytes)| (*name, &bytes[..])),
    ))
}

fn layout(name: &str) -> Member {
    (
        "format.npy",
        npy(1, "'|S3'", "False", "()", name.as_bytes()),
    )
}

/// A matrix of 3 by 4 in CSR, with some of its members replaced or added.
fn matrix(changes: &[Member]) -> Vec<u8> {
    let mut members = vec![
        ("indices.npy", integers(&[3, 1, 0])),
        ("indptr.npy", integers(&[0, 2, 2, 3])),
        layout("csr"),
        ("shape.npy", integers(&[3, 4])),
        ("data.npy", integers(&[7, -8, 9])),
    ];
    members.retain(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    npz(&[&members, changes].concat())
}

#[test]
fn each_array_is_an_entry() {
    let sandbox = Sandbox::new();
    let file = npz(&[
        ("x.npy", integers(&[1, -2])),
        ("mean.npy", reals(&[5.0])),
        (
            "y.npy",
            npy(1, "'<u2'", "False", "(1, 2)", &u16_bytes(&[3, 4])),
        ),
        ("label.npy", layout("abc").1),
        ("README.txt", b"hello".to_vec()),
    ]);
    assert_says(
        &sandbox.pack("a.bin", &file),
        &["left out", "\"label\"", "\"README.txt\""],
    );
    assert_eq!(sandbox.sequence::<i16>("x"), [1, -2]);
    assert_eq!(sandbox.lists::<u16>("y"), [[3, 4]]);
    assert_eq!(sandbox.values("--name mean"), "5.0");
    sandbox.pack("a.npz --name p --type i64", &file);
    assert_eq!(sandbox.sequence::<i64>("p.x"), [1, -2]);
    assert_eq!(sandbox.lists::<i64>("p.y"), [[3, 4]]);
    sandbox.refuses(
        "a.npz --type u8",
        &file,
        &["array \"x\"", "-2 does not fit"],
    );

    for array in ["x", "1"] {
        sandbox.pack(&format!("a.npz --array {array} --name p"), &file);
        assert_eq!(sandbox.sequence::<i16>("p"), [1, -2]);
    }
    sandbox.refuses("a.npz --array z", &file, &["no array \"z\"", "\"y\""]);
    sandbox.refuses("a.npz --array label", &file, &["dtype"]);
    sandbox.refuses("a.npz --format edges", &file, &["--array"]);
    sandbox.pack("a.npz --format edges --array y", &file);
    assert_eq!(sandbox.edges(), "3-4");
    sandbox.fails("codes a.npz", 1, &["--array"]);
    sandbox.fails("pack a.npz --transpose -o b.hst", 2, &["--format edges"]);

    sandbox.pack("a.npz", npz(&[("a.md", vec![]), ("x.npy", integers(&[5]))]));
    assert_eq!(sandbox.sequence::<i16>("x"), [5]);
}

#[test]
fn nothing_that_may_hold_numbers_is_left_out_unasked() {
    let sandbox = Sandbox::new();
    let flags = ("x.npy", npy(1, "'|b1'", "False", "(2,)", &[0, 255]));
    for dtype in ["'<c8'", "'|O'", "'<f16'", "[('a', '<i8')]", "'<m8[25us]'"] {
        let file = npz(&[
            flags.clone(),
            ("y.npy", npy(1, dtype, "False", "(0,)", &[])),
        ]);
        sandbox.refuses("a.npz", &file, &["array \"y\"", "--array"]);
        sandbox.pack("a.npz --array x", &file);
        assert_eq!(sandbox.values(""), "false true");
    }
    let file = npz(&[flags.clone(), ("y.csv", b"5\n".to_vec())]);
    sandbox.refuses("a.zip", &file, &["y.csv", "--array all", "--member"]);
    sandbox.pack("a.zip --array all", &file);
    assert_eq!(sandbox.values(""), "false true");
    sandbox.pack("a.zip --member y.csv", &file);
    assert_eq!(sandbox.values(""), "5");
    sandbox.refuses("a.npz", matrix(&[flags]), &["\"x\"", "--array all"]);
}

#[test]
fn a_faulty_archive_is_refused() {
    let sandbox = Sandbox::new();
    let one = integers(&[1]);
    let whole = npz(&[("x.npy", one.clone())]);
    let names = Vec::from_iter((0..1001).map(|number| format!("{number}.npy")));
    let too_many = Vec::from_iter(names.iter().map(|name| (name.as_str(), &one[..])));
    for (file, cause) in [
        (b"1\n2\n".to_vec(), "not a zip"),
        (npz(&[]), "no arrays"),
        (npz(&[("x.npy", layout("abc").1)]), "times in \"x\""),
        (
            npz(&[("x.npy", one.clone()), ("x.npy", one.clone())]),
            "two arrays",
        ),
        (
            npz(&[("x.npy", one.clone()), ("y.npy", vec![1])]),
            "array \"y\"",
        ),
        (npz(&[("x.npy", [&one[..], &[0]].concat())]), "more follows"),
        (whole[..whole.len() - 10].to_vec(), "cut off"),
        (zip(&too_many), "limit is 1000"),
    ] {
        sandbox.refuses("a.npz", file, &[cause]);
    }
}

#[test]
fn a_sparse_matrix_keeps_its_values_in_their_type() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.npz", matrix(&[]));
    assert_eq!(sandbox.lists::<u32>("data"), [vec![1, 3], vec![], vec![0]]);
    assert_eq!(
        sandbox.lists::<i16>("values"),
        [vec![-8, 7], vec![], vec![9]]
    );
    sandbox.pack("a.npz --array all", matrix(&[]));
    assert_eq!(sandbox.sequence::<i16>("indptr"), [0, 2, 2, 3]);

    sandbox.pack("a.npz", matrix(&[("data.npy", reals(&[0.0, -0.0, 0.25]))]));
    assert_eq!(sandbox.values("--name values"), "-0.0 0.0//0.25");

    let places = [("row.npy", [0, 0, 0]), ("col.npy", [1, 2, 1])];
    let [rows, columns] = places.map(|(name, places)| (name, integers(&places)));
    let singles = [0.1f32, 7.0, 0.2, 1.0, 2.0, 3.0]
        .map(f32::to_le_bytes)
        .concat();
    for (dtype, data, name, expected) in [
        ("'<f4'", &singles[..12], "values", "0.3 7.0//"),
        ("'<c8'", &singles, "imag", "10.0 1.0//"),
        ("'|b1'", &[1, 0, 1], "values", "true false//"),
    ] {
        let data = ("data.npy", npy(1, dtype, "False", "(3,)", data));
        sandbox.pack(
            "a.npz",
            matrix(&[layout("coo"), rows.clone(), columns.clone(), data]),
        );
        assert_eq!(sandbox.values(&format!("--name {name}")), expected);
    }
}

#[test]
fn a_matrix_whose_arrays_disagree_is_refused() {
    let sandbox = Sandbox::new();
    for (change, cause) in [
        (
            ("indices.npy", integers(&[3, 4, 0])),
            "position 1: 4 is outside",
        ),
        (
            ("indices.npy", integers(&[3, 1, -1])),
            "position 2: -1 is outside",
        ),
        (("indices.npy", integers(&[3, 1])), "calls for [3]"),
        (("indices.npy", reals(&[3.0, 1.0, 0.0])), "not integers"),
        (("indptr.npy", integers(&[1, 2, 2, 3])), "position 0"),
        (("indptr.npy", integers(&[0, 2, 1, 3])), "less than the 2"),
        (("indptr.npy", integers(&[0, 2, 2, 2])), "ends at 2"),
        (("indptr.npy", integers(&[0, 2, 2, 4])), "position 3"),
        (("shape.npy", integers(&[3])), "two dimensions"),
        (("shape.npy", integers(&[-3, 4])), "\"shape\""),
        (layout("coo"), "\"row\": it is missing"),
        (layout("dia"), "tocsr"),
    ] {
        sandbox.refuses("a.npz", matrix(&[change]), &[cause]);
    }
    let huge = npy(1, "'<i8'", "False", "(2,)", &[0x7f; 16]);
    let places = ["row.npy", "col.npy"].map(|name| (name, integers(&[0, 1, 2])));
    let file = matrix(&[&[layout("coo"), ("shape.npy", huge)], &places[..]].concat());
    sandbox.refuses("a.npz", file, &["--relabel"]);
}
