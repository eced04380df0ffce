//! Samples and other batched reads of a few values from many lists.

use std::collections::BTreeMap;

use fastrand::Rng;
use huffstore::{Error, Lists, Sample, Store, Writer};

fn stored(model: &[Vec<u32>], added: &[(u64, u32)]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.hst");
    let mut writer = Writer::create(&path).unwrap();
    let mut lists = writer.lists("data").unwrap();
    model.iter().for_each(|list| lists.push(list).unwrap());
    let (ids, values): (Vec<_>, Vec<_>) = added.iter().copied().unzip();
    lists.add(&ids, &values, &[]).unwrap();
    writer.commit().unwrap();
    std::fs::read(&path).unwrap()
}

fn lists_in(file: Vec<u8>) -> Lists<u32> {
    Store::from_bytes(file).unwrap().lists("data").unwrap()
}

#[test]
fn picks_agree_with_vectors() {
    let mut random = Rng::with_seed(1);
    let lens = [0, 1, 5, 14, 15, 16, 100, 130, 3_000, 200_000, 7, 0];
    let list = |len| Vec::from_iter((0..len).map(|at| 10 * at + random.u32(1..10)));
    let mut model = lens.map(list);
    for added in [vec![], vec![(0, 0), (6, 500), (9, 0), (9, 1_000_000)]] {
        let lists = lists_in(stored(&model, &added));
        for (id, value) in added {
            model[id as usize].push(value);
            model[id as usize].sort_unstable();
        }
        let ids = Vec::from_iter((0..40).map(|_| random.u64(..12)).chain(0..12));
        for count in [0, 1, 15, 400, u64::MAX] {
            let mut sample = Sample::new(count);
            lists.sample(&ids, count, &mut sample).unwrap();
            let mut owners = Vec::new();
            for (&id, ends) in ids.iter().zip(sample.offsets.windows(2)) {
                let (list, own) = (&model[id as usize], ends[0] as usize..ends[1] as usize);
                let positions = &sample.positions[own.clone()];
                assert_eq!(own.len() as u64, count.min(list.len() as u64));
                assert!(positions.is_sorted_by(|a, b| a < b));
                assert!(
                    positions
                        .iter()
                        .map(|&at| &list[at as usize])
                        .eq(&sample.values[own])
                );
                owners.resize(ends[1] as usize, id);
            }
            let mut values = vec![0; owners.len()];
            lists
                .gather(&owners, &sample.positions, &mut values)
                .unwrap();
            assert_eq!(values, sample.values);
        }

        let (positions, mut values) = ([2_999, 7, 8, 7, 0], [0; 5]);
        lists.gather(&[8; 5], &positions, &mut values).unwrap();
        assert_eq!(values, positions.map(|at| model[8][at as usize]));
        let past = lists.gather(&[8, 8], &[3_000, 0], &mut [0; 2]);
        assert!(matches!(past, Err(Error::OutOfRange { .. })));

        let (mut lens, mut found) = (vec![0; ids.len()], vec![false; ids.len()]);
        let wanted = Vec::from_iter(ids.iter().map(|_| random.u32(..20)));
        lists.gather_lens(&ids, &mut lens).unwrap();
        lists.contains_many(&ids, &wanted, &mut found).unwrap();
        for (at, list) in ids.iter().map(|&id| &model[id as usize]).enumerate() {
            assert_eq!(
                (lens[at], found[at]),
                (list.len() as u64, list.contains(&wanted[at]))
            );
        }
    }
}

#[test]
fn every_pair_is_as_likely_in_a_short_list_and_a_long_one() {
    for len in [5, 24] {
        let lists = lists_in(stored(&[Vec::from_iter(0..len)], &[]));
        let (pairs, mut sample) = ((len * (len - 1) / 2) as usize, Sample::new(2));
        lists.sample(&vec![0; 400 * pairs], 2, &mut sample).unwrap();
        let mut counts = BTreeMap::new();
        for pair in sample.values.chunks(2) {
            *counts.entry(pair).or_insert(0) += 1;
        }
        assert_eq!(counts.len(), pairs);
        assert!(counts.values().all(|count| (310..490).contains(count)));
    }
}

#[test]
fn a_sample_of_a_hub_does_not_meet_damage_in_its_other_blocks() {
    let mut file = stored(
        &[Vec::from_iter((0..1_000_000).map(|at| 7 * at + at % 5))],
        &[],
    );
    let (mut before, mut after) = (Sample::new(3), Sample::new(3));
    lists_in(file.clone()).sample(&[0], 3, &mut before).unwrap();
    let store = Store::from_bytes(file.clone()).unwrap();
    for block in store.blocks("data").unwrap().map(Result::unwrap) {
        let is_needed =
            block.number == 0 || before.positions.iter().any(|at| block.values.contains(at));
        file[block.offset as usize] ^= u8::from(!is_needed);
    }
    let lists = lists_in(file);
    lists.sample(&[0], 3, &mut after).unwrap();
    assert_eq!(after.values, before.values);
    assert!(matches!(
        lists.read_into(0, &mut Vec::new()),
        Err(Error::Damaged(_))
    ));
}
