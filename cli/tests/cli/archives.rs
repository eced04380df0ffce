//! tar and zip archives, and bzip2.

use std::io::Write;

use crate::sandbox::{STORE, Sandbox, assert_says, gzip, lists_bytes, u16_bytes};
use crate::zip_file::zip;

type Members<'a, 'b, 'c> = &'a [(&'b str, &'c [u8])];

const ARCHIVERS: [fn(Members) -> Vec<u8>; 3] = [tar, |members| bzip2(&tar(members)), zip];
const MATRIX: &[u8] = b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n";

fn tar(members: Members) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_one_member_that_is_data_is_read() {
    let sandbox = Sandbox::new();
    for archive in ARCHIVERS {
        let konect = archive(&[
            ("cats/README.cats", b"1 1\n"),
            ("cats/ent.cats.node.name", b"Tom\n"),
            ("cats/rel.cats.node.role", b"1\n"),
            ("cats/._out.cats", b"\0\x05"),
            ("cats/out.cats", b"% asym unweighted\n1 2\n2 0\n"),
            ("cats/meta.cats", b"name: Cats\n"),
        ]);
        let notes = sandbox.pack("download", &konect);
        assert_says(&notes, &["member \"cats/out.cats\"", "cats/meta.cats"]);
        assert_eq!(sandbox.edges(), "1-2 2-0");
        sandbox.pipe("pack - -o store.hst --force --transpose", &konect);
        assert_eq!(sandbox.edges(), "0-2 2-1");

        let with_offsets = archive(&[("g.offsets", b"\x01"), ("g.graph", b"2 1\n2\n1\n")]);
        sandbox.pack("a --format metis", with_offsets);
        assert_eq!(sandbox.edges(), "0-1 1-0");

        let compressed = gzip(&u16_bytes(&[50_256, 11]));
        let members = [("readme.html", &b"<p>"[..]), ("a.u16.gz", &compressed)];
        sandbox.pack("a.mtx", archive(&members));
        assert_eq!(sandbox.sequence::<u16>("data"), [50_256, 11]);
    }
}

#[test]
fn a_member_that_may_be_data_is_not_passed_over_for_its_name() {
    let sandbox = Sandbox::new();
    for archive in ARCHIVERS {
        for name in [
            "rel.csv",
            "ent.txt",
            "meta.bin",
            "rel.cats",
            "meta",
            "notice.txt",
            "license.csv",
            "readme_views.tsv",
            "a.json",
            "a.offsets",
            ".a.csv",
        ] {
            let (member, count) = ((name, &b"1\n"[..]), ("count.txt", &b"2\n"[..]));
            for members in [[member, count], [count, member]] {
                sandbox.refuses("a", archive(&members), &["--member", name, "count.txt"]);
            }
        }
        sandbox.refuses(
            "a",
            archive(&[("out.csv", b"1\n"), ("rel.x", b"2\n")]),
            &["--member"],
        );
        sandbox.pack(
            "a",
            archive(&[("LICENSE.txt", b""), ("rel.csv", b"1\n"), ("NOTICE", b"")]),
        );
        assert_eq!(sandbox.values(""), "1");
    }
}

#[test]
fn among_several_members_the_user_chooses() {
    let sandbox = Sandbox::new();
    for archive in ARCHIVERS {
        let bytes = archive(&[
            ("m/names.txt", b"one\ntwo\n"),
            ("m/m.mtx", MATRIX),
            ("m/ids.txt", b"5\n"),
            ("ids.txt", b"6\n"),
            ("readme.txt", b"7\n"),
        ]);
        let listed = ["--member", "\"m/names.txt\", \"m/m.mtx\", \"m/ids.txt\""];
        sandbox.refuses("a", &bytes, &listed);
        sandbox.refuses("a --member ids.txt", &bytes, &["./", "\"m/ids.txt\""]);
        sandbox.refuses("a --member x", &bytes, &["no member \"x\"", "m/m.mtx"]);
        sandbox.refuses("a --member names.txt", &bytes, &["m/names.txt", "line 2"]);
        for (member, values) in [
            ("m.mtx", "1/"),
            ("m/ids.txt", "5"),
            ("./ids.txt", "6"),
            ("readme.txt", "7"),
        ] {
            sandbox.pack(&format!("a --member {member}"), &bytes);
            assert_eq!(sandbox.values(""), values);
        }
    }
    sandbox.write("a.txt", "1\n");
    sandbox.fails("pack a.txt --member b -o b.hst", 2, &["--member is for"]);
}

