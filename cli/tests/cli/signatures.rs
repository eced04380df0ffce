//! Content that says what it is, whatever its name says, and arrays that only seem to.

use crate::sandbox::{Sandbox, assert_says, gzip, npy, scattered, u16_bytes, u32_bytes};

const TOKENS: [u16; 3] = [50_256, 11, 22];

fn llmc(magic: u32, count: u32, tokens: &[u8]) -> Vec<u8> {
    [&u32_bytes(&[magic, 1, count])[..], &[0; 1012], tokens].concat()
}

#[test]
fn the_header_of_llmc_is_not_taken_for_tokens() {
    let sandbox = Sandbox::new();
    let file = llmc(20_240_520, 3, &u16_bytes(&TOKENS));
    for line in [
        "a.bin --type u16",
        "a.bin",
        "a.u32",
        "a",
        "a.txt --format llmc",
    ] {
        sandbox.pack(line, &file);
        assert_eq!(sandbox.sequence::<u16>("data"), TOKENS, "{line}");
    }
    sandbox.pack(
        "a.bin.gz",
        gzip(&llmc(20_240_801, 1, &u32_bytes(&[128_000]))),
    );
    assert_eq!(sandbox.sequence::<u32>("data"), [128_000]);
    sandbox.refuses("a.bin", llmc(20_240_520, 4, &[0; 6]), &["3 of 4"]);
    sandbox.refuses("a.bin", llmc(20_240_520, 2, &[0; 6]), &["more follows"]);
    sandbox.refuses("a.bin --format llmc", [0; 2000], &["header of llm.c"]);
}

#[test]
fn the_header_of_litgpt_is_not_taken_for_tokens() {
    let litgpt = |code: u8, count: u64, tokens: &[u8]| {
        [
            b"LITPKDS",
            &1u64.to_le_bytes()[..],
            &[code],
            &count.to_le_bytes(),
            tokens,
        ]
        .concat()
    };
    let sandbox = Sandbox::new();
    let wide = u32_bytes(&TOKENS.map(u32::from));
    for (line, file) in [
        ("a.bin", litgpt(8, 3, &u16_bytes(&TOKENS))),
        ("a.bin --type u16", litgpt(4, 3, &wide)),
    ] {
        sandbox.pack(line, file);
        assert_eq!(sandbox.sequence::<u16>("data"), TOKENS, "{line}");
    }
    sandbox.refuses("a.bin", litgpt(4, u64::MAX, &wide), &["cut off after 3"]);
    sandbox.refuses("a.bin", litgpt(4, 2, &wide), &["more follows"]);
    sandbox.refuses("a.bin", litgpt(9, 3, &wide), &["type 9"]);
    sandbox.refuses("a.bin", b"LITPKDS\x01", &["header"]);
}

#[test]
fn a_name_may_say_that_a_file_is_no_bare_array() {
    let sandbox = Sandbox::new();
    for (name, kind) in [
        ("a.bin.br", "Brotli"),
        ("a.lzma", "LZMA"),
        ("a.Z", "compress"),
        ("a.ivecs", "vectors"),
    ] {
        let line = format!("{name} --type u16");
        sandbox.refuses(&line, u16_bytes(&TOKENS), &[kind, "--format raw"]);
        sandbox.pack(&format!("{line} --format raw"), u16_bytes(&TOKENS));
        assert_eq!(sandbox.sequence::<u16>("data"), TOKENS);
    }
}

#[test]
fn a_header_counts_for_more_than_a_name() {
    let sandbox = Sandbox::new();
    let array = npy(1, "'<u2'", "False", "(3,)", &u16_bytes(&TOKENS));
    for line in ["a.bin --type u16", "a.u8", "a.csv", "a.lists"] {
        sandbox.pack(line, &array);
        assert_eq!(sandbox.sequence::<u16>("data"), TOKENS, "{line}");
    }
    sandbox.refuses("a.npy --format lists", &array, &["that of npy"]);

    let matrix = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n";
    for line in ["a.edges", "a.csv", "a.u8"] {
        sandbox.pack(line, matrix);
        assert_eq!(sandbox.lists::<u32>("data"), [vec![1], vec![]], "{line}");
    }
    sandbox.refuses("a.mtx --format edges", matrix, &["that of mtx"]);
    sandbox.pack("a.mtx --format edges --skip-lines 2", matrix);
    assert_eq!(sandbox.edges(), "1-2");
}

