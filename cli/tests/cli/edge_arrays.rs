//! NumPy arrays as edge lists.

use crate::sandbox::{Sandbox, gzip, npy, u16_bytes};

fn array(fortran: &str, shape: &str, values: &[u16]) -> Vec<u8> {
    npy(1, "'<i2'", fortran, shape, &u16_bytes(values))
}

fn singles(shape: &str, values: &[f32]) -> Vec<u8> {
    let bytes = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    npy(1, "'<f4'", "False", shape, &bytes)
}

#[test]
fn edges_are_rows_or_columns_in_either_order_of_memory() {
    let sandbox = Sandbox::new();
    let (apart, together) = ([4, 0, 0, 1, 3, 2], [4, 1, 0, 3, 0, 2]);
    for file in [
        array("False", "(2, 3)", &apart),
        array("True", "(3, 2)", &apart),
        array("False", "(3, 2)", &together),
        array("True", "(2, 3)", &together),
    ] {
        sandbox.pack("a.npy --format edges", &file);
        assert_eq!(sandbox.edges(), "0-2 0-3 4-1");
        sandbox.pipe(
            "pack - --format edges --transpose -o store.hst --force",
            &gzip(&file),
        );
        assert_eq!(sandbox.edges(), "1-4 2-0 3-0");
        sandbox.refuses(
            "a.npy --format edges",
            &file[..file.len() - 2],
            &["cut off"],
        );
        let longer = [&file[..], b"\0\0"].concat();
        sandbox.refuses("a.npy --format edges", longer, &["more follows"]);
    }
    sandbox.pack("a.npy --format edges", array("False", "(2, 0)", &[]));
    assert_eq!(sandbox.edges(), "");
}

#[test]
fn rows_or_columns_settle_what_the_shape_does_not() {
    let sandbox = Sandbox::new();
    let square = array("False", "(2, 2)", &[0, 1, 2, 3]);
    sandbox.refuses(
        "a.npy --format edges",
        &square,
        &["--rows 1,2", "--columns 1,2"],
    );
    sandbox.pack("a.npy --format edges --rows 1,2", &square);
    assert_eq!(sandbox.edges(), "0-2 1-3");
    sandbox.pack("a.npy --format edges --columns 1,2", &square);
    assert_eq!(sandbox.edges(), "0-1 2-3");

    let wide = array("False", "(5, 3)", &Vec::from_iter(0..15));
    sandbox.refuses("a.npy --format edges", &wide, &["5 by 3"]);
    sandbox.pack("a.npy --format edges --rows 4,2", &wide);
    assert_eq!(sandbox.edges(), "9-3 10-4 11-5");
    sandbox.pack("a.npy --format edges --columns 3,1", &wide);
    assert_eq!(sandbox.edges(), "2-0 5-3 8-6 11-9 14-12");
    sandbox.refuses(
        "a.npy --format edges --columns 1,4",
        &wide,
        &["no column 4"],
    );
    sandbox.refuses("a.npy --format edges --rows 2,2", &wide, &["row 2 twice"]);
    sandbox.fails("pack a.npy --undirected -o b.hst", 2, &["--format edges"]);
    sandbox.write("a.edges", "0 1\n");
    sandbox.fails(
        "pack a.edges --rows 1,2 -o b.hst",
        2,
        &["--rows is for npy"],
    );
}

#[test]
fn further_rows_or_columns_are_values() {
    let sandbox = Sandbox::new();
    let apart = [9, 8, 7, 6, 1, 2, 3, 0, 0, 0, 0, 1];
    let together = [9, 1, 0, 8, 2, 0, 7, 3, 0, 6, 0, 1];
    for (flag, file) in [
        ("--rows", array("False", "(3, 4)", &apart)),
        ("--columns", array("True", "(4, 3)", &apart)),
        ("--columns", array("False", "(4, 3)", &together)),
        ("--rows", array("True", "(3, 4)", &together)),
    ] {
        sandbox.refuses(
            "a.npy --format edges",
            &file,
            &["--columns S,T,V", "--rows S,T,V"],
        );
        sandbox.pack(&format!("a.npy --format edges {flag} 3,2,1"), &file);
        assert_eq!(sandbox.edges(), "0-1 0-2 0-3 1-0");
        assert_eq!(
            sandbox.lists::<i16>("values")[..2],
            [vec![9, 8, 7], vec![6]]
        );
    }
    let weighted = singles("(2, 3)", &[1.0, 0.0, 0.25, 0.0, 1.0, -3.0]);
    sandbox.pack("a.npy --format edges --columns 1,2,3", weighted);
    assert_eq!(sandbox.edges(), "0-1 1-0");
    assert_eq!(sandbox.values("--name values"), "-3.0/0.25");
}

#[test]
fn what_is_no_edge_list_is_refused() {
    let sandbox = Sandbox::new();
    for (file, cause) in [
        (array("False", "(2,)", &[0, 1]), "shape is [2]"),
        (
            array("False", "(1, 2)", &[0, 65_535]),
            "edge 0: the node id -1",
        ),
        (array("False", "(2, 9000000000000000000)", &[0]), "cut off"),
        (array("True", "(2, 9000000000000000000)", &[0]), "cut off"),
        (npy(1, "'|b1'", "False", "(1, 2)", &[0; 2]), "bool values"),
        (singles("(1, 2)", &[0.0, 1.5]), "1.5 is no node id"),
        (singles("(1, 2)", &[-1.0, 1.0]), "-1 is no node id"),
        (singles("(1, 2)", &[0.0, f32::NAN]), "NaN is no node id"),
        (
            singles("(1, 2)", &[0.0, 16_777_216.0]),
            "may have been rounded",
        ),
    ] {
        sandbox.refuses("a.npy --format edges", file, &[cause]);
    }
}