#[test]
fn an_archive_without_one_plain_member_of_data_is_refused() {
    let sandbox = Sandbox::new();
    for archive in ARCHIVERS {
        let cases: [(Members, &str); 4] = [
            (&[("README", b"1\n")], "--member with one of \"README\""),
            (&[("a.txt", b"1\n"), ("a.txt", b"2\n")], "twice"),
            (&[("[Content_Types].xml", b""), ("a.bin", b"")], "csv"),
            (&[("a.tar", &tar(&[("a.txt", b"1\n")]))], "within an"),
        ];
        for (members, phrase) in cases {
            sandbox.refuses("a", archive(members), &[phrase]);
        }
    }
    let long_name = "n".repeat(1 << 20);
    sandbox.refuses("a", tar(&[(&long_name, b"1\n")]), &["limit of 1 MiB"]);
}

#[test]
fn the_files_that_go_with_a_member_are_found_in_the_archive() {
    let sandbox = Sandbox::new();
    sandbox.write("x.freqs", lists_bytes(&[vec![8, 8]]));
    let members = [
        ("x.freqs", &lists_bytes(&[vec![3, 1]])[..]),
        ("x.docs", &lists_bytes(&[vec![9], vec![2, 7]])),
    ];
    for archive in ARCHIVERS {
        sandbox.pack("a --member x.docs", archive(&members));
        assert_eq!(sandbox.lists::<u32>("docs"), [[2, 7]]);
        assert_eq!(sandbox.lists::<u32>("freqs"), [[3, 1]]);
    }
    let piped = sandbox.pipe("pack - --member x.docs -o piped.hst", &tar(&members));
    assert_says(&piped.stderr, &["in a pipe", "no .freqs"]);
}

#[test]
fn a_damaged_archive_gives_the_right_values_or_none() {
    let sandbox = Sandbox::new();
    let members: Members = &[("a.u8", b"\x01\x02\x03\x04"), ("README", b"x")];
    let check = |bytes: &[u8]| {
        let output = sandbox.output(&format!("pack - -o {STORE} --force"), bytes);
        match output.status.code() {
            Some(0) => assert_eq!(sandbox.sequence::<u8>("data"), [1, 2, 3, 4]),
            status => assert_eq!(status, Some(1), "{output:?}"),
        }
    };
    for whole in [zip(members), bzip2(&tar(members)), gzip(&tar(members))] {
        for at in (1..whole.len()).step_by(3) {
            check(&whole[..at]);
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            check(&damaged);
        }
    }
    sandbox.refuses("a.tar", &tar(members)[..514], &["a.u8", "cut off"]);
}

#[test]
fn format_raw_keeps_the_bytes_of_an_archive() {
    let sandbox = Sandbox::new();
    for archive in ARCHIVERS {
        let bytes = archive(&[("a", b"\x01\x02")]);
        sandbox.pack("a.u8 --format raw --no-decompress", &bytes);
        assert_eq!(sandbox.sequence::<u8>("data"), bytes);
        sandbox.pack("a --format raw --type u8 --member a", &bytes);
        assert_eq!(sandbox.sequence::<u8>("data"), [1, 2]);
    }
    let notes = sandbox.pack("a.u8 --format raw", tar(&[("a", b"\x01")]));
    assert_says(&notes, &["its headers too"]);
    sandbox.pack("a.u8.bz2 --format raw", bzip2(b"\x01\x02"));
    assert_eq!(sandbox.sequence::<u8>("data"), [1, 2]);
    sandbox.pack("a.bin.bz2 --format raw --type u16", bzip2(b"\x01\x02"));
    assert_eq!(sandbox.sequence::<u16>("data"), [0x0201]);
    sandbox.pack("a.u8.bz2 --format raw --type u32", bzip2(b"\x01\x02"));
    assert_eq!(sandbox.sequence::<u32>("data"), [1, 2]);
    let compressed = bzip2(b"\x01\x02\x03\x04");
    for name in ["a.bz2", "a.bin.bz2", "a.u32.bz2", "a.i8.bz2", "a"] {
        sandbox.pack(
            &format!("{name} --no-decompress --input-type u8"),
            &compressed,
        );
        assert_eq!(sandbox.sequence::<u8>("data"), compressed, "{name}");
    }
}

#[test]
fn a_raw_array_in_a_tar_archive_takes_one_pass() {
    let sandbox = Sandbox::new();
    let archive = tar(&[("tokens.bin", b"\x01\x02")]);
    let printed = sandbox.pipe("pack - --type u16 -o store.hst", &archive);
    assert!(!printed.stderr.contains("only once"), "{}", printed.stderr);
    assert_eq!(sandbox.sequence::<u16>("data"), [0x0201]);
}
