//! For tests and fuzzers: reads a block in every way, and compares the results.

use super::{ParsedBlock, Piece, Shape, SharedModel};
use crate::bits::Cpu;

/// Reads any bytes in every way, with the fast kernels and the portable ones. None may panic, and
/// if the block is valid all must agree. Returns its keys and list starts if it is.
pub(crate) fn assert_reads_agree(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    shared: Option<&SharedModel>,
) -> Option<(Vec<u64>, Vec<u32>)> {
    let [fast, portable, reference] = [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE].map(|cpu| {
        let block = ParsedBlock::parse_for(cpu, bytes, shape, is_lists, shared).ok()?;
        let (mut keys, mut starts) = (Vec::new(), Vec::new());
        let is_valid = block
            .check_runs(bytes)
            .and_then(|()| block.read_all(bytes, &mut keys, &mut starts))
            .is_ok();
        let reads = Reads {
            block,
            bytes,
            shape,
            whole: is_valid.then_some((&keys, &starts)),
        };
        if is_lists {
            reads.pieces()
        } else {
            reads.positions()
        }
        is_valid.then_some((keys, starts))
    });
    assert!(fast == reference && portable == reference);
    fast
}

/// The partial reads of one block.
struct Reads<'a> {
    block: ParsedBlock,
    bytes: &'a [u8],
    shape: Shape,
    /// The block's keys and list starts, if it is valid.
    whole: Option<(&'a [u64], &'a [u32])>,
}

/// The first and the last of `0..len`, and about `count` numbers between.
fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..len)
        .step_by((len / count) | 1)
        .chain(len.checked_sub(1))
}

impl Reads<'_> {
    fn positions(&self) {
        let len = self.shape.values as usize;
        for at in spread(len, 24) {
            let mut part = vec![0u64; (len - at).min(at % 700)];
            let (key, read) = (
                self.block.get(self.bytes, at),
                self.block.read(self.bytes, at, &mut part),
            );
            if let Some((keys, _)) = self.whole {
                assert_eq!((key, read), (Ok(keys[at]), Ok(())));
                assert_eq!(part, keys[at..at + part.len()]);
            }
        }
    }

    fn pieces(&self) {
        if self.shape.carried > 0 {
            self.piece(
                Piece::Carried,
                self.whole
                    .map(|(keys, _)| &keys[..self.shape.carried as usize]),
            );
        }
        for list in spread(self.shape.lists as usize, 12) {
            let expected = self.whole.map(|(keys, starts)| {
                &keys[starts[list] as usize
                    ..starts.get(list + 1).map_or(keys.len(), |&end| end as usize)]
            });
            let len = self.block.list_len(self.bytes, list as u32);
            assert!(expected.is_none_or(|keys| len == Ok(keys.len())));
            self.piece(Piece::List(list as u32), expected);
        }
    }

    fn piece(&self, piece: Piece, expected: Option<&[u64]>) {
        let mut keys: Vec<u64> = Vec::new();
        let appended = self.block.append_piece(self.bytes, piece, &mut keys);
        assert!(expected.is_none_or(|expected| appended.is_ok() && keys == expected));
        let Ok(mut located) = self.block.locate(self.bytes, piece) else {
            return;
        };
        let increasing = expected.filter(|keys| keys.is_sorted_by(|a, b| a < b));
        let mut targets: Vec<u64> = keys
            .iter()
            .step_by(7)
            .flat_map(|&key| [key, key.saturating_add(1)])
            .collect();
        targets.dedup();
        let wanted = targets.clone();
        if let (Ok(found), Some(keys)) = (
            self.block.keep(self.bytes, &mut located, &mut targets),
            increasing,
        ) {
            assert!(
                wanted
                    .iter()
                    .filter(|key| keys.binary_search(key).is_ok())
                    .eq(&targets[..found.kept])
            );
            assert_eq!(
                found.done,
                wanted.partition_point(|key| Some(key) <= keys.last())
            );
        }
        for at in spread(located.len(), 3) {
            let target = keys
                .get(at)
                .map_or(0, |key| key.saturating_sub(at as u64 % 2));
            let found = self.block.seek(self.bytes, &mut located, at / 3, target);
            if let (Some(keys), Ok(found)) = (increasing, found) {
                assert_eq!(
                    found,
                    keys.iter()
                        .copied()
                        .enumerate()
                        .skip(at / 3)
                        .find(|&(_, key)| key >= target)
                );
            }
            let mut part = vec![0u64; (located.len() - at).min(200)];
            let read = self
                .block
                .read_piece(self.bytes, &mut located, at, &mut part);
            assert!(expected.is_none_or(|keys| read.is_ok() && part == keys[at..at + part.len()]));
        }
    }
}