#[test]
fn other_kinds_of_file_are_named_and_read_only_with_format_raw() {
    let cases: [(&[u8], &str); _] = [
        (b"\x04\x22\x4d\x18\x64\x40\xa7", "LZ4"),
        (b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0", "LZMA"),
        (b"\x78\x9c\x03\0\0\0\0\x01", "zlib"),
        (b"\x1f\x9d\x90\x31", "`compress`"),
        (b"LZIP\x01\x0c", "lzip"),
        (b"\xff\x06\0\0sNaPpY", "Snappy"),
        (b"RIFF\x24\0\0\0WAVE", "WAV"),
        (
            b"\x80\x04\x95\x09\0\0\0\0\0\0\0]\x94(K\x01K\x02e.",
            "pickle",
        ),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"ARROW1\0\0", "Arrow"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (
            b"\x1c\0\0\0\0\0\0\0{\"a\":{\"data_offsets\":[0,0]}}",
            "safetensors",
        ),
        (b"\x80\x04\x95\xa0\0\0\0\0\0\0\0\x8c\x05numpy", "pickle"),
    ];
    let sandbox = Sandbox::new();
    for (bytes, kind) in cases {
        for line in ["a.bin --type u16", "a.u8", "a.mtx", "a --format lists"] {
            sandbox.refuses(line, bytes, &[kind]);
        }
        sandbox.refuses("a.tar.gz --type u16", gzip(bytes), &[kind, "--format raw"]);
        sandbox.refuses("a.mtx.gz", gzip(bytes), &[kind]);
        sandbox.pack("a.u8 --format raw", bytes);
        assert_eq!(sandbox.sequence::<u8>("data"), bytes);
    }
}

#[test]
fn an_array_may_start_with_any_short_magic_number() {
    let magic_numbers = [
        12_346,
        12_347,
        12_347 | 2 << 16,
        20_240_520,
        20_240_801,
        0x0008_8b1f,
        0xfd2f_b528,
        0x184d_2a50,
        0x184d_2204,
        0x8000_005d,
        0x0178,
        0x0003_9c78,
        0x004b_9c78,
        u32::from_le_bytes(*b"PK\x03\x04"),
        u32::from_le_bytes(*b"PAR1"),
        u32::from_le_bytes(*b"BZh9"),
        u32::MAX,
    ];
    let sandbox = Sandbox::new();
    for magic in magic_numbers {
        let tails: [Vec<u32>; 5] = [
            vec![1, 2, 3],
            (1..70_000).collect(),
            vec![0; 70_000],
            vec![magic; 300],
            scattered(3_000).map(|n| n as u32).collect(),
        ];
        for tail in tails {
            let values = [vec![magic], tail].concat();
            if [0x0008_8b1f, 0xfd2f_b528, 0x184d_2a50].contains(&magic) {
                sandbox.refuses("a.u32", u32_bytes(&values), &["--no-decompress"]);
                sandbox.pack("a.u32 --preset fast --no-decompress", u32_bytes(&values));
            } else {
                sandbox.pack("a.u32 --preset fast", u32_bytes(&values));
            }
            assert!(
                sandbox.sequence::<u32>("data") == values,
                "{:?}",
                &values[..3]
            );
        }
    }
}

#[test]
fn text_is_not_taken_for_an_array_nor_an_array_for_text() {
    let sandbox = Sandbox::new();
    sandbox.refuses("a.bin --type u16", "50256\n11\n22\n", &["decimal"]);
    sandbox.pack("a.u8", "1\n2\n");
    assert_eq!(sandbox.sequence::<u8>("data"), b"1\n2\n");
    sandbox.pack("a.u16", "1\n2\n3\n");
    assert_eq!(sandbox.sequence::<u16>("data"), [2609, 2610, 2611]);
}

/// A frame with a window of 2 MiB and no checksum, of blocks that are not compressed.
fn zstd_frame(content: &[u8]) -> Vec<u8> {
    let mut frame = b"\x28\xb5\x2f\xfd\0\x58".to_vec();
    let blocks = content.chunks(128 << 10);
    for (block, left) in blocks.clone().zip((0..blocks.len()).rev()) {
        let header = (block.len() as u32) << 3 | u32::from(left == 0);
        frame.extend([&header.to_le_bytes()[..3], block].concat());
    }
    frame
}

#[test]
fn compression_is_found_under_the_name_of_an_array() {
    let values: Vec<_> = scattered(600_000).map(|n| n as u8 % 100).collect();
    let compressed = zstd::encode_all(&values[..], 1).unwrap();
    let sandbox = Sandbox::new();
    for bytes in [
        zstd_frame(&values),
        compressed,
        gzip(&values),
        gzip(&gzip(&values)),
    ] {
        sandbox.pack("a.u8", &bytes);
        assert!(sandbox.sequence::<u8>("data") == values);
        sandbox.refuses("a.u8", &bytes[..bytes.len() / 2], &["cannot decompress"]);
    }
    let short = gzip(&values[..1000]);
    sandbox.refuses("a.u8", &short[..short.len() - 9], &["cannot decompress"]);
}

#[test]
fn compressed_files_are_judged_as_their_tools_judge_them() {
    let sandbox = Sandbox::new();
    let member = gzip(b"1\n2\n3\n");
    sandbox.pack("a.txt.gz", [&member[..], &[0; 100_000]].concat());
    assert_eq!(sandbox.sequence::<u32>("data"), [1, 2, 3]);
    let after_padding = [&member[..], &[0; 4], &member].concat();
    sandbox.refuses("a.txt.gz", after_padding, &["other bytes follow"]);

    let frame = |header: &[u8]| [b"\x28\xb5\x2f\xfd", header, b"\x21\0\x001\n2\n"].concat();
    let messages = sandbox.pack("a.txt.zst", [frame(b"\x20\x04"), frame(b"\0\0")].concat());
    assert_says(&messages, &["4 values"]);
    for (header, cause) in [
        (&b"\x20\x08"[..], "corruption"),
        (b"\x80\0\0\0\0\0", "as zstd"),
        (b"\x28\x04", "Unsupported frame parameter"),
        (b"\x21\x07\x04", "Dictionary"),
    ] {
        sandbox.refuses("a.txt.zst", frame(header), &[cause]);
    }
}

#[cfg(not(feature = "parquet"))]
#[test]
fn a_build_without_parquet_names_the_feature() {
    for line in ["a.bin --type u16", "a --format edges"] {
        Sandbox::new().refuses(line, b"PAR1\x15\x04\x15\x30", &["--features parquet"]);
    }
}
