//! The binary formats `raw`, `lists` and `npy`, and compression.

use crate::sandbox::{Sandbox, assert_says, gzip, lines, lists_bytes, npy, scattered, u32_bytes};
use huffstore::Integer;

fn check_raw<T: Integer>(least: T, greatest: T) {
    let values = [least, greatest, T::default(), greatest];
    let width = size_of::<T>();
    let bytes = values
        .map(|value| value.into().to_le_bytes()[..width].to_vec())
        .concat();
    let (sandbox, name) = (Sandbox::new(), T::TYPE);
    sandbox.pack(&format!("in.{name}"), &bytes);
    assert_eq!(sandbox.sequence::<T>("data"), values);
    sandbox.run(&format!("unpack store.hst -o out.{name}"));
    assert_eq!(sandbox.read(&format!("out.{name}")), bytes);
    assert_eq!(sandbox.run("unpack store.hst"), lines(values));
}

#[test]
fn raw_arrays_of_every_type_come_back() {
    check_raw(u8::MIN, u8::MAX);
    check_raw(u16::MIN, u16::MAX);
    check_raw(u32::MIN, u32::MAX);
    check_raw(u64::MIN, u64::MAX);
    check_raw(i8::MIN, i8::MAX);
    check_raw(i16::MIN, i16::MAX);
    check_raw(i32::MIN, i32::MAX);
    check_raw(i64::MIN, i64::MAX);
}

#[test]
fn a_bare_array_needs_its_type_and_a_whole_number_of_values() {
    let sandbox = Sandbox::new();
    sandbox.pack("train.bin --type u16", [1, 0, 0, 1]);
    assert_eq!(sandbox.sequence::<u16>("data"), [1, 256]);
    sandbox.fails("pack train.bin -o x.hst", 2, &["--type"]);
    sandbox.refuses("cut.u32", [0; 7], &["multiple of 4"]);
    sandbox.refuses("tokens.dat", [1, 0, 0, 1], &["not text", "--type"]);
    sandbox.pack("empty.I64", []);
    assert_eq!(sandbox.sequence::<i64>("data"), [0i64; 0]);
}

#[test]
fn types_convert_only_where_every_value_fits() {
    let sandbox = Sandbox::new();
    sandbox.pack("in.u32 --type i16", u32_bytes(&[7, 300]));
    assert_eq!(sandbox.sequence::<i16>("data"), [7, 300]);
    sandbox.fails(
        "pack in.u32 --type u8 -o x.hst",
        1,
        &["position 1", "300", "u8"],
    );
    sandbox.fails("unpack store.hst -o out.u8", 1, &["300", "u8"]);
    sandbox.pack("in.i8", [0xff]);
    sandbox.fails("unpack store.hst -o out.u64", 1, &["-1", "u64"]);
    sandbox.run("unpack store.hst -o out.i16");
    assert_eq!(sandbox.read("out.i16"), [0xff, 0xff]);
}

#[test]
fn empty_lists_and_lists_of_many_blocks_come_back() {
    let long: Vec<_> = (0..200_000).map(|value| value * 3).collect();
    let mut lists = vec![vec![], vec![9, 2], long.clone(), vec![], long];
    lists.extend(scattered(20_000).map(|n| vec![n as u32; n as usize % 3]));
    lists.push(vec![]);
    let sandbox = Sandbox::new();
    sandbox.pack("in.lists", lists_bytes(&lists));
    assert!(sandbox.lists::<u32>("data") == lists);
    sandbox.run("unpack store.hst -o out.lists");
    assert!(sandbox.read("out.lists") == sandbox.read("in.lists"));

    // The long lists are lines of over 1 MiB.
    let text = sandbox.run("unpack store.hst");
    sandbox.pack("in.txt --format text-lists", text);
    assert!(sandbox.lists::<u32>("data") == lists);
}

#[test]
fn a_cut_off_list_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("a.lists", u32_bytes(&[1, 5, 3, 6]), &["list 1", "1 of 3"]);
    sandbox.refuses("b.lists", u32_bytes(&[u32::MAX]), &["list 0", "cut off"]);
}

