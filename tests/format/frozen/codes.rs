//! A saved model of each representation in `huffstore::code`, and a text coded with it.

use huffstore::code::{
    self, AlphabeticCode, BitCursor, Bits, CompactCode, Lengths, MultiplicativeCode, PrefixCode,
    TableCode, TableDecoder,
};

use super::{create_if_missing, load};
use crate::shapes::Random;

const ALPHABET_LEN: usize = 300;

type Build = fn(&[u64]) -> Box<dyn PrefixCode>;

const CODES: [(&str, Build); 4] = [
    ("table", |counts| {
        Box::new(TableCode::new(
            &Lengths::huffman(counts).unwrap(),
            TableDecoder::StartTable,
        ))
    }),
    ("compact", |counts| {
        Box::new(CompactCode::new(&Lengths::huffman(counts).unwrap()))
    }),
    ("multiplicative", |counts| {
        Box::new(MultiplicativeCode::new(counts, 3.0).unwrap())
    }),
    ("alphabetic", |counts| {
        Box::new(AlphabeticCode::new(counts).unwrap())
    }),
];

/// Frequent symbols are spread over the alphabet, and some symbols never occur.
fn text() -> Vec<u32> {
    let random = &mut Random(1);
    (0..1000)
        .map(|_| (random.skewed(9) * 77 % ALPHABET_LEN as u64) as u32)
        .collect()
}

fn encode(code: &dyn PrefixCode) -> Vec<u8> {
    let mut bits = Bits::new();
    code.encode(&text(), &mut bits).unwrap();
    bits.into_bytes()
}

#[test]
fn saved_codes_keep_their_codewords() {
    for (name, _) in CODES {
        let code = code::from_bytes(&load(&format!("{name}.model"))).unwrap();
        let payload = load(&format!("{name}.payload"));
        let mut decoded = vec![0; text().len()];
        code.decode(&mut BitCursor::new(&payload), &mut decoded)
            .unwrap();
        assert_eq!(code.alphabet_len(), ALPHABET_LEN, "{name}");
        assert_eq!(decoded, text(), "{name}");
        assert_eq!(encode(&*code), payload, "{name}");
    }
}

#[test]
#[ignore = "writes into the source tree"]
fn create_missing_codes() {
    let mut counts = [0; ALPHABET_LEN];
    for symbol in text() {
        counts[symbol as usize] += 1;
    }
    for (name, build) in CODES {
        let model = format!("{name}.model");
        create_if_missing(&model, || build(&counts).to_bytes());
        create_if_missing(&format!("{name}.payload"), || {
            encode(&*code::from_bytes(&load(&model)).unwrap())
        });
    }
}
