//! For tests and fuzzers: reads a block in every way, and compares the results.

use std::borrow::Borrow;

use super::format::block::Contents;
use super::{
    BlockData, Decoder, ModelData, ModelPlace, ParsedBlock, Piece, Shape, TermTable, WholeBlock,
};
use crate::bits::Cpu;

/// A block's keys and list starts, if it is valid.
type Whole = Option<(Vec<u64>, Vec<u32>)>;

/// Opens a block, and gives it new decoders for the shared `models`, which are in the order of its
/// links. Gives `None` if any of that fails.
pub(crate) fn with_block<R>(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    models: &[impl Borrow<[u8]>],
    read: impl FnOnce(&ParsedBlock, BlockData) -> R,
) -> Option<R> {
    let block = WholeBlock::open(bytes, shape, is_lists, false).ok()?;
    let mut shared = Vec::new();
    for (_, place) in block.parsed.models.iter() {
        if let ModelPlace::Shared { index, .. } = place {
            let bytes = models.get(usize::from(index))?.borrow();
            shared.push((place, bytes, Decoder::open(bytes, place).ok()?));
        }
    }
    let data = block.data(|wanted| {
        let (_, bytes, decoder) = shared.iter().find(|(place, ..)| *place == wanted)?;
        Some(ModelData { decoder, bytes })
    });
    let open = |index| TermTable::open(models.get(usize::from(index))?.borrow()).ok();
    let dictionary = match block.parsed.models.dictionary {
        Some(index) => Some(open(index)?),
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
) -> Whole {
    let [fast, portable, reference] = [Cpu::detect(), Cpu::PORTABLE, Cpu::REFERENCE].map(|cpu| {
        with_block(bytes, shape, is_lists, models, |block, data| {
            let data = BlockData { cpu, ..data };
            let whole = read_whole(block, &data);
            Reads::new(block, &data, &whole).all();
            with_block(bytes, shape, is_lists, models, |block, data| {
                Reads::new(block, &in_place(data, cpu), &whole).all();
            });
            whole
        })?
    });
    assert!(fast == reference && portable == reference);
    fast
}

/// One way to read one part of a block.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub(crate) cpu: Cpu,
    /// Whether the part is read without tables.
    pub(crate) is_in_place: bool,
    /// A position or a list, modulo how many the block has.
    pub(crate) place: usize,
}

/// The share of [`assert_reads_agree`] that `probe` names. Returns whether the block is valid.
pub(crate) fn assert_probe_agrees(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    models: &[impl Borrow<[u8]>],
    Probe {
        cpu,
        is_in_place,
        place,
    }: Probe,
) -> bool {
    let is_valid = with_block(bytes, shape, is_lists, models, |block, data| {
        let whole = read_whole(
            block,
            &BlockData {
                cpu: Cpu::REFERENCE,
                ..data
            },
        );
        let data = BlockData { cpu, ..data };
        assert!(cpu.is_reference() || read_whole(block, &data) == whole);
        if is_in_place {
            // The decoders that have read the whole block have their tables.
            with_block(bytes, shape, is_lists, models, |block, data| {
                Reads::new(block, &in_place(data, cpu), &whole).one(place);
            });
        } else {
            Reads::new(block, &data, &whole).one(place);
        }
        whole.is_some()
    });
    is_valid == Some(true)
}

fn read_whole(block: &ParsedBlock, data: &BlockData) -> Whole {
    let (mut keys, mut starts) = (Vec::new(), Vec::new());
    let checked = block.check_and_read_all(data, &mut keys, &mut starts);
    checked.is_ok().then_some((keys, starts))
}

fn in_place(data: BlockData, cpu: Cpu) -> BlockData {
    for model in data.models.iter().flatten() {
        model.decoder.never_build_table();
    }
    BlockData { cpu, ..data }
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
    fn new(block: &'a ParsedBlock, data: &'a BlockData, whole: &'a Whole) -> Self {
        Self {
            block,
            data,
            shape: block.shape,
            whole: whole
                .as_ref()
                .map(|(keys, starts)| (&keys[..], &starts[..])),
        }
    }

    fn all(&self) {
        let (values, lists) = (self.shape.values as usize, self.shape.lists as usize);
        if let Contents::Sequence(_) = self.block.contents {
            for count in [1, 5, 70] {
                self.gather(spread(values, count).collect());
            }
            spread(values, 24).for_each(|at| self.position(at));
        } else {
            self.carried();
            (spread(lists, 12).chain(self.around_hubs())).for_each(|list| self.list(list));
        }
    }

    fn one(&self, place: usize) {
        let (values, lists) = (self.shape.values as usize, self.shape.lists as usize);
        if let Contents::Sequence(_) = self.block.contents {
            let at = place % values;
            self.gather(
                (at..values)
                    .step_by(1 + place % 61)
                    .take(1 + place % 17)
                    .collect(),
            );
            self.position(at);
        } else {
            match place % (lists + usize::from(self.shape.carried > 0)) {
                list if list < lists => self.list(list),
                _ => self.carried(),
            }
        }
    }

    fn gather(&self, positions: Vec<usize>) {
        let mut items = Vec::from_iter(positions.iter().map(|&at| at as u64));
        let gathered = self.block.gather(self.data, &mut items);
        if let Some((keys, _)) = self.whole {
            assert!(gathered.is_ok() && positions.iter().map(|&at| keys[at]).eq(items));
        }
    }

    fn position(&self, at: usize) {
        let mut part = vec![0u64; (self.shape.values as usize - at).min(at % 700)];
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

    fn carried(&self) {
        let carried = self.shape.carried as usize;
        if carried > 0 {
            self.piece(Piece::Carried, self.whole.map(|(keys, _)| &keys[..carried]));
        }
    }

    fn list(&self, list: usize) {
        let expected = self.whole.map(|(keys, starts)| {
            &keys[starts[list] as usize
                ..starts.get(list + 1).map_or(keys.len(), |&end| end as usize)]
        });
        let len = self.block.list_len(self.data, list as u32);
        assert!(expected.is_none_or(|keys| len == Ok(keys.len())));
        self.piece(Piece::List(list as u32), expected);
    }

    /// Some of the block's hubs, each with the list after it.
    fn around_hubs(&self) -> Vec<usize> {
        let Contents::WithHubs(lists) = &self.block.contents else {
            return Vec::new();
        };
        spread(lists.table.len, 4)
            .map(|hub| lists.table.row(self.data.header, hub).list)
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
