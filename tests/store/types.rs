//! Floats, booleans and times, and searching sequences of any type.

use huffstore::{
    Description, EntryKind, Error, IntegerType, MergeOptions, Preset, Store, TimeUnit, Value,
    ValueType, Writer, WriterOptions,
};
use proptest::prelude::*;

use crate::support::{ENTRY, Tuning, cases, open, write};

/// Bit patterns: any at all, decimals that are exact or a little off, and the odd ones among those.
fn floats(of_f64: fn(f64) -> u64, width: u32) -> impl Strategy<Value = Vec<u64>> {
    let any_bits = move |random: &mut fastrand::Rng| random.u64(..) >> (64 - width);
    let recipe = (
        any::<u64>(),
        0..5000usize,
        0..25i32,
        1..56u32,
        0..5u8,
        0..12u32,
    );
    recipe.prop_map(move |(seed, len, places, digit_bits, kind, rarity)| {
        let mut random = fastrand::Rng::with_seed(seed);
        let odd = [
            f64::NAN,
            -f64::NAN,
            0.0,
            -0.0,
            f64::INFINITY,
            f64::NEG_INFINITY,
        ]
        .map(of_f64);
        let value = |_| {
            let digits = (random.i64(..) >> (64 - digit_bits)) as f64;
            match (kind, random.u32(..1 << rarity)) {
                (0, _) | (2, 0) => any_bits(&mut random),
                (1 | 4, 0) => odd[random.usize(..odd.len())],
                // The keys of the tiniest floats are those that codes take.
                (3, 0) => random.u64(..1 << (digit_bits % 24)) | random.u64(..2) << (width - 1),
                (4, _) => of_f64(digits * 10f64.powi(-places)),
                _ => of_f64(digits / 10f64.powi(places)),
            }
        };
        (0..len).map(value).collect()
    })
}

/// Writes `values` as a sequence and as lists, in a long commit and short ones, and reads them in every way.
fn check<T: Value>(tuning: Tuning, values: &[T], bits: fn(T) -> u64) {
    let same = |found: &[T], expected: &[T]| {
        assert!(
            found
                .iter()
                .map(|&it| bits(it))
                .eq(expected.iter().map(|&it| bits(it)))
        );
    };
    let (first, rest) = values.split_at(values.len().saturating_sub(600));
    let lists = Vec::from_iter([first, &[]].into_iter().chain(rest.chunks(70)));
    let store = open(write(tuning.options(), |writer| {
        for list in &lists {
            writer.sequence(ENTRY)?.extend_from_slice(list)?;
            writer.lists("lists")?.push(list)?;
            writer.commit()?;
        }
        Ok(())
    }));
    let sequence = store.sequence::<T>(ENTRY).unwrap();
    same(&sequence.to_vec().unwrap(), values);
    same(&Vec::from_iter(sequence.iter().map(Result::unwrap)), values);
    for step in [3, 211] {
        let positions = Vec::from_iter((0..values.len() as u64).rev().step_by(step));
        let expected = Vec::from_iter(positions.iter().map(|&at| values[at as usize]));
        same(
            &Vec::from_iter(
                positions
                    .iter()
                    .map(|&at| sequence.get(at).unwrap().unwrap()),
            ),
            &expected,
        );
        let mut gathered = vec![T::default(); positions.len()];
        sequence.gather(&positions, &mut gathered).unwrap();
        same(&gathered, &expected);
    }
    let (stored, mut found) = (store.lists::<T>("lists").unwrap(), Vec::new());
    let mut scan = stored.scan();
    for (id, list) in (0..).zip(lists) {
        same(scan.next_list().unwrap().unwrap().1, list);
        stored.read_into(id, &mut found).unwrap();
        same(&found, list);
        let mut cursor = stored.cursor(id).unwrap();
        same(
            &Vec::from_iter(std::iter::from_fn(|| cursor.next().unwrap())),
            list,
        );
    }
    assert!(!stored.is_sorted());
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn every_bit_of_an_f64_comes_back(tuning in Tuning::any(), bits in floats(f64::to_bits, 64)) {
        check(tuning, &Vec::from_iter(bits.into_iter().map(f64::from_bits)), f64::to_bits);
    }

    #[test]
    fn every_bit_of_an_f32_comes_back(tuning in Tuning::any(), bits in floats(|it| (it as f32).to_bits().into(), 32)) {
        let values = Vec::from_iter(bits.into_iter().map(|bits| f32::from_bits(bits as u32)));
        check(tuning, &values, |value| value.to_bits().into());
    }
}

