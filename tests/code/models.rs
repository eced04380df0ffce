//! Models as bytes.

use huffstore::code::{
    self, AlphabeticCode, BitCursor, CodeError, CompactCode, Lengths, MultiplicativeCode,
    PrefixCode, TableCode, TableDecoder,
};
use proptest::prelude::*;

use crate::common::*;

/// A model of `kind` whose body is spelled as zeros and ones.
fn model(kind: u8, body: &str) -> Vec<u8> {
    let bits = body.replace(' ', "");
    let byte = |bits: &[u8]| {
        (0..8)
            .map(|at| u8::from(bits.get(at) == Some(&b'1')) << (7 - at))
            .sum::<u8>()
    };
    let body: Vec<u8> = bits.as_bytes().chunks(8).map(byte).collect();
    sealed(&[b"HSTC", &[1, kind][..], &body].concat())
}

fn sealed(content: &[u8]) -> Vec<u8> {
    [content, &crc32fast::hash(content).to_le_bytes()].concat()
}

fn sample_models() -> Vec<Vec<u8>> {
    let mut counts = zipf(70);
    counts[9] = 0;
    all_codes(&counts)
        .iter()
        .map(|code| code.to_bytes())
        .collect()
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn a_loaded_model_is_the_one_that_was_stored(
        counts in prop_oneof![counts(4, 4), counts(600, 16), counts(100, 64), (0..300usize).prop_map(|len| vec![1; len])],
    ) {
        let text = occurring(&counts);
        for code in all_codes(&counts) {
            let loaded = code::from_bytes(&code.to_bytes())?;
            prop_assert_eq!(format!("{loaded:?}"), format!("{code:?}"));
            prop_assert_eq!(loaded.to_bytes(), code.to_bytes());

            let (bits, mut decoded) = (encoded(&*code, &text), vec![0; text.len()]);
            prop_assert_eq!(spelled(&encoded(&*loaded, &text)), spelled(&bits));
            loaded.decode(&mut bits.cursor(), &mut decoded)?;
            prop_assert_eq!(&decoded, &text);
        }
    }
}

#[test]
fn the_format_is_the_documented_one() {
    let counts = [2, 0, 4, 1];
    let lengths = Lengths::huffman(&counts).unwrap();
    // One symbol without a codeword; one of length 1 and two of length 2; the tree of 2, 0, 1, 2.
    let stored_lengths = "010 1 1 0 11 0110 01";
    let table = TableCode::new(&lengths, TableDecoder::StartTable);
    assert_eq!(table.to_bytes(), model(0, &format!("010 {stored_lengths}")));
    let compact = CompactCode::new(&lengths);
    assert_eq!(
        compact.to_bytes(),
        model(1, &format!("0001011000000000 1 {stored_lengths}"))
    );
    let alphabetic = AlphabeticCode::new(&counts).unwrap();
    assert_eq!(alphabetic.to_bytes(), model(3, "0010000 1 1011 10100"));

    // 64 symbols with long codewords; one of length 1; the set {5}.
    let mut counts = [1; 64];
    counts[5] = 1000;
    let multiplicative = MultiplicativeCode::new(&counts, 4.0).unwrap();
    assert_eq!(
        multiplicative.to_bytes(),
        model(2, "0001000000000 1 0 010 1 0 0010001")
    );
    assert_eq!(
        spelled(&encoded(&multiplicative, &[5, 3])),
        "0 1000011".replace(' ', "")
    );
}

#[test]
fn any_flipped_bit_cut_or_addition_is_damage() {
    let is_damaged =
        |bytes: &[u8]| matches!(code::from_bytes(bytes), Err(CodeError::DamagedModel(_)));
    for intact in sample_models() {
        for bit in 0..8 * intact.len() {
            let mut bytes = intact.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(is_damaged(&bytes));
        }
        let content = &intact[..intact.len() - 4];
        assert!((0..intact.len()).all(|len| is_damaged(&intact[..len])));
        assert!((0..content.len()).all(|len| is_damaged(&sealed(&content[..len]))));
        assert!(is_damaged(&sealed(&[content, &[0]].concat())));
    }
}

#[test]
fn damage_under_a_matching_checksum_gives_an_error_or_a_working_code() {
    let noise: Vec<u8> = (0..=255u8).map(|byte| byte.wrapping_mul(167)).collect();
    for intact in sample_models() {
        let content = &intact[..intact.len() - 4];
        for (bit, pattern) in (48..8 * content.len()).flat_map(|bit| [(bit, 1u8), (bit, 3)]) {
            let mut bytes = content.to_vec();
            bytes[bit / 8] ^= pattern.rotate_left(bit as u32);
            let Ok(code) = code::from_bytes(&sealed(&bytes)) else {
                continue;
            };

            let mut cursor = BitCursor::new(&noise);
            let mut text: Vec<u32> =
                std::iter::from_fn(|| code.decode_one(&mut cursor).ok()).collect();
            text.extend((0..100).filter(|&symbol| code.length(symbol).is_some()));
            let mut decoded = vec![0; text.len()];
            code.decode(&mut encoded(&*code, &text).cursor(), &mut decoded)
                .unwrap();
            assert_eq!(decoded, text);
        }
    }
}

#[test]
fn a_tiny_model_cannot_claim_a_huge_table() {
    // A complete code of 2^30 codewords, all of 30 bits, needs no wavelet tree.
    let counts = format!("1 {}1 {}", "0".repeat(29), "1".repeat(30));
    let outcome = code::from_bytes(&model(0, &format!("010 1 {counts}")));
    assert_eq!(
        outcome.unwrap_err(),
        CodeError::DamagedModel("a code has too many symbols")
    );
}

#[test]
fn an_unknown_version_or_kind_is_newer() {
    for header in [b"HSTC\x02\x00", b"HSTC\x01\x04"] {
        assert_eq!(
            code::from_bytes(&sealed(header)).unwrap_err(),
            CodeError::NewerModel
        );
    }
}
