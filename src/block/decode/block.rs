//! A parsed block, and every read of it.

use super::columnar::{ColumnarPiece, Piece};
use super::decoder::{Decoder, SharedModel};
use super::search::Filtered;
use super::summary::Summary;
use crate::bits::Cpu;
use crate::block::format::block::{Body, WRONG_LAYOUT};
use crate::block::format::column::Column;
use crate::block::format::shape::Shape;
use crate::block::format::stream::Environment;
use crate::fault::Fault;
use crate::integer::Integer;

/// A block's fields, parsed once. It does not hold the block's bytes, so every read is given them
/// again. Positions and list numbers must lie within the block's [`Shape`].
#[derive(Debug)]
pub(crate) struct ParsedBlock {
    shape: Shape,
    body: Body<Decoder>,
}

/// A piece that has been found in its block.
#[derive(Clone, Debug)]
pub(crate) enum Located {
    Columnar(ColumnarPiece),
    Scripted { list: u32, len: usize },
}

impl Located {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Columnar(piece) => piece.len(),
            Self::Scripted { len, .. } => *len,
        }
    }

    /// Whether reading any part of the piece costs as much as reading all of it.
    #[inline]
    pub(crate) fn is_read_whole(&self) -> bool {
        matches!(self, Self::Scripted { .. })
    }
}

impl ParsedBlock {
    pub(crate) fn parse(
        bytes: &[u8],
        shape: Shape,
        is_lists: bool,
        shared: Option<&SharedModel>,
    ) -> Result<Self, Fault> {
        Self::parse_for(Cpu::detect(), bytes, shape, is_lists, shared)
    }

    /// [`Self::parse`], for reads that use only the instructions of `cpu`.
    pub(crate) fn parse_for(
        cpu: Cpu,
        bytes: &[u8],
        shape: Shape,
        is_lists: bool,
        shared: Option<&SharedModel>,
    ) -> Result<Self, Fault> {
        let shared = shared.map_or(&[][..], SharedModel::decoders);
        let body = Body::parse(bytes, shape, is_lists, &Environment { shared, cpu })?;
        Ok(Self { shape, body })
    }

    #[inline]
    fn sequence(&self) -> Result<&Column<Decoder>, Fault> {
        if let Body::Sequence(column) = &self.body {
            Ok(column)
        } else {
            Err(WRONG_LAYOUT)
        }
    }

    /// The key at a position of a sequence.
    #[inline]
    pub(crate) fn get(&self, bytes: &[u8], at: usize) -> Result<u64, Fault> {
        self.sequence()?.get(bytes, at)
    }

    /// Fills `values` from a position of a sequence on.
    pub(crate) fn read<T: Integer>(
        &self,
        bytes: &[u8],
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        self.sequence()?.read(bytes, start, values)
    }

    /// Replaces `values` with all of the block's, and `starts` with where its lists start.
    pub(crate) fn read_all<T: Integer>(
        &self,
        bytes: &[u8],
        values: &mut Vec<T>,
        starts: &mut Vec<u32>,
    ) -> Result<(), Fault> {
        values.resize(self.shape.values as usize, T::default());
        starts.resize(self.shape.lists as usize, 0);
        match &self.body {
            Body::Sequence(column) => column.read(bytes, 0, values),
            Body::Columnar(lists) => lists.read_all(bytes, values, starts),
            Body::Scripted(lists) => lists.read_all(bytes, values, starts),
        }
    }

    /// How many values of a list that starts in this block lie in this block.
    pub(crate) fn list_len(&self, bytes: &[u8], list: u32) -> Result<usize, Fault> {
        match &self.body {
            Body::Sequence(_) => Err(WRONG_LAYOUT),
            Body::Columnar(lists) => lists.list_len(bytes, list),
            Body::Scripted(lists) => lists.list_len(bytes, list),
        }
    }

    /// Appends a whole piece to `values`.
    pub(crate) fn append_piece<T: Integer>(
        &self,
        bytes: &[u8],
        piece: Piece,
        values: &mut Vec<T>,
    ) -> Result<(), Fault> {
        if let (Body::Scripted(lists), Piece::List(list)) = (&self.body, piece) {
            return lists.with_list(bytes, list, |keys| {
                values.extend(keys.iter().map(|&key| T::from_key(key)))
            });
        }
        let (mut located, start) = (self.locate(bytes, piece)?, values.len());
        values.resize(start + located.len(), T::default());
        self.read_piece(bytes, &mut located, 0, &mut values[start..])
    }