proptest! {
    #![proptest_config(cases(20))]

    #[test]
    fn booleans_come_back(tuning in Tuning::any(), values in prop::collection::vec(prop::bool::weighted(0.1), 0..3000)) {
        check(tuning, &values, u64::from);
    }

    #[test]
    fn times_of_every_unit_come_back(tuning in Tuning::any(), mut counts in prop::collection::vec(any::<i64>(), 0..200)) {
        counts.extend([i64::MIN, i64::MAX]);
        let kinds = [ValueType::DateTime, ValueType::UtcDateTime, ValueType::Duration];
        let types = Vec::from_iter(TimeUnit::ALL.iter().flat_map(|&unit| kinds.map(|kind| kind(unit))));
        let store = open(write(tuning.options(), |writer| {
            types.iter().try_for_each(|&of| {
                writer.declare(&of.to_string(), EntryKind::Sequence, &Description::of(of))?;
                writer.sequence(&of.to_string())?.extend_from_slice(&counts)
            })
        }));
        for of in types {
            assert_eq!(store.entry(&of.to_string())?.value_type(), of);
            assert_eq!(&store.sequence::<i64>(&of.to_string())?.to_vec()?, &counts);
        }
    }
}

fn sequence_of<T: Value>(preset: Preset, values: &[T]) -> Store {
    open(write(Tuning::preset(preset).options(), |writer| {
        writer.sequence(ENTRY)?.extend_from_slice(values)
    }))
}

#[test]
fn decimals_take_about_the_room_of_their_digits() {
    let mut random = fastrand::Rng::with_seed(1);
    let steps = (0..50_000).map(|_| random.i64(-40..=40));
    let digits =
        Vec::from_iter(steps.scan(0, |sum, step| Some(std::mem::replace(sum, *sum + step))));
    let bytes_of = |float: &dyn Fn(usize, f64) -> f64| {
        let floats = digits
            .iter()
            .enumerate()
            .map(|(at, &digits)| float(at, digits as f64));
        sequence_of(Preset::Default, &Vec::from_iter(floats)).file_bytes()
    };
    let integers = sequence_of(Preset::Default, &digits).file_bytes();
    assert!(bytes_of(&|_, digits| digits / 100.0) <= integers + integers / 100);
    assert!(
        bytes_of(&|at, digits| if at % 50 == 7 {
            f64::NAN
        } else {
            digits / 100.0
        }) < integers * 9 / 8
    );
    assert!(bytes_of(&|_, digits| digits * 0.01) < integers * 3 / 2);
    // These are no decimals, but the 29 zeros at the end of each cost nothing.
    assert!(bytes_of(&|_, digits| f64::from((digits as f32).sin())) < 33 * 50_000 / 8);
}

