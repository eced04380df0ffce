//! Megatron's data sets, in and out.

use crate::sandbox::{STORE, Sandbox, assert_says, gzip, u16_bytes, u32_bytes};

/// The index of `u16` sequences of these lengths.
fn index(lengths: &[i32], starts: &[i64], modes: &[u8]) -> Vec<u8> {
    let mut bytes = b"MMIDIDX\0\0\x01\0\0\0\0\0\0\0\x08".to_vec();
    bytes.extend((lengths.len() as u64).to_le_bytes());
    bytes.extend((starts.len() as u64).to_le_bytes());
    bytes.extend(lengths.iter().flat_map(|length| length.to_le_bytes()));
    let mut offset = 0i64;
    for &length in lengths {
        bytes.extend(offset.to_le_bytes());
        offset += 2 * i64::from(length);
    }
    bytes.extend(starts.iter().flat_map(|start| start.to_le_bytes()));
    [&bytes, modes].concat()
}

/// A sandbox with the tokens 7, 8 and 9 in `a.bin`.
fn with_tokens() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.bin", u16_bytes(&[7, 8, 9]));
    sandbox
}

#[track_caller]
fn assert_unpacks_to(sandbox: &Sandbox, index: &[u8], tokens: &[u16]) {
    sandbox.run(&format!("unpack {STORE} -o out.idx"));
    assert_eq!(sandbox.read("out.idx"), index);
    assert_eq!(sandbox.read("out.bin"), u16_bytes(tokens));
}

#[test]
fn documents_of_any_shape_come_back() {
    let sandbox = with_tokens();
    let shapes: [&[i64]; 5] = [&[0, 1, 2, 3], &[0, 3], &[0, 0, 2, 2, 3, 3], &[0, 1], &[0]];
    for (starts, modes) in shapes
        .into_iter()
        .zip([&[][..], &[0, 255, 1]].iter().cycle())
    {
        let index = index(&[2, 0, 1], starts, modes);
        sandbox.pack("a.idx", &index);
        assert_eq!(sandbox.values(""), "7 8//9");
        assert_unpacks_to(&sandbox, &index, &[7, 8, 9]);
    }
    sandbox.write("a.bin", b"");
    sandbox.pack("a.idx", index(&[], &[0], &[]));
    assert_unpacks_to(&sandbox, &index(&[], &[0], &[]), &[]);
}

#[test]
fn either_file_may_be_named() {
    let sandbox = with_tokens();
    let tokens = sandbox.read("a.bin");
    sandbox.write("a.idx.gz", gzip(&index(&[2, 1], &[0, 2], &[])));
    for line in ["a.bin", "a.bin --type u16", "a.bin --format megatron"] {
        sandbox.pack(line, &tokens);
        assert_eq!(sandbox.lists::<u16>("data"), [vec![7, 8], vec![9]]);
    }
    sandbox.refuses(
        "a.bin --input-type u8",
        &tokens,
        &["a.idx.gz", "--format raw"],
    );
    sandbox.pack("a.bin --format raw --type u16", &tokens);
    assert_eq!(sandbox.sequence::<u16>("data"), [7, 8, 9]);
    sandbox.fails("pack a.bin a.idx.gz -o b.hst", 1, &["read already"]);

    sandbox.pack("other.idx --format text", "1\n2\n");
    assert_eq!(sandbox.sequence::<u32>("data"), [1, 2]);
    sandbox.write("other.bin", &tokens);
    sandbox.fails("pack other.bin -o b.hst", 2, &["--type"]);
    sandbox.pack("other.bin --type u16", &tokens);
    assert_eq!(sandbox.sequence::<u16>("data"), [7, 8, 9]);
}

#[test]
fn the_index_gives_the_type_of_the_tokens_and_a_flag_only_converts_them() {
    let sandbox = Sandbox::new();
    let mut of_i32 = index(&[2], &[0, 1], &[]);
    of_i32[17] = 4;
    sandbox.write("a.idx", &of_i32);
    sandbox.pack("a.bin --type u16", u32_bytes(&[7, 8]));
    assert_eq!(sandbox.lists::<u16>("data"), [[7, 8]]);
    sandbox.refuses("a.bin --type u16", u32_bytes(&[7, 70_000]), &["70000"]);

    let of_fairseq = [&of_i32[..26], &of_i32[34..46]].concat();
    let older = b"TNTIDX\0\0\x01\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0";
    for index in [&of_fairseq[..], older] {
        sandbox.write("a.idx", index);
        sandbox.refuses(
            "a.bin --type u16",
            u32_bytes(&[7, 8]),
            &["--format raw --type i32"],
        );
    }
}