#[test]
fn npy_is_read_in_each_version_byte_order_and_layout() {
    let sandbox = Sandbox::new();
    for version in 1..=3 {
        sandbox.pack(
            "a.npy",
            npy(version, "'>i2'", "False", "(2,)", &[1, 2, 0xff, 0xfe]),
        );
        assert_eq!(sandbox.sequence::<i16>("data"), [258, -2]);
    }
    sandbox.pack("nameless", npy(1, "'|b1'", "False", "()", &[1]));
    assert_eq!(sandbox.sequence::<u8>("data"), [1]);

    let data = [1, 2, 3, 4, 5, 0xff];
    sandbox.pack("c.npy", npy(1, "'|i1'", "False", "(2, 3)", &data));
    assert_eq!(sandbox.lists::<i8>("data"), [[1, 2, 3], [4, 5, -1]]);
    sandbox.pack("f.npy", npy(1, "'|i1'", "True", "(2, 3)", &data));
    assert_eq!(sandbox.lists::<i8>("data"), [[1, 3, 5], [2, 4, -1]]);
    sandbox.pack("e.npy", npy(1, "'<u4'", "True", "(2, 0)", &[]));
    assert_eq!(sandbox.lists::<u32>("data"), [[0u32; 0]; 2]);
}

#[test]
fn npy_is_read_however_its_header_is_spelled() {
    let sandbox = Sandbox::new();
    for descr in ["'=i2'", "'i2'", "\"<h\"", "'int16'", "u'<i2'"] {
        for shape in ["(2,)", "(2L,)", "( 2 , )"] {
            sandbox.pack("a.npy", npy(1, descr, "False", shape, &[1, 0, 0xff, 0xff]));
            assert_eq!(sandbox.sequence::<i16>("data"), [1, -1], "{descr} {shape}");
        }
    }
    let header = b"\x93NUMPY\x01\0\x31\0{'shape':(1,),'fortran_order':False,'descr':'u1'}";
    sandbox.pack("a.npy", [&header[..], &[9]].concat());
    assert_eq!(sandbox.sequence::<u8>("data"), [9]);
}

#[test]
fn npy_of_more_dimensions_gives_the_rows_along_its_last_axis() {
    let sandbox = Sandbox::new();
    let data: Vec<u8> = (0..12).collect();
    let messages = sandbox.pack("a.npy", npy(1, "'|u1'", "False", "(2, 3, 2)", &data));
    assert_says(&messages, &["[2, 3, 2]"]);
    assert_eq!(sandbox.values(""), "0 1/2 3/4 5/6 7/8 9/10 11");
    sandbox.pack("a.npy", npy(1, "'|u1'", "True", "(2, 3, 2)", &data));
    assert_eq!(sandbox.values(""), "0 6/2 8/4 10/1 7/3 9/5 11");
}

#[test]
fn one_of_several_npy_arrays_is_found_behind_any_others() {
    let floats = npy(1, "'<f4'", "False", "(2, 3)", &[0; 24]);
    let file = [floats, npy(1, "'|u1'", "False", "(2,)", &[4, 5])].concat();
    let sandbox = Sandbox::new();
    sandbox.pack("a.npy --array 2", &file);
    assert_eq!(sandbox.sequence::<u8>("data"), [4, 5]);
    sandbox.refuses("a.npy --array 3", &file, &["only 2 arrays"]);
}

#[test]
fn a_bare_array_is_appended_in_its_own_type() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.bin --type u16", [1, 0]);
    sandbox.write("b.bin", u32_bytes(&[5, 70, 9]));
    sandbox.run("append store.hst b.bin --type i32");
    assert_eq!(sandbox.sequence::<u16>("data"), [1, 5, 70, 9]);
    sandbox.run("pack b.bin --input-type i32 --type u8 -o store.hst --force");
    assert_eq!(sandbox.sequence::<u8>("data"), [5, 70, 9]);
}

