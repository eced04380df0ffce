//! Values that repeat in order get phrases and copies, and others do not pay for those.

use fastrand::Rng;
use huffstore::{Error, Integer, Preset, Store, Writer, WriterOptions, merge, recover};

use crate::oracle::{assert_same, blocks, check_lists, check_sequence};
use crate::support::*;

/// Words of a `language`, of a few tokens each, with quotations of what came shortly before.
fn prose(language: u64, len: usize, seed: u64) -> Vec<u64> {
    let (rng, mut tokens) = (&mut Rng::with_seed(seed), Vec::new());
    while tokens.len() < len {
        if rng.u32(..30) == 0 && tokens.len() > 500 {
            let from = tokens.len() - rng.usize(30..500);
            tokens.extend_from_within(from..from + rng.usize(..30));
        }
        let word = &mut Rng::with_seed(language << 32 | 2000f64.powf(rng.f64()) as u64);
        tokens.extend((0..word.u32(1..6)).map(|_| word.u64(..3000)));
    }
    tokens.truncate(len);
    tokens
}

fn narrow(tokens: Vec<u64>) -> Vec<u32> {
    tokens.into_iter().map(|token| token as u32).collect()
}

/// Spreads `tokens` over all of a type.
fn spread<T: Integer>(tokens: &[u64]) -> Vec<T> {
    let bits = T::TYPE.bits();
    let value = |&token: &u64| {
        let value = i128::from(Rng::with_seed(token).u64(..) >> (64 - bits));
        T::try_from(value)
            .or(T::try_from(value - (1 << bits)))
            .ok()
            .unwrap()
    };
    tokens.iter().map(value).collect()
}

fn documents<T: Clone>(mut values: &[T]) -> Vec<Vec<T>> {
    let rng = &mut Rng::with_seed(1);
    let next = || {
        let len = (5000f64.powf(rng.f64()) as usize - 1).min(values.len());
        values
            .split_off(..len)
            .filter(|list| list.len() + values.len() > 0)
            .map(<[T]>::to_vec)
    };
    std::iter::from_fn(next).collect()
}

fn all_blocks_have(store: &Store, choice: &str) -> bool {
    (blocks(store, ENTRY).iter()).all(|block| block.encoding.contains(choice))
}

fn fast_bytes<T: Integer>(values: &[T]) -> u64 {
    store_sequence(Tuning::preset(Preset::Fast), values).file_bytes()
}

#[test]
fn text_of_every_type_is_smaller_and_reads_back() {
    fn check<T: Integer>(tokens: &[u64]) {
        let values = spread::<T>(tokens);
        let store = store_sequence(Tuning::default(), &values);
        assert!(all_blocks_have(&store, "phrases, copies"), "{:?}", T::TYPE);
        assert!(
            3 * store.file_bytes() < 2 * fast_bytes(&values),
            "{:?}",
            T::TYPE
        );
        check_sequence(&store, ENTRY, &values);

        let lists = documents(&values);
        let store = store_lists(Tuning::preset(Preset::Small), &lists);
        assert!(all_blocks_have(&store, "phrases, copies"), "{:?}", T::TYPE);
        check_lists(&store, ENTRY, &lists);
    }
    for_each_type!(check(&prose(1, 70_000, 1)));
}

#[test]
fn text_reads_back_in_blocks_of_any_length() {
    let values = narrow(prose(1, 20_000, 1));
    for block_len in [1, 100, 1024, 1025, 5000] {
        let tuning = Tuning::default().block_len(block_len);
        check_sequence(&store_sequence(tuning, &values), ENTRY, &values);
        check_lists(
            &store_lists(tuning, &documents(&values)),
            ENTRY,
            &documents(&values),
        );
    }
}

#[test]
fn periodic_values_and_periodic_steps_get_copies() {
    let rng = &mut Rng::with_seed(1);
    let period = Vec::from_iter((0..96).map(|_| rng.i64(1..5000)));
    let step = |at: usize| {
        period[at % 96]
            + if rng.u32(..100) == 0 {
                rng.i64(1..50)
            } else {
                0
            }
    };
    let steps = Vec::from_iter((0..100_000).map(step));
    let times = Vec::from_iter(steps.iter().scan(-1 << 40, |time, step| {
        *time += 60 * step;
        Some(*time)
    }));
    for values in [steps, times] {
        let store = store_sequence(Tuning::default(), &values);
        assert!(all_blocks_have(&store, "copies"));
        assert!(3 * store.file_bytes() < fast_bytes(&values));
        check_sequence(&store, ENTRY, &values);
    }
}

#[test]
fn the_same_tokens_in_no_order_get_neither() {
    let mut values = narrow(prose(1, 200_000, 1));
    Rng::with_seed(1).shuffle(&mut values);
    for preset in PRESETS {
        for block in blocks(&store_sequence(Tuning::preset(preset), &values), ENTRY) {
            assert!(!block.encoding.contains("phrases") && !block.encoding.contains("copies"));
        }
    }
}

#[test]
fn copies_are_not_taken_where_a_model_does_better() {
    // A period of wide values: each passage would spell them out again, where one model has them once.
    let period = spread::<u64>(&Vec::from_iter(0..700));
    let values = Vec::from_iter(period.iter().copied().cycle().take(15_000));
    for preset in PRESETS {
        let bytes = store_sequence(Tuning::preset(preset), &values).file_bytes();
        assert!(bytes <= fast_bytes(&values), "{preset:?}: {bytes}");
    }
}

