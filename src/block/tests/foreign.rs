//! Blocks that our writer would not make, but that another may.

use super::super::format::block::BlockParts;
use super::super::format::column::{ColumnParts, Transform};
use super::super::format::directory::PrefixSum;
use super::super::format::fields::Span;
use super::super::format::inline::{InlineParts, InlineTokens, mark};
use super::super::format::ranges::tagged;
use super::super::format::stream::StreamParts;
use super::*;

/// A block of long inline `lists`, whose column is what `column_of` makes of their gaps less one.
fn block_of(lists: &[Vec<u64>], column_of: impl Fn(&[u64]) -> ColumnParts) -> (Vec<u8>, Shape) {
    let (mut tokens, mut gaps) = (Vec::new(), Vec::new());
    for list in lists {
        tokens.push(tagged(mark::FAR, list[0] as i64));
        tokens.push(tagged(mark::LONG, list.len() as i64 - 1));
        gaps.extend(list.windows(2).map(|pair| pair[1] - pair[0] - 1));
    }
    let shape = Shape {
        values: lists.concat().len() as u32,
        lists: lists.len() as u32,
        carried: 0,
    };
    let parts = InlineParts {
        shape,
        floor: 0,
        before_carried: None,
        gaps: column_of(&gaps),
        tokens: InlineTokens::new(&tokens, StreamParts::packed(&tokens, Span::of(&tokens), 16)),
    };
    (BlockParts::Inline(&parts).write().bytes, shape)
}

#[test]
fn a_list_that_starts_late_in_a_long_rice_miniblock_is_searched_whole() {
    let lists = [
        Vec::from_iter((1..=201).map(|at| 10 * at)),
        Vec::from_iter((0..300).map(|at| 5 + 10 * at)),
    ];
    for miniblock_len in [16, 128, 256, 512] {
        let (bytes, shape) = block_of(&lists, |gaps| {
            ColumnParts::new(
                Transform::GAPS,
                0,
                gaps,
                StreamParts::rice(gaps, miniblock_len).unwrap(),
            )
        });
        let (keys, _) = assert_reads_agree(&bytes, shape, true, NO_MODELS).unwrap();
        assert_eq!(keys, lists.concat());
    }
}

#[test]
fn a_seek_that_wrong_sums_mislead_stays_in_its_miniblock() {
    let lists = [Vec::from_iter((1..=200).map(|at| 10 * at + at % 2))];
    let (bytes, shape) = block_of(&lists, |gaps| {
        let stream = StreamParts::packed(gaps, Span::of(gaps), 16);
        let mut column = ColumnParts::new(Transform::GAPS, 0, gaps, stream);
        (column.stream.miniblocks[1..].iter_mut())
            .for_each(|miniblock| miniblock[PrefixSum::Sum as usize] += 100_000);
        column
    });
    assert_eq!(assert_reads_agree(&bytes, shape, true, NO_MODELS), None);
    let found = with_block(&bytes, shape, true, NO_MODELS, |block, data| {
        block.locate(&data, Piece::List(0))?.seek(&data, 0, 1500)
    });
    assert!(!matches!(found.unwrap(), Ok(Some(_))));
}
