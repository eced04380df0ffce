//! Blocks of every kind, whole and with their bits flipped, without a file around them.

mod example;
mod foreign;
mod hubs;
mod layers;
mod reuse;
mod text;

use super::encode::EncodedBlock;
use super::format::block::Contents;
use super::*;
use crate::fault::Fault;
use crate::testing::{BLOCK_CHOICES, Random};

const PRESETS: [Preset; 3] = [Preset::Fast, Preset::Default, Preset::Small];
const NO_MODELS: &[&[u8]] = &[];

/// A number below `2^bits` with every width as likely, so that small ones are common.
fn skewed(random: &mut Random, bits: u64) -> u64 {
    random.next() >> (63 - random.below(bits))
}

fn sequences(len: usize) -> Vec<Vec<u64>> {
    let shapes: [fn(&mut Random, u64, u64) -> u64; 13] = [
        // Short codewords, and now and then several long ones in a row, which overfill a lane's
        // load.
        |random, at, _| {
            7919 * if at % 64 < 5 {
                random.below(2500).pow(2)
            } else {
                skewed(random, 6).pow(2)
            }
        },
        |_, _, _| 7,
        |_, at, _| at * 3,
        |random, _, _| random.next(),
        |random, _, _| skewed(random, 64),
        |random, _, _| skewed(random, 30),
        |random, _, _| Random::new(skewed(random, 13)).next(),
        |random, at, _| (skewed(random, 11) + at / 3000 * 5000) * 2_654_435_761 % 1_000_003,
        |random, _, _| {
            if random.below(3) == 0 {
                random.next()
            } else {
                Random::new(skewed(random, 10)).next()
            }
        },
        |random, _, last| last.wrapping_add(60 * skewed(random, 9)).wrapping_sub(600),
        |random, _, last| {
            if random.below(20) == 0 {
                random.below(1000)
            } else {
                last
            }
        },
        |random, _, _| {
            if random.below(9) == 0 {
                random.below(50)
            } else {
                25
            }
        },
        |random, _, last| (last * 5 + random.below(2)) % 23,
    ];
    let generate = |shape: &fn(&mut Random, u64, u64) -> u64| {
        let (mut random, mut last) = (Random::new(len as u64), 0);
        let next = |at| {
            last = shape(&mut random, at, last);
            last
        };
        (0..len as u64).map(next).collect()
    };
    shapes.iter().map(generate).collect()
}

/// A list of an inverted index: mostly short, but the first few are long, and each of another density.
fn posting_list(random: &mut Random, id: usize) -> Vec<u64> {
    let mut key = 100_000 + 5 * id as u64 + skewed(random, 18);
    let len = if id < 4 { 2500 } else { skewed(random, 6) };
    let next = |at| {
        key += 1 + match id {
            0 => random.below(1 << 20),
            1 => random.below(3),
            2 if at / 300 % 3 == 0 => 0,
            2 | 3 => random.below(50),
            _ => skewed(random, 16),
        };
        key
    };
    (0..len).map(next).collect()
}

fn list_sets(count: usize) -> Vec<Vec<Vec<u64>>> {
    let random = &mut Random::new(count as u64);
    let increasing = |random: &mut Random, len: u64, gap_bits: u64| -> Vec<u64> {
        let mut key = random.below(1000);
        let next = |_| {
            key += 1 + if random.below(4) == 0 {
                skewed(random, gap_bits)
            } else {
                0
            };
            key
        };
        (0..len).map(next).collect()
    };
    let mut graph: Vec<Vec<u64>> = vec![Vec::new()];
    for id in 1..count as u64 {
        let mut list = graph[graph.len() - 1 - random.below(id.min(3)) as usize].clone();
        list.retain(|_| random.below(12) > 0);
        list.extend((0..random.below(3)).map(|_| id + skewed(random, 16)));
        if id % 701 == 0 {
            list = increasing(random, 5000, 4);
            graph.push(list.clone());
            list.clear();
        }
        list.sort_unstable();
        list.dedup();
        graph.push(list);
    }
    let lengths: Vec<u64> = (0..count).map(|_| skewed(random, 7)).collect();
    vec![
        graph,
        vec![Vec::new(); count],
        (0..count).map(|id| posting_list(random, id)).collect(),
        lengths
            .iter()
            .map(|&len| increasing(random, len, 20))
            .collect(),
        lengths
            .iter()
            .map(|&len| (0..len).map(|_| skewed(random, 4)).collect())
            .collect(),
        (0..count / 400 + 2)
            .map(|list| increasing(random, 10 * count as u64, 3 + 9 * list as u64 % 40))
            .collect(),
    ]
}

