//! Encoding and decoding with every representation.

use huffstore::code::{BitCursor, Bits, CodeError, Lengths, MultiplicativeCode, PrefixCode};
use proptest::prelude::*;

use crate::common::*;

/// Each symbol that occurs, in a scrambled order with repeats.
fn text(counts: &[u64]) -> Vec<u32> {
    let symbols = occurring(counts);
    let scrambled = (0..2 * symbols.len()).map(|index| symbols[index * index / 3 % symbols.len()]);
    scrambled.chain(symbols.iter().copied()).collect()
}

/// The canonical codeword of each symbol, by counting up.
fn canonical_codewords(lengths: &[u8]) -> Vec<String> {
    let mut order: Vec<usize> = (0..lengths.len())
        .filter(|&symbol| lengths[symbol] > 0)
        .collect();
    order.sort_by_key(|&symbol| lengths[symbol]);
    let mut codewords = vec![String::new(); lengths.len()];
    let (mut next, mut width) = (0u64, 0);
    for symbol in order {
        next <<= usize::from(lengths[symbol]) - width;
        width = lengths[symbol].into();
        codewords[symbol] = format!("{next:0width$b}");
        next += 1;
    }
    codewords
}

/// Checks that slices of any size, and single symbols, write and read the same stream.
fn assert_round_trip(code: &dyn PrefixCode, text: &[u32]) {
    let whole = encoded(code, text);
    let lengths = text
        .iter()
        .map(|&symbol| u64::from(code.length(symbol).unwrap()));
    assert_eq!(whole.len(), lengths.sum::<u64>(), "{code:?}");
    for piece in [2, 17, usize::MAX] {
        let mut bits = Bits::new();
        text.chunks(piece)
            .for_each(|symbols| code.encode(symbols, &mut bits).unwrap());
        assert!(bits.as_bytes() == whole.as_bytes(), "{code:?}");

        let (mut cursor, mut decoded) = (whole.cursor(), vec![0; text.len()]);
        decoded
            .chunks_mut(piece)
            .for_each(|symbols| code.decode(&mut cursor, symbols).unwrap());
        assert!(decoded == text && cursor.remaining() == 0, "{code:?}");
    }
    let mut bits = Bits::new();
    for &symbol in text.iter().take(50) {
        let start = bits.len();
        code.encode_one(symbol, &mut bits).unwrap();
        let mut cursor = BitCursor::within(bits.as_bytes(), start..bits.len()).unwrap();
        assert_eq!(code.decode_one(&mut cursor), Ok(symbol));
    }
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn every_code_is_prefix_free_and_round_trips(
        counts in prop_oneof![counts(4, 4), counts(600, 16), counts(100, 64)],
    ) {
        for code in all_codes(&counts) {
            prop_assert_eq!(code.alphabet_len(), counts.len());
            assert_round_trip(&*code, &text(&counts));

            // No codeword starts another, which implies Kraft's inequality.
            let symbols = (0..counts.len() as u32).filter(|&symbol| code.length(symbol).is_some());
            let mut codewords: Vec<_> = symbols.map(|symbol| spelled(&encoded(&*code, &[symbol]))).collect();
            codewords.sort();
            prop_assert!(codewords.is_sorted_by(|a, b| !b.starts_with(a)), "{code:?}");
        }
    }

    #[test]
    fn table_and_compact_codes_write_the_canonical_stream(
        counts in prop_oneof![counts(600, 16), counts(100, 64)],
        dropped in 0..3usize,
    ) {
        // Without its first few symbols, the code is incomplete.
        let dropped = dropped.min(counts.len());
        let lengths = Lengths::huffman(&counts)?.as_slice()[dropped..].to_vec();
        let (codewords, text) = (canonical_codewords(&lengths), text(&counts[dropped..]));
        let expected: String = text.iter().map(|&symbol| &*codewords[symbol as usize]).collect();
        for code in canonical_codes(&Lengths::from_vec(lengths)?) {
            prop_assert!(spelled(&encoded(&*code, &text)) == expected, "{code:?}");
        }
    }

    #[test]
    fn arbitrary_bytes_decode_alike_in_every_representation(
        counts in counts(200, 16),
        dropped in 0..3usize,
        bytes in proptest::collection::vec(prop_oneof![any::<u8>(), Just(0xFF)], 0..80),
        wanted in 0..60usize,
    ) {
        let lengths = Lengths::huffman(&counts)?.as_slice().iter().copied().skip(dropped).collect();
        let outcomes: Vec<_> = canonical_codes(&Lengths::from_vec(lengths)?)
            .iter()
            .map(|code| {
                let (mut cursor, mut symbols) = (BitCursor::new(&bytes), vec![0; wanted]);
                let decoded = code.decode(&mut cursor, &mut symbols).map(|()| spelled(&encoded(&**code, &symbols)));
                (decoded, cursor.position())
            })
            .collect();
        prop_assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
        let stream: String = bytes.iter().map(|byte| format!("{byte:08b}")).collect();
        let (decoded, end) = &outcomes[0];
        prop_assert_eq!(decoded.as_deref().unwrap_or(""), &stream[..*end as usize]);
    }
}