#[test]
fn the_default_name_may_be_spelled_out() {
    let sandbox = with_tokens();
    sandbox.pack("a.idx", index(&[2, 1], &[0, 2], &[]));
    sandbox.run(&format!("append {STORE} a.idx --name data"));
    let joined = index(&[2, 1, 2, 1], &[0, 2, 4], &[]);
    assert_unpacks_to(&sandbox, &joined, &[7, 8, 9, 7, 8, 9]);
}

#[test]
fn advice_on_types_does_not_make_a_raw_array_of_tokens() {
    let sandbox = with_tokens();
    sandbox.write("a.idx", index(&[2, 1], &[0, 2], &[]));
    sandbox.pack("b.txt --format text-lists", "1\n");
    let append = format!("append {STORE} a.bin");
    sandbox.fails(&append, 1, &["--type u32"]);
    sandbox.run(&format!("{append} --type u32"));
    assert_eq!(sandbox.values(""), "1/7 8/9");
}

#[test]
fn shards_join_alike_in_one_pack_by_append_and_by_merge() {
    let sandbox = with_tokens();
    sandbox.write("a.idx", index(&[2, 1], &[0, 2], &[1, 2]));
    sandbox.write("b.idx", index(&[1, 1], &[0, 1, 2], &[3, 4]));
    sandbox.write("b.bin", u16_bytes(&[5, 6]));
    let joined = index(&[2, 1, 1, 1], &[0, 2, 3, 4], &[1, 2, 3, 4]);
    for lines in [
        &["pack a.idx b.bin -o store.hst"][..],
        &["pack a.idx -o store.hst --force", "append store.hst b.idx"],
        &[
            "pack a.idx -o a.hst",
            "pack b.idx -o b.hst",
            "merge a.hst b.hst -o store.hst --force --lists join",
        ],
    ] {
        lines.iter().for_each(|line| drop(sandbox.run(line)));
        assert_unpacks_to(&sandbox, &joined, &[7, 8, 9, 5, 6]);
    }
    sandbox.write("b.idx", index(&[1, 1], &[0, 2], &[]));
    sandbox.fails("append store.hst b.idx", 1, &["\"modes\"", "out of line"]);
    crate::links::unlink_all(&sandbox);
    sandbox.fails("append store.hst b.idx", 1, &["\"modes\"", "out of line"]);
    sandbox.fails("pack b.idx a.idx -o c.hst", 1, &["\"modes\""]);
    sandbox.write("b.idx", index(&[], &[0], &[]));
    sandbox.write("b.bin", b"");
    sandbox.run("pack a.idx b.idx -o store.hst --force");
    assert_eq!(sandbox.values(""), "7 8/9");
}

#[test]
fn a_list_from_another_format_is_a_document_unless_that_is_in_doubt() {
    let sandbox = with_tokens();
    sandbox.write("a.idx", index(&[2, 1], &[0, 2], &[]));
    sandbox.pack("b.txt --format text-lists --type u16 --name web", "1 2\n");
    assert_unpacks_to(&sandbox, &index(&[2], &[0, 1], &[]), &[1, 2]);
    sandbox.run("append store.hst a.idx");
    sandbox.run("unpack store.hst --name web -o out.idx");
    assert_eq!(sandbox.read("out.idx"), index(&[2, 2, 1], &[0, 1, 3], &[]));
    sandbox.run("append store.hst b.txt --format text-lists --name web");
    let line = "unpack store.hst --name web -o c.idx";
    sandbox.fails(line, 1, &["hold 3 sequences", "4 lists"]);

    sandbox.pack("a.idx", index(&[2, 1], &[0, 1, 2], &[]));
    sandbox.run("append store.hst b.txt --format text-lists");
    let joined = index(&[2, 1, 2], &[0, 1, 2, 3], &[]);
    assert_unpacks_to(&sandbox, &joined, &[7, 8, 9, 1, 2]);
}