/// Keys, and where lists start among them.
type KeysAndStarts = (Vec<u64>, Vec<u32>);

/// The keys and starts of `lists`. The first list counts as carried, so it has no start.
fn flatten(lists: &[Vec<u64>]) -> KeysAndStarts {
    let ends = lists.iter().scan(0, |end, list| {
        *end += list.len() as u32;
        Some(*end)
    });
    (lists.concat(), ends.take(lists.len() - 1).collect())
}

/// Each batch, with whether it holds lists and what it must decode to.
fn batches(size: usize, settings: Settings) -> Vec<(EncodedBatch, bool, KeysAndStarts)> {
    let of_sequences = sequences(size).into_iter().map(|keys| {
        (
            encode_sequence(&keys, &settings, Earlier::default()),
            false,
            (keys, Vec::new()),
        )
    });
    let of_lists = list_sets(size / 20 + 2).into_iter().map(|lists| {
        let (keys, starts) = flatten(&lists);
        (
            encode_lists(
                ListBatch {
                    keys: &keys,
                    starts: &starts,
                    first_id: 1,
                },
                &settings,
                Earlier::default(),
            ),
            true,
            (keys, starts),
        )
    });
    of_sequences.chain(of_lists).collect()
}

/// The shared models of a block of `batch`.
fn models_of<'a>(batch: &'a EncodedBatch, block: &EncodedBlock) -> Vec<&'a [u8]> {
    (block
        .written
        .models
        .iter()
        .map(|&id| batch.models[id].bytes()))
    .collect()
}

/// Decodes `batch`, and checks that all ways to read it agree.
fn read_batch(batch: &EncodedBatch, is_lists: bool) -> KeysAndStarts {
    let (mut keys, mut starts) = (Vec::new(), Vec::new());
    for block in &batch.blocks {
        let (block_keys, block_starts) = assert_reads_agree(
            &block.written.bytes,
            block.shape,
            is_lists,
            &models_of(batch, block),
        )
        .unwrap();
        starts.extend(block_starts.iter().map(|start| start + keys.len() as u32));
        keys.extend(block_keys);
    }
    (keys, starts)
}

#[test]
fn every_read_of_every_block_gives_what_was_encoded() {
    let mut encodings = String::new();
    for (preset, block_len, size) in PRESETS.into_iter().flat_map(|preset| {
        [
            (preset, None, 70_000),
            (preset, Some(1000), 9000),
            (preset, None, 30),
        ]
    }) {
        for (batch, is_lists, expected) in batches(size, Settings { preset, block_len }) {
            assert!(read_batch(&batch, is_lists) == expected);
            for block in &batch.blocks {
                let (bytes, models) = (&block.written.bytes, models_of(&batch, block));
                let summarize =
                    |block: &ParsedBlock, data: BlockData| Summary::of(block, &data, false);
                encodings += &with_block(bytes, block.shape, is_lists, &models, summarize)
                    .unwrap()
                    .encoding;
                encodings += "; ";
            }
        }
    }
    // The tests of text have the other two.
    for choice in BLOCK_CHOICES
        .into_iter()
        .filter(|choice| !["phrases", "copies"].contains(choice))
    {
        assert!(encodings.contains(choice), "no block has {choice:?}");
    }
}