#[test]
fn npy_of_anything_else_is_refused_by_name() {
    let cases = [
        ("'<c8'", "(1,)", "complex"),
        ("'<m8[25us]'", "(1,)", "astype"),
        ("'|O'", "(1,)", "objects"),
        ("[('a', '<i8')]", "(1,)", "structured"),
        ("'<U2'", "(1,)", "strings"),
        ("'<u2'", "(5,)", "cut off"),
        ("'<u2'", "(3,)", "more follows"),
        ("'<u2'", "(1152921504606846976, 0)", "empty rows"),
        ("'<u2'", "(4294967296, 4294967296)", "shape"),
    ];
    let sandbox = Sandbox::new();
    for (descr, shape, phrase) in cases {
        sandbox.refuses("a.npy", npy(1, descr, "False", shape, &[0; 8]), &[phrase]);
    }
    sandbox.refuses("a.npy", b"\x93NUMPY\x02\0\xff\xff\xff\xff", &["limit"]);
}

#[test]
fn npy_is_written_with_the_shape_of_the_entry() {
    let sandbox = Sandbox::new();
    let check = |phrases: &[&str], data: &[u8]| {
        sandbox.run("unpack store.hst -o out.npy");
        let file = sandbox.read("out.npy");
        let (header, rest) = file.split_at(10 + usize::from(file[8]));
        assert_says(&String::from_utf8_lossy(header).replace(' ', ""), phrases);
        assert_eq!(rest, data);
    };
    sandbox.pack("a.i16", [1, 0, 0xff, 0xff]);
    check(&["'<i2'", "False", "(2,)"], &[1, 0, 0xff, 0xff]);
    sandbox.pack("a.txt --format text-lists --type u8", "1 2 3\n4 5 6\n");
    check(&["'|u1'", "False", "(2,3"], &[1, 2, 3, 4, 5, 6]);
    sandbox.pack("a.txt --format text-lists", "1 2 3\n4\n");
    sandbox.fails("unpack store.hst -o ragged.npy", 1, &["one length"]);
}

#[test]
fn compressed_input_is_read_to_its_last_member() {
    let zstd = |bytes: &[u8]| {
        let mut encoder = zstd::bulk::Compressor::new(1).unwrap();
        encoder.include_checksum(true).unwrap();
        encoder.compress(bytes).unwrap()
    };
    let skippable_frame = b"\x50\x2a\x4d\x18\x02\0\0\0hi".to_vec();
    let (first, second) = (u32_bytes(&[1, 2]), u32_bytes(&[3]));
    let sandbox = Sandbox::new();
    for (name, bytes) in [
        ("a.u32.gz", [gzip(&first), gzip(&second)].concat()),
        (
            "a.u32.ZST",
            [skippable_frame, zstd(&first), zstd(&second)].concat(),
        ),
        ("a.u32", gzip(&u32_bytes(&[1, 2, 3]))),
        ("a", zstd(b"1\n2\n3\n")),
    ] {
        sandbox.pack(name, bytes);
        assert_eq!(sandbox.sequence::<u32>("data"), [1, 2, 3], "{name}");
    }
    for (name, mut bytes) in [("b.u32.gz", gzip(&first)), ("b.u32.zst", zstd(&first))] {
        *bytes.last_mut().unwrap() ^= 1;
        sandbox.refuses(name, &bytes, &["cannot decompress"]);
        sandbox.refuses(name, &bytes[..bytes.len() - 6], &["cannot decompress"]);
    }
    sandbox.refuses("c.u32.xz", b"\xfd7zXZ\0\0\0", &["as xz", "cut off"]);
}

#[test]
fn an_array_may_start_as_a_compressed_file_does() {
    let sandbox = Sandbox::new();
    let values = [0x0008_8b1f, 7, 8, 9];
    sandbox.refuses("a.u32", u32_bytes(&values), &["as gzip", "--no-decompress"]);
    sandbox.pack("a.u32 --no-decompress", u32_bytes(&values));
    assert_eq!(sandbox.sequence::<u32>("data"), values);
    let compressed = gzip(&u32_bytes(&values));
    sandbox.refuses("a.u32.gz", &compressed, &["only once", "--no-decompress"]);
    let skippable_frame = u32_bytes(&[0x184d_2a50, 4, 7]);
    sandbox.refuses("a.u32", skippable_frame, &["as zstd", "--no-decompress"]);
    sandbox.pack("a.u8 --no-decompress", gzip(b"x"));
    assert_eq!(sandbox.sequence::<u8>("data"), gzip(b"x"));
}