#[test]
fn the_output_is_two_files_of_a_type_that_megatron_has() {
    let sandbox = Sandbox::new();
    sandbox.pack("a.txt --format text-lists", "70000\n");
    let printed = sandbox.pipe("unpack store.hst --format megatron -o v1.0", b"");
    assert_says(&printed.stderr, &["written as i32"]);
    assert_eq!(sandbox.read("v1.0.bin"), 70_000i32.to_le_bytes());
    assert_eq!(sandbox.read("v1.0.idx")[17], 4);
    sandbox.fails(
        "unpack store.hst -o b.idx --type u16",
        1,
        &["list 0", "70000"],
    );
    sandbox.fails("unpack store.hst -o b.idx --type u64", 2, &["no u64"]);
    sandbox.fails("unpack store.hst --format megatron", 2, &["two files"]);
    sandbox.write("c.bin", sandbox.read(STORE));
    sandbox.fails("unpack c.bin -o c.idx", 2, &["both the input"]);
}

#[test]
fn a_file_that_was_not_named_is_replaced_only_by_force() {
    let sandbox = with_tokens();
    sandbox.pack("b.txt --format text-lists --type u16", "1 2\n");
    for output in ["a.idx", "a --format megatron"] {
        let line = format!("unpack store.hst -o {output}");
        sandbox.fails(&line, 1, &["a.bin exists", "--force"]);
    }
    sandbox.write("a.idx", "the index of something else");
    sandbox.fails("unpack store.hst -o a.idx", 1, &["a.bin exists"]);
    let line = "unpack store.hst -o a.bin --format megatron --type i32";
    sandbox.fails(line, 1, &["a.idx exists", "--force"]);
    sandbox.run(&format!("{line} --force"));
    assert_eq!(sandbox.read("a.bin"), [1, 0, 0, 0, 2, 0, 0, 0]);
    // The two files are now one data set, which any of its names replaces.
    for output in ["a.idx", "a.bin --format megatron", "a --format megatron"] {
        sandbox.run(&format!("unpack store.hst -o {output}"));
    }
}

#[test]
fn an_index_is_not_left_beside_other_tokens() {
    let sandbox = with_tokens();
    sandbox.write("a.idx", index(&[2, 1], &[0, 2], &[]));
    sandbox.pack("b.txt --type u16", "1\n2\n3\n");
    let line = "unpack store.hst -o a.bin";
    sandbox.fails(line, 1, &["a.idx would stay", "remove it"]);
    sandbox.write("a.idx", "the index of something else");
    sandbox.run(line);
}

#[test]
fn files_that_disagree_are_refused() {
    let sandbox = with_tokens();
    let good = index(&[2, 1], &[0, 2], &[]);
    let with = |at: usize, byte| [&good[..at], &[byte], &good[at + 1..]].concat();
    for (index, cause) in [
        (with(9, 2), "version 2"),
        (with(17, 7), "floats"),
        (with(17, 9), "type 9"),
        (with(25, 0xff), "header counts"),
        (with(50, 2), "sequence 1 starts at byte 2"),
        (good[..20].to_vec(), "cut off"),
        ([&good[..26], &good[34..58]].concat(), "fairseq"),
        (index(&[-1, 4], &[0, 2], &[]), "length -1"),
        (
            index(&[2, 2], &[0, 2], &[]),
            "sequence 1: the input is cut off",
        ),
        (index(&[1, 1], &[0, 2], &[]), "more follows the 2 tokens"),
        (index(&[2, 1], &[1, 2], &[]), "first document"),
        (index(&[2, 1], &[], &[]), "first document"),
        (index(&[2, 1], &[0, 2, 1], &[]), "document 1 runs"),
        (index(&[2, 1], &[0, 3], &[]), "document 0 runs"),
    ] {
        sandbox.refuses("a.idx", index, &[cause]);
    }
    sandbox.refuses("alone.idx", &good, &["no .bin file"]);
    sandbox.refuses("index.bin", &good, &["no .bin file"]);
}
