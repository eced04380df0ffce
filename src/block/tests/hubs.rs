//! A block of scripts with hubs, with its table forged and its gaps spoiled.

use super::*;
use crate::block::format::block::Contents;
use crate::block::format::hubs::WithHubs;

const HUB_LEN: usize = 4200;

/// Nearly equal lists, of which every 50th is a hub. Blocks end within hubs.
fn graph() -> (Vec<Vec<u64>>, EncodedBatch) {
    let random = &mut Random::new(1);
    let list = |id: u64| -> Vec<u64> {
        match id % 50 {
            25 => (0..HUB_LEN as u64)
                .map(|at| 100 * at + skewed(random, 6))
                .collect(),
            _ => (1..=30)
                .map(|at| at * at * at)
                .chain([30_000 + id])
                .collect(),
        }
    };
    let lists = Vec::from_iter(std::iter::once(Vec::new()).chain((0..300).map(list)));
    let (keys, starts) = flatten(&lists);
    let batch = ListBatch {
        keys: &keys,
        starts: &starts,
        first_id: 0,
    };
    let settings = Settings {
        preset: Preset::Small,
        block_len: Some(15_000),
    };
    let batch = encode_lists(batch, &settings, Earlier::default());
    assert!(read_batch(&batch, true) == (keys, starts));
    (lists[1..].to_vec(), batch)
}

#[test]
fn a_forged_table_never_panics_or_makes_reads_disagree() {
    let (_, batch) = graph();
    let block = &batch.blocks[1];
    let (bytes, models) = (&block.written.bytes, models_of(&batch, block));
    let parsed = ParsedBlock::parse(bytes, block.shape, true, false).unwrap();
    assert!(matches!(parsed.contents, Contents::WithHubs(lists) if lists.table.len > 1));
    assert!(block.shape.carried > 0);

    // That is the table, and the headers after it.
    let bits = 0..300;
    let is_accepted = |&bit: &usize| {
        let mut bytes = bytes.clone();
        bytes[bit / 8] ^= 0x80 >> (bit % 8);
        assert_reads_agree(&bytes, block.shape, true, &models).is_some()
    };
    let accepted = bits.clone().filter(is_accepted).count();
    assert!((1..bits.len()).contains(&accepted), "{accepted} accepted");
}

#[test]
fn a_read_in_a_hub_decodes_only_the_miniblocks_that_it_needs() {
    let (lists, batch) = graph();
    let (block, hub) = (&batch.blocks[0], &lists[25]);
    let mut bytes = block.written.bytes.clone();
    let parsed = ParsedBlock::parse(&bytes, block.shape, true, false).unwrap();
    let Contents::WithHubs(WithHubs { gaps, .. }) = parsed.contents else {
        panic!("the first block has no hubs");
    };
    // All of the first hub but its first and its last miniblocks.
    let [start, end] = [1, HUB_LEN / gaps.stream.miniblock_len - 1].map(|miniblock| {
        parsed.body_start + gaps.stream.miniblock_start(&bytes, miniblock).bit / 8
    });
    bytes[start + 1..end].fill(0);

    let read = |block: &ParsedBlock, data: BlockData| {
        let (piece, from) = (Piece::List(25), HUB_LEN - 100);
        assert!(
            block
                .append_piece::<u64>(&data, piece, &mut Vec::new())
                .is_err()
        );
        let mut located = block.locate(&data, piece).unwrap();
        assert_eq!(
            located.seek(&data, 0, hub[from]),
            Ok(Some((from, hub[from])))
        );
        let mut slice = [0u64; 100];
        located.read(&data, from, &mut slice).unwrap();
        assert_eq!(slice, hub[from..]);
    };
    with_block(&bytes, block.shape, true, &models_of(&batch, block), read).unwrap();
}