    /// Finds a piece, for reading or searching it many times.
    pub(crate) fn locate(&self, bytes: &[u8], piece: Piece) -> Result<Located, Fault> {
        match (&self.body, piece) {
            (Body::Columnar(lists), _) => lists.locate(bytes, piece).map(Located::Columnar),
            (Body::Scripted(lists), Piece::List(list)) => Ok(Located::Scripted {
                list,
                len: lists.list_len(bytes, list)?,
            }),
            _ => Err(WRONG_LAYOUT),
        }
    }

    /// Fills `values` from an index of `piece` on.
    pub(crate) fn read_piece<T: Integer>(
        &self,
        bytes: &[u8],
        piece: &mut Located,
        from: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        match (&self.body, piece) {
            (Body::Columnar(lists), Located::Columnar(piece)) => {
                lists.read(bytes, piece, from, values)
            }
            (Body::Scripted(lists), &mut Located::Scripted { list, .. }) => {
                lists.with_list(bytes, list, |keys| {
                    values
                        .iter_mut()
                        .zip(keys.iter().skip(from))
                        .for_each(|(value, &key)| *value = T::from_key(key));
                })
            }
            _ => Err(WRONG_LAYOUT),
        }
    }

    /// The first index of an increasing piece, from `from` on, whose key is at least `target`, and
    /// that key. In columns this decodes part of one run. The first seek in a piece also decodes
    /// the run where the piece starts.
    #[inline]
    pub(crate) fn seek(
        &self,
        bytes: &[u8],
        piece: &mut Located,
        from: usize,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        match (&self.body, piece) {
            (Body::Columnar(lists), Located::Columnar(piece)) => {
                lists.seek(bytes, piece, from, target)
            }
            (Body::Scripted(lists), &mut Located::Scripted { list, .. }) => {
                lists.with_list(bytes, list, |keys| {
                    let index = from.max(keys.partition_point(|&key| key < target));
                    keys.get(index).map(|&key| (index, key))
                })
            }
            _ => Err(WRONG_LAYOUT),
        }
    }

    /// Intersects the ascending `targets` with an increasing piece, in place. It stops at the first
    /// target that exceeds all of the piece's keys.
    pub(crate) fn keep(
        &self,
        bytes: &[u8],
        piece: &mut Located,
        targets: &mut [u64],
    ) -> Result<Filtered, Fault> {
        match (&self.body, piece) {
            (Body::Columnar(lists), Located::Columnar(piece)) => lists.keep(bytes, piece, targets),
            (Body::Scripted(lists), &mut Located::Scripted { list, .. }) => {
                lists.with_list(bytes, list, |keys| keep_common(targets, keys))
            }
            _ => Err(WRONG_LAYOUT),
        }
    }

    /// Checks what the columns' tracks say of each run. A partial read trusts them, and
    /// [`Self::read_all`] does not use them all, so neither would notice a wrong one.
    pub(crate) fn check_runs(&self, bytes: &[u8]) -> Result<(), Fault> {
        match &self.body {
            Body::Sequence(column) => column.check_runs(bytes),
            Body::Columnar(lists) => lists
                .columns()
                .iter()
                .try_for_each(|named| named.column.check_runs(bytes)),
            Body::Scripted(_) => Ok(()),
        }
    }

    /// The heap that the block takes once all its tables are built, without shared models.
    pub(crate) fn heap_bytes(&self) -> usize {
        match &self.body {
            Body::Sequence(column) => column.heap_bytes(),
            Body::Columnar(lists) => lists
                .columns()
                .iter()
                .map(|named| size_of::<Column<Decoder>>() + named.column.heap_bytes())
                .sum(),
            Body::Scripted(lists) => lists.heap_bytes(),
        }
    }

    pub(crate) fn summary(&self) -> Summary {
        Summary::of(&self.body)
    }
}

/// [`ParsedBlock::keep`] for a piece whose `keys` are already decoded.
fn keep_common(targets: &mut [u64], keys: &[u64]) -> Filtered {
    let (mut kept, mut done, mut passed) = (0, 0, 0);
    // Which side moves on cannot be predicted, so the loop adds flags and does not branch.
    while let (Some(&target), Some(&key)) = (targets.get(done), keys.get(passed)) {
        targets[kept] = target;
        kept += usize::from(target == key);
        done += usize::from(target <= key);
        passed += usize::from(key <= target);
    }
    Filtered { kept, done }
}

/// Checks all of a block and decodes it, replacing `keys` and `starts`.
pub(crate) fn decode(
    bytes: &[u8],
    shape: Shape,
    is_lists: bool,
    shared: Option<&SharedModel>,
    keys: &mut Vec<u64>,
    starts: &mut Vec<u32>,
) -> Result<(), Fault> {
    let block = ParsedBlock::parse(bytes, shape, is_lists, shared)?;
    block.check_runs(bytes)?;
    block.read_all(bytes, keys, starts)
}