#[test]
fn large_alphabets_round_trip() {
    let scattered = zipf(70_000);
    let mut ranked = scattered.clone();
    ranked.sort_unstable();
    for counts in [scattered, ranked] {
        let text = occurring(&counts);
        all_codes(&counts)
            .iter()
            .for_each(|code| assert_round_trip(&**code, &text));
    }
}

#[test]
fn the_deepest_codes_round_trip() {
    let counts = fibonacci(93);
    all_codes(&counts)
        .iter()
        .for_each(|code| assert_round_trip(&**code, &text(&counts)));
}

#[test]
fn a_symbol_without_a_codeword_is_named_and_nothing_is_written() {
    let mut counts = zipf(300);
    counts[5] = 0;
    for code in all_codes(&counts) {
        let knows_the_absent = !format!("{code:?}").starts_with("Multiplicative");
        for missing in [300, u32::MAX]
            .into_iter()
            .chain(knows_the_absent.then_some(5))
        {
            assert_eq!(code.length(missing), None);
            for before in [0, 3, 40, 2500] {
                let mut bits = encoded(&*code, &[299]);
                let text = [vec![7; before], vec![missing, 301, 7]].concat();
                let refusal = code.encode(&text, &mut bits);
                assert!(
                    matches!(refusal, Err(CodeError::NoCodeword { symbol, .. }) if symbol == missing)
                );
                assert_eq!(bits.as_bytes(), encoded(&*code, &[299]).as_bytes());
                code.encode_one(0, &mut bits).unwrap();
                assert_eq!(spelled(&bits), spelled(&encoded(&*code, &[299, 0])));
            }
        }
    }
}

#[test]
fn the_multiplicative_code_takes_absent_symbols_for_rare_ones() {
    let mut counts = zipf(3000);
    counts[5] = 0;
    assert_round_trip(&MultiplicativeCode::new(&counts, 2.0).unwrap(), &[5, 0, 5]);
}

#[test]
fn a_stream_cut_at_any_bit_is_an_error() {
    let counts = zipf(40);
    for code in all_codes(&counts) {
        for text in [vec![39, 0, 1], occurring(&counts)] {
            let bits = encoded(&*code, &text);
            for cut in 0..bits.len() {
                let bytes = &bits.as_bytes()[..cut.div_ceil(8) as usize];
                let mut cursor = BitCursor::within(bytes, 0..cut).unwrap();
                assert_eq!(
                    code.decode(&mut cursor, &mut vec![0; text.len()]),
                    Err(CodeError::CutOff)
                );
                assert_eq!(cursor.position(), 0);
            }
        }
    }
    assert_eq!(
        BitCursor::within(&[0], 0..9).unwrap_err(),
        CodeError::CutOff
    );
    let (start, end) = (5, 4);
    assert!(matches!(
        BitCursor::within(&[0], start..end),
        Err(CodeError::InvalidArgument(_))
    ));
}

#[test]
fn bits_that_start_no_codeword_are_located() {
    for code in all_codes(&[0, 9]) {
        for wanted in [5, 30] {
            let outcome = code.decode(&mut BitCursor::new(&[0b0000_1000; 4]), &mut vec![0; wanted]);
            assert!(
                matches!(outcome, Err(CodeError::InvalidCodeword { position: 4, .. })),
                "{code:?}"
            );
        }
    }
    for code in all_codes(&[]) {
        let outcome = code.decode_one(&mut BitCursor::new(&[0]));
        assert!(
            matches!(outcome, Err(CodeError::InvalidCodeword { position: 0, .. })),
            "{code:?}"
        );
    }
}

#[test]
fn bits_after_a_cursors_end_do_not_change_the_error() {
    // The codewords are 0, 100 and 101, so none starts with 11.
    for code in canonical_codes(&Lengths::from_vec(vec![1, 3, 3]).unwrap()) {
        for wanted in [7, 30] {
            let decode = |end| {
                let mut cursor = BitCursor::within(&[0b0000_0011], 0..end).unwrap();
                code.decode(&mut cursor, &mut vec![0; wanted])
            };
            assert_eq!(decode(7), Err(CodeError::CutOff), "{code:?}");
            assert!(
                matches!(
                    decode(8),
                    Err(CodeError::InvalidCodeword { position: 6, .. })
                ),
                "{code:?}"
            );
        }
    }
}