#[test]
fn an_entry_takes_only_its_own_type_and_unit() {
    let of = |name: &str| Description::of(name.parse::<ValueType>().unwrap());
    let timed = |name| {
        open(write(WriterOptions::new(), |writer| {
            writer.declare(ENTRY, EntryKind::Sequence, &of(name))?;
            for other in ["datetime64[ns]", "timedelta64[s]", "i64", "f64"] {
                let refusal = writer.declare(ENTRY, EntryKind::Sequence, &of(other));
                assert!(matches!(refusal, Err(Error::WrongValueType { .. })));
                assert!(writer.describe(ENTRY, &of(other)).is_err());
            }
            writer.sequence(ENTRY)?.push(5i64)
        }))
    };
    let stores = [timed("datetime64[s]"), timed("datetime64[s, UTC]")];
    let refusal = huffstore::merge_to_stream(&stores, Vec::new(), MergeOptions::default());
    assert_eq!(
        refusal.unwrap_err().to_string(),
        "entry \"data\" holds datetime64[s] values, not datetime64[s, UTC]"
    );

    let store = open(write(WriterOptions::new(), |writer| {
        writer.sequence("flags")?.push(true)?;
        writer.sequence("floats")?.push(1.5f64)?;
        assert!(
            writer.sequence::<u8>("flags").is_err() && writer.sequence::<i64>("floats").is_err()
        );
        writer.sequence("days")?.push(-3i32)?;
        writer.commit()?;
        writer.describe("days", &of("datetime64[D]"))
    }));
    assert_eq!(
        store.sequence::<u8>("flags").unwrap().to_vec().unwrap(),
        [1]
    );
    assert_eq!(
        store.sequence::<i64>("days").unwrap().to_vec().unwrap(),
        [-3]
    );
    assert_eq!(
        store.entry("days").unwrap().integer_type(),
        IntegerType::I64
    );
    assert!(
        store.wide_sequence::<i64>("floats").is_err() && store.sequence::<f32>("floats").is_err()
    );
}

#[test]
fn floats_are_searched_as_numpy_sorts_them() {
    let values = [
        f64::NEG_INFINITY,
        -1.5,
        0.0,
        -0.0,
        0.0,
        2.25,
        f64::NAN,
        -f64::NAN,
    ];
    let sequence = sequence_of(Preset::Default, &values)
        .sequence(ENTRY)
        .unwrap();
    let found = [-2.0, -0.0, 0.0, 1e-300, f64::INFINITY, f64::NAN]
        .map(|it| sequence.lower_bound(it).unwrap());
    assert_eq!(found, [1, 2, 2, 5, 6, 6]);
}

fn first_decrease(store: &Store) -> Option<u64> {
    match store.sequence::<f64>(ENTRY).unwrap().lower_bound(0.0) {
        Ok(_) => None,
        Err(Error::Decreasing { position, .. }) => Some(position),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn a_sequence_that_decreases_cannot_be_searched_however_it_was_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.hst");
    let cuts = [0, 10, 4096, 4097, 9000, 9001, 20_000];
    for fall in [
        1, 10, 4095, 4096, 4097, 5000, 9000, 9001, 9002, 19_999, 20_000,
    ] {
        let values =
            Vec::from_iter((0..20_000).map(|at| (at / 3 - i32::from(at >= fall) * 2) as f64 / 4.0));
        let expected = |len: usize| (fall < len as i32).then_some(fall as u64);
        WriterOptions::new()
            .overwrite(true)
            .create(&path)
            .unwrap()
            .commit()
            .unwrap();
        let mut parts = Vec::new();
        for cut in cuts.windows(2) {
            let mut writer = Writer::open(&path).unwrap();
            (writer
                .sequence(ENTRY)
                .unwrap()
                .extend_from_slice(&values[cut[0]..cut[1]]))
            .unwrap();
            writer.commit().unwrap();
            parts.push(sequence_of(Preset::Fast, &values[cut[0]..cut[1]]));
            let merged = open(
                huffstore::merge_to_stream(&parts, Vec::new(), MergeOptions::default()).unwrap(),
            );
            for store in [Store::open(&path).unwrap(), merged] {
                assert_eq!(first_decrease(&store), expected(cut[1]));
                assert!(store.verify().unwrap().is_intact());
            }
        }
    }
}

#[test]
fn a_search_of_a_long_sequence_reads_few_blocks() {
    let values = Vec::from_iter((0..200_000).map(f64::from));
    let mut file = write(Tuning::default().block_len(1000).options(), |writer| {
        writer.sequence(ENTRY)?.extend_from_slice(&values)
    });
    let block = open(file.clone())
        .blocks(ENTRY)
        .unwrap()
        .nth(170)
        .unwrap()
        .unwrap();
    file[block.offset as usize + 3] ^= 1;
    assert_eq!(first_decrease(&open(file)), None);
}
