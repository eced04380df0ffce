//! Text columns and dictionaries, as the writer makes them and as a forger might.

use super::super::format::block::BlockParts;
use super::super::format::column::{ColumnParts, Transform};
use super::super::format::dictionary::{Dictionary, DictionaryParts, MAX_PHRASE_LEN};
use super::super::format::fields::Span;
use super::super::format::ranges::tagged;
use super::super::format::stream::StreamParts;
use super::super::format::text::{Text, kind};
use super::*;

/// Words of a few letters each, of which some come back soon. `key_of` gives the key of a letter.
fn prose(len: usize, letters: u64, key_of: fn(u64) -> u64) -> Vec<u64> {
    let (random, mut keys) = (&mut Random::new(1), Vec::new());
    while keys.len() < len {
        if random.below(20) == 0 && keys.len() > 300 {
            let from = keys.len() - 20 - random.below(280) as usize;
            keys.extend_from_within(from..from + 20);
        } else if random.below(50) == 0 {
            keys.push(key_of(letters + random.below(9999)));
        }
        let word = &mut Random::new(skewed(random, 10));
        keys.extend((0..2 + word.below(6)).map(|_| key_of(word.below(letters))));
    }
    keys.truncate(len);
    keys
}

/// The first block of `keys`, with a dictionary that is learnt from them, and its shared models.
fn first_block(keys: &[u64], preset: Preset) -> (EncodedBlock, Vec<Vec<u8>>) {
    let settings = Settings {
        preset,
        block_len: Some(3000),
    };
    let trie = learn_if_worthwhile(&[keys], &settings, &[]).unwrap();
    let earlier = Earlier {
        trie: Some(&trie),
        ..Earlier::default()
    };
    let mut batch = encode_sequence(keys, &settings, earlier);
    let block = batch.blocks.swap_remove(0);
    let bytes_of = |&id: &usize| {
        batch
            .models
            .get(id)
            .map_or(trie.bytes(), |model| model.bytes())
            .to_vec()
    };
    let models = block.written.models.iter().map(bytes_of).collect();
    (block, models)
}

#[test]
fn every_read_of_text_gives_what_was_encoded() {
    let widths: [fn(u64) -> u64; 3] = [
        |letter| letter,
        |letter| letter << 12,
        |letter| Random::new(letter).next(),
    ];
    for (key_of, letters) in widths
        .into_iter()
        .flat_map(|key_of| [(key_of, 30), (key_of, 5000)])
    {
        for preset in [Preset::Default, Preset::Small] {
            let keys = prose(30_000, letters, key_of);
            let (EncodedBlock { written, shape, .. }, models) = first_block(&keys, preset);
            let (found, _) = assert_reads_agree(&written.bytes, shape, false, &models).unwrap();
            assert!(found == keys[..3000]);
            let encoding = with_block(&written.bytes, shape, false, &models, |block, data| {
                Summary::of(block, &data, false).encoding
            });
            assert!(encoding.unwrap().starts_with("phrases, copies, "));
        }
    }
}

#[test]
fn flipped_bits_in_text_never_panic_or_make_reads_disagree() {
    let (block, models) = first_block(&prose(20_000, 30, |letter| letter), Preset::Default);
    let (random, mut accepted) = (&mut Random::new(1), 0);
    for case in 0..400 {
        let (mut bytes, mut models) = (block.written.bytes.clone(), models.clone());
        let changed = if case % 2 == 0 {
            &mut bytes
        } else {
            &mut models[0]
        };
        let bit = skewed(random, 15) as usize % (8 * changed.len());
        changed[bit / 8] ^= 0x80 >> (bit % 8);
        accepted += usize::from(assert_reads_agree(&bytes, block.shape, false, &models).is_some());
    }
    assert!((20..380).contains(&accepted), "{accepted}");
}

/// A dictionary of the numbers 7 and 9, and of `pairs` for phrases of `len`. Ranks follow that order.
fn dictionary(len: usize, pairs: &[[u32; 2]]) -> Vec<u8> {
    let mut parts = DictionaryParts {
        numbers: vec![7, 9],
        pairs: Default::default(),
        lengths: vec![3; 2 + pairs.len()],
    };
    parts.pairs[len - 2] = pairs.to_vec();
    parts.write()
}

#[test]
fn a_phrase_must_be_two_shorter_terms() {
    assert!(Dictionary::parse(&dictionary(2, &[[0, 1], [1, 1]])).is_ok());
    let itself = (2, [[0, 2], [1, 1]]);
    let each_other = (4, [[2, 3], [3, 2]]);
    let too_short = (MAX_PHRASE_LEN, [[0, 1], [1, 1]]);
    let missing = (2, [[0, 1], [1, 4]]);
    for (len, pairs) in [itself, each_other, too_short, missing] {
        let fault = Dictionary::parse(&dictionary(len, &pairs)).err();
        assert_eq!(
            fault,
            Some(Fault::Damaged("a phrase is not made of two shorter terms"))
        );
    }
}

/// The keys of a block of `len` values and these tokens, in passages of 256, if it is valid.
fn decoded(len: usize, tokens: &[(u32, i64)]) -> Option<Vec<u64>> {
    let tokens = Vec::from_iter(tokens.iter().map(|&(kind, number)| tagged(kind, number)));
    let text = Text {
        passage_bits: 8,
        has_copies: true,
        has_dictionary: true,
    };
    let stream = StreamParts::packed(&tokens, Span::of(&tokens), 16);
    let mut column = ColumnParts::of_text(
        (Transform::IDENTITY, text),
        0,
        &vec![0; tokens.len()],
        stream,
        |_| 0,
    );
    column.len = len;
    let shape = Shape {
        values: len as u32,
        lists: 0,
        carried: 0,
    };
    let bytes = BlockParts::Sequence(&column).write().bytes;
    assert_reads_agree(&bytes, shape, false, &[dictionary(2, &[[0, 1]])]).map(|(keys, _)| keys)
}

#[test]
fn no_token_reaches_outside_its_passage_or_its_dictionary() {
    use kind::*;
    let (phrase, back_2) = ((TERM, 2), (ARGUMENT, 1));
    let valid = [
        phrase,
        back_2,
        (COPY, 2),
        (ARGUMENT, -8),
        (NUMBER, 5),
        (COPY, 0),
    ];
    assert_eq!(
        decoded(7, &valid).unwrap(),
        [7, 9, 7, 9, 7, (1 << 63) + 5, 7]
    );
    assert!(decoded(258, &[phrase, back_2, (COPY, 253), phrase]).is_some());

    let invalid: [(usize, &[(u32, i64)]); 9] = [
        (3, &[phrase, (COPY, 0)]),
        (3, &[phrase, (ARGUMENT, 2), (COPY, 0)]),
        (257, &[phrase, back_2, (COPY, 254)]),
        (257, &[phrase, back_2, (COPY, 252), phrase]),
        (259, &[phrase, back_2, (COPY, 253), phrase, (COPY, 0)]),
        (9, &[phrase, back_2, (COPY, 1 << 40)]),
        (3, &[phrase, back_2, (COPY, -1), (NUMBER, 0)]),
        (3, &[phrase, (TERM, 3)]),
        (3, &[phrase, (4, 0), (NUMBER, 0)]),
    ];
    for (len, tokens) in invalid {
        assert_eq!(decoded(len, tokens), None, "{tokens:?}");
    }
}