#[test]
fn appends_use_the_dictionary_until_the_language_changes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut all) = (folder.path().join("text.hst"), Vec::new());
    Writer::create(&path).unwrap().commit().unwrap();
    // Gives the bits that a value adds to the blocks, and the bytes that the models grow by.
    let mut append = |language, len, seed| {
        let (values, before) = (
            narrow(prose(language, len, seed)),
            Store::open(&path).unwrap().space().unwrap(),
        );
        let mut writer = Writer::open(&path).unwrap();
        add_sequence(&mut writer, ENTRY, &values).unwrap();
        writer.commit().unwrap();
        all.extend(values);
        let after = Store::open(&path).unwrap().space().unwrap();
        (
            8.0 * (after.blocks - before.blocks) as f64 / len as f64,
            after.models - before.models,
        )
    };
    let (bits, dictionary) = append(1, 200_000, 1);
    for (len, seed) in [(100_000, 2), (2000, 3), (2000, 4)] {
        let (later_bits, models) = append(1, len, seed);
        assert!(
            later_bits < 1.25 * bits && models < dictionary / 4,
            "{len}: {later_bits} for {bits}, {models}"
        );
    }
    let (later_bits, models) = append(2, 200_000, 5);
    assert!(later_bits < 1.1 * bits && models > dictionary / 2);
    check_sequence(&Store::open(&path).unwrap(), ENTRY, &all);
}

#[test]
fn text_in_two_entries_gives_one_file_on_any_threads() {
    let texts = [1, 2].map(|language| narrow(prose(language, BATCH_VALUES + 50_000, 1)));
    let [one, three] = [1, 3].map(|threads| {
        write(WriterOptions::new().threads(threads), |writer| {
            for (first, second) in texts[0].chunks(100_000).zip(texts[1].chunks(100_000)) {
                add_sequence(writer, ENTRY, first)?;
                add_sequence(writer, "other", second)?;
            }
            Ok(())
        })
    });
    assert_same(&one, &three, "the files");
    let store = open(one);
    assert!(all_blocks_have(&store, "phrases"));
    assert_same(
        &store.sequence("other").unwrap().to_vec().unwrap(),
        &texts[1],
        "other",
    );
}

#[test]
fn a_dictionary_that_serves_much_has_a_spare_for_recovery() {
    let rng = &mut Rng::with_seed(1);
    let words = Vec::from_iter((0..40).map(|_| [(); 4].map(|()| rng.u32(..12))));
    let values = Vec::from_iter((0..150_000).flat_map(|_| words[rng.usize(..40)]));
    let folder = tempfile::tempdir().unwrap();
    let [damaged, saved] = ["damaged", "saved"].map(|name| folder.path().join(name));
    for (len, is_saved) in [(values.len(), true), (20_000, false)] {
        let mut file = write(WriterOptions::new(), |writer| {
            add_sequence(writer, ENTRY, &values[..len])
        });
        // The dictionary follows the header.
        file[70] ^= 1;
        std::fs::write(&damaged, file).unwrap();
        let store = Store::open(&damaged).unwrap();
        assert!(matches!(
            store.sequence::<u32>(ENTRY).unwrap().get(0),
            Err(Error::Damaged(_))
        ));
        assert!(!store.verify().unwrap().is_intact());

        let recovery = recover(&damaged, &saved, &WriterOptions::new().overwrite(true)).unwrap();
        assert_eq!(
            (recovery.is_complete(), recovery.damage.is_empty()),
            (is_saved, false)
        );
        let found = Store::open(&saved)
            .unwrap()
            .sequence::<u32>(ENTRY)
            .unwrap()
            .to_vec();
        match is_saved {
            true => assert!(found.unwrap() == values[..len]),
            false => assert!(matches!(found, Err(Error::Lost(_)))),
        }
    }
}

#[test]
fn a_merge_keeps_one_dictionary_for_all_inputs_and_a_spare() {
    let values = narrow(prose(1, 100_000, 1));
    let part = open(write(WriterOptions::new(), |writer| {
        add_sequence(writer, ENTRY, &values)
    }));
    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["merged", "saved"].map(|name| folder.path().join(name));
    let options = WriterOptions::new().overwrite(true).preset(Preset::Fast);
    // How many times the models of one input a merge of so many has, rounded down.
    let copies_in = |inputs: usize| {
        merge(&vec![part.clone(); inputs], &path, &options).unwrap();
        let merged = Store::open(&path).unwrap();
        assert!(merged.sequence::<u32>(ENTRY).unwrap().to_vec().unwrap() == values.repeat(inputs));
        merged.space().unwrap().models / part.space().unwrap().models
    };
    assert_eq!(copies_in(4), 1);
    assert!((2..8).contains(&copies_in(30)));

    // The last input starts before a spare is due, and ends after it.
    let dictionary_bytes = part.space().unwrap().models;
    let inputs = (80 * dictionary_bytes).div_ceil(part.file_bytes()) as usize;
    copies_in(inputs);
    let half = Store::from_bytes(std::fs::read(&path).unwrap()).unwrap();
    assert!((64..128).contains(&(half.file_bytes() / dictionary_bytes)));
    merge(&[half.clone(), half], &path, &options).unwrap();

    // The dictionary follows the header.
    let mut file = std::fs::read(&path).unwrap();
    file[70] ^= 1;
    std::fs::write(&path, file).unwrap();
    let recovery = recover(&path, &saved, &options).unwrap();
    assert!(recovery.is_complete() && !recovery.damage.is_empty());
}
