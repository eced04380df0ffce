//! Batches that are encoded with the models of earlier ones.

use super::*;

const SETTINGS: Settings = Settings {
    preset: Preset::Default,
    block_len: Some(5000),
};

fn after(first: &EncodedBatch) -> Earlier<'_> {
    Earlier {
        models: &first.models,
        ..Earlier::default()
    }
}

fn uses_only_known_models(batch: &EncodedBatch, known: usize) -> bool {
    let ids = Vec::from_iter(batch.blocks.iter().flat_map(|block| &block.written.models));
    !ids.is_empty() && ids.iter().all(|&&id| id < known)
}

#[test]
fn any_values_come_back_whatever_model_is_known() {
    let all = sequences(12_000);
    for earlier in &all {
        let first = encode_sequence(earlier, &SETTINGS, Earlier::default());
        for keys in all
            .iter()
            .flat_map(|keys| [&keys[6000..], &keys[..300], &keys[..1]])
        {
            let batch = encode_sequence(keys, &SETTINGS, after(&first));
            assert!(read_batch(&batch, false).0 == keys);
        }
    }
}

#[test]
fn like_values_reuse_a_model_and_its_unseen_ones_are_literals() {
    let shapes: [fn(&mut Random, u64) -> u64; 3] = [
        |random, _| skewed(random, 10) * skewed(random, 10),
        |random, _| Random::new(skewed(random, 11)).next(),
        |random, last| last + skewed(random, 7).pow(2),
    ];
    for (shape, len) in shapes
        .into_iter()
        .flat_map(|shape| [(shape, 500), (shape, 40_000)])
    {
        let (random, mut last) = (&mut Random::new(1), 0);
        let mut next = |_| {
            last = shape(random, last);
            last
        };
        let first = Vec::from_iter((0..100_000).map(&mut next));
        let first = encode_sequence(&first, &SETTINGS, Earlier::default());
        let mut keys = Vec::from_iter((0..len).map(next));
        keys[len / 2] += 7 << 50;

        let batch = encode_sequence(&keys, &SETTINGS, after(&first));
        assert!(
            uses_only_known_models(&batch, first.models.len()),
            "{len} values like {:?}",
            &keys[..3]
        );
        assert!(read_batch(&batch, false).0 == keys);
    }
}

#[test]
fn unlike_values_get_a_new_model() {
    let random = &mut Random::new(1);
    let [narrow, wide] =
        [8, 30].map(|bits| Vec::from_iter((0..40_000).map(|_| skewed(random, bits))));
    for (earlier, keys) in [(&narrow, &wide), (&wide, &narrow)] {
        let first = encode_sequence(earlier, &SETTINGS, Earlier::default());
        let batch = encode_sequence(keys, &SETTINGS, after(&first));
        assert!(!uses_only_known_models(&batch, first.models.len()));
    }
}

#[test]
fn a_large_entry_makes_do_with_a_worse_model_except_at_steps_of_its_growth() {
    let random = &mut Random::new(1);
    // The later values are a few percent smaller under a model of their own.
    let [earlier, keys] = [0, 3].map(|zeros| {
        let mut value = |at| skewed(random, if at % 10 < zeros { 3 } else { 20 });
        Vec::from_iter((0..60_000).map(&mut value))
    });
    let first = encode_sequence(&earlier, &SETTINGS, Earlier::default());
    let reuses = |items| {
        let earlier = Earlier {
            items,
            ..after(&first)
        };
        uses_only_known_models(&encode_sequence(&keys, &SETTINGS, earlier), 1)
    };
    assert!(!reuses(60_000) && reuses(1 << 30) && !reuses((1 << 31) - 1));
}

#[test]
fn short_batches_of_lists_come_back_with_trained_models() {
    let mut trained = 0;
    for lists in list_sets(2000).iter().filter(|lists| lists.len() >= 2000) {
        let (earlier_keys, earlier_starts) = flatten(&lists[..1900]);
        let (keys, starts) = flatten(&lists[1899..]);
        let batch = ListBatch {
            keys: &keys,
            starts: &starts,
            first_id: 1900,
        };
        let earlier = Earlier {
            trie: None,
            items: 0,
            models: &[],
            keys: &earlier_keys,
            starts: &earlier_starts,
        };
        let batch = encode_lists(batch, &Settings::default(), earlier);
        trained += usize::from(!batch.blocks[0].written.models.is_empty());
        assert!(read_batch(&batch, true) == (keys, starts));
    }
    assert!(trained >= 2);
}
