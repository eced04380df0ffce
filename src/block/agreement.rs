//! For tests and fuzzers: reads a block in every way, and compares the results.

use std::borrow::Borrow;

use super::format::block::Contents;
use super::{
    BlockData, Decoder, ModelData, ModelPlace, ParsedBlock, Phrasebook, Piece, Shape, WholeBlock,
};
use crate::bits::Cpu;

/// Opens a block, and gives it new decoders for the shared `models`, which are in the order of its
/// links. Gives `None` if any of that fails.
pub(crate) fn with_block<R>(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    models: &[impl Borrow<[u8]>],
    read: impl FnOnce(&ParsedBlock, BlockData) -> R,
) -> Option<R> {
    let block = WholeBlock::open(bytes, shape, is_lists).ok()?;
    let mut shared = Vec::new();
    for (_, place) in block.parsed.models.iter() {
        if let ModelPlace::Shared { link, .. } = place {
            let bytes = models.get(usize::from(link))?.borrow();
            shared.push((place, bytes, Decoder::open(bytes, place).ok()?));
        }
    }
    let data = block.data(|wanted| {
        let (_, bytes, decoder) = shared.iter().find(|(place, ..)| *place == wanted)?;
        Some(ModelData { decoder, bytes })
    });
    let open = |link| Phrasebook::open(models.get(usize::from(link))?.borrow()).ok();
    let dictionary = match block.parsed.models.dictionary {
        Some(link) => Some(open(link)?),
        None => None,
    };
    let dictionary = dictionary.as_ref();
    Some(read(&block.parsed, BlockData { dictionary, ..data }))
}

/// Reads any bytes in every way: with the fast kernels and the portable ones, in place and through
/// tables. None may panic, and if the block is valid all must agree. Returns its keys and list starts
/// if it is.
pub(crate) fn assert_reads_agree(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    models: &[impl Borrow<[u8]>],
) -> Option<(Vec<u64>, Vec<u32>)> {
    let [fast, portable, reference] = [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE].map(|cpu| {
        with_block(bytes, shape, is_lists, models, |block, data| {
            let data = BlockData { cpu, ..data };
            let (mut keys, mut starts) = (Vec::new(), Vec::new());
            let is_valid = block
                .check_and_read_all(&data, &mut keys, &mut starts)
                .is_ok();
            let whole = is_valid.then_some((&keys[..], &starts[..]));
            Reads::all(block, &data, whole);
            with_block(bytes, shape, is_lists, models, |block, data| {
                for model in data.models.iter().flatten() {
                    model.decoder.never_build_table();
                }
                Reads::all(block, &BlockData { cpu, ..data }, whole);
            });
            is_valid.then_some((keys, starts))
        })?
    });
    assert!(fast == reference && portable == reference);
    fast
}

/// The partial reads of one block.
struct Reads<'a> {
    block: &'a ParsedBlock,
    data: &'a BlockData<'a>,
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

impl<'a> Reads<'a> {
    fn all(block: &'a ParsedBlock, data: &'a BlockData, whole: Option<(&'a [u64], &'a [u32])>) {
        let reads = Self {
            block,
            data,
            shape: block.shape,
            whole,
        };
        match block.contents {
            Contents::Sequence(_) => reads.positions(),
            _ => reads.pieces(),
        }
    }

    fn positions(&self) {
        let len = self.shape.values as usize;
        for count in [1, 5, 70] {
            let mut items = Vec::from_iter(spread(len, count).map(|at| at as u64));
            let gathered = self.block.gather(self.data, &mut items);
            if let Some((keys, _)) = self.whole {
                assert!(gathered.is_ok() && spread(len, count).map(|at| keys[at]).eq(items));
            }
        }
        for at in spread(len, 24) {
            let mut part = vec![0u64; (len - at).min(at % 700)];
            let (key, read) = (
                self.block.get(self.data, at),
                self.block.read(self.data, at, &mut part),
            );
            // Narrow values are made in other loops.
            let mut narrow = vec![0u32; part.len()];
            let read = read.and(self.block.read(self.data, at, &mut narrow));
            if let Some((keys, _)) = self.whole {
                assert!(part.iter().map(|&key| key as u32).eq(narrow));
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
        for list in spread(self.shape.lists as usize, 12).chain(self.around_hubs()) {
            let expected = self.whole.map(|(keys, starts)| {
                &keys[starts[list] as usize
                    ..starts.get(list + 1).map_or(keys.len(), |&end| end as usize)]
            });
            let len = self.block.list_len(self.data, list as u32);
            assert!(expected.is_none_or(|keys| len == Ok(keys.len())));
            self.piece(Piece::List(list as u32), expected);
        }
    }

    /// Some of the block's hubs, each with the list after it.
    fn around_hubs(&self) -> Vec<usize> {
        let Contents::WithHubs(lists) = &self.block.contents else {
            return Vec::new();
        };
        spread(lists.table.len, 4)
            .map(|hub| lists.table.row(self.data.front, hub).list)
            .flat_map(|list| [list, list + 1])
            .filter(|&list| list < self.shape.lists as usize)
            .collect()
    }

    fn piece(&self, piece: Piece, expected: Option<&[u64]>) {
        let mut keys: Vec<u64> = Vec::new();
        let appended = self.block.append_piece(self.data, piece, &mut keys);
        assert!(expected.is_none_or(|expected| appended.is_ok() && keys == expected));
        let Ok(mut located) = self.block.locate(self.data, piece) else {
            assert!(expected.is_none());
            return;
        };
        let can_search =
            !matches!(&self.block.contents, Contents::Columnar(lists) if lists.heads.is_none());
        let increasing = expected.filter(|keys| can_search && keys.is_sorted_by(|a, b| a < b));
        let mut targets: Vec<u64> = keys
            .iter()
            .step_by(7)
            .flat_map(|&key| [key, key.saturating_add(1)])
            .collect();
        targets.dedup();
        let wanted = targets.clone();
        let found = located.keep(self.data, &mut targets);
        if let Some(keys) = increasing {
            let found = found.unwrap();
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
            let found = located.seek(self.data, at / 3, target);
            if let Some(keys) = increasing {
                assert_eq!(
                    found.unwrap(),
                    keys.iter()
                        .copied()
                        .enumerate()
                        .skip(at / 3)
                        .find(|&(_, key)| key >= target)
                );
            }
            let mut part = vec![0u64; (located.len() - at).min(200)];
            let read = located.read(self.data, at, &mut part);
            assert!(expected.is_none_or(|keys| read.is_ok() && part == keys[at..at + part.len()]));
        }
    }
}