#[test]
fn the_fast_preset_takes_longer_miniblocks_only_for_a_large_alphabet() {
    let settings = Settings {
        preset: Preset::Fast,
        block_len: None,
    };
    for (rank_bits, miniblock_len) in [(11, 32), (15, 48)] {
        let random = &mut Random::new(1);
        let word = |_| Random::new(skewed(random, rank_bits)).next() >> 40;
        let keys = Vec::from_iter((0..100_001).map(word));
        let batch = encode_sequence(&keys, &settings, Earlier::default());
        assert!(read_batch(&batch, false).0 == keys);
        for block in &batch.blocks {
            let parsed =
                ParsedBlock::parse(&block.written.bytes, block.shape, false, false).unwrap();
            let Contents::Sequence(column) = parsed.contents else {
                panic!("a block of a sequence has lists");
            };
            assert_eq!(column.stream.miniblock_len, miniblock_len);
        }
    }
}

#[test]
fn batches_of_only_carried_keys_or_only_empty_lists_come_back() {
    let too_many = MAX_BLOCK_LISTS as usize + 1;
    let cases: [KeysAndStarts; 6] = [
        (vec![u64::MAX], vec![]),
        (vec![0, 1 << 63, u64::MAX], vec![]),
        (vec![u64::MAX, 0, 0], vec![]),
        (vec![], vec![0; too_many]),
        (vec![0, u64::MAX], vec![2; too_many]),
        (vec![3, 4], vec![0; too_many]),
    ];
    for (keys, starts) in cases {
        for block_len in [None, Some(1)] {
            let batch = ListBatch {
                keys: &keys,
                starts: &starts,
                first_id: 0,
            };
            let batch = encode_lists(
                batch,
                &Settings {
                    block_len,
                    ..Settings::default()
                },
                Earlier::default(),
            );
            assert!(
                batch
                    .blocks
                    .iter()
                    .all(|block| block.shape.lists <= MAX_BLOCK_LISTS)
            );
            let (found_keys, found_starts) = read_batch(&batch, true);
            assert!(found_keys == keys && found_starts == starts);
        }
    }
}

#[test]
fn a_last_miniblock_with_codewords_to_spare_is_refused() {
    let random = &mut Random::new(2);
    let keys: Vec<u64> = (0..1000).map(|_| skewed(random, 30)).collect();
    let block = &encode_sequence(&keys, &Settings::default(), Earlier::default()).blocks[0];
    let decode_first = |values| {
        let shape = Shape {
            values,
            ..block.shape
        };
        with_block(
            &block.written.bytes,
            shape,
            false,
            NO_MODELS,
            |block, data| block.check_and_read_all(&data, &mut Vec::new(), &mut Vec::new()),
        )
        .unwrap()
    };
    assert_eq!(decode_first(1000), Ok(()));
    assert_eq!(
        decode_first(999),
        Err(Fault::Damaged(
            "a miniblock's codewords do not fill its stated size"
        ))
    );
}

#[test]
fn flipped_bits_never_panic_or_make_reads_disagree() {
    let random = &mut Random::new(1);
    let (mut refused, mut accepted) = (0, 0);
    for (batch, is_lists, _) in batches(3000, Settings::default()) {
        for block in batch.blocks.iter().take(2) {
            for _ in 0..150 {
                // Most flips go near the two ends, where the headers and the directories are.
                let near_start = skewed(random, 14) as usize % (8 * block.written.bytes.len());
                let bit = if random.below(4) == 0 {
                    8 * block.written.bytes.len() - 1 - near_start
                } else {
                    near_start
                };
                let mut bytes = block.written.bytes.clone();
                bytes[bit / 8] ^= 0x80 >> (bit % 8);
                match assert_reads_agree(&bytes, block.shape, is_lists, &models_of(&batch, block)) {
                    Some(_) => accepted += 1,
                    None => refused += 1,
                }
            }
        }
    }
    assert!(
        refused > 100 && accepted > 100,
        "{refused} refused, {accepted} accepted"
    );
}
