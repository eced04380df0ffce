//! Reading and searching a piece that has been found in its block.

use super::data::BlockData;
use super::filter::{Filter, Filtered};
use super::inline::InlineList;
use super::piece::ColumnarPiece;
use crate::block::format::column::Column;
use crate::block::format::header::ModelPlace;
use crate::block::format::inline::{Inline, MAX_INLINE};
use crate::block::format::scripts::Scripted;
use crate::block::format::shape::WRONG_LENGTHS;
use crate::fault::Fault;
use crate::value::Value;

/// A piece that has been found in its block. It keeps the fields that reading the piece needs, but none
/// of the block's bytes.
#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub(super) place: PiecePlace,
    /// The slot and the place of the one model that the piece needs.
    pub(crate) model: Option<(usize, ModelPlace)>,
    /// The model index of the block's dictionary, if it has one.
    pub(crate) dictionary: Option<u8>,
    /// The byte of the block at which its body starts.
    pub(crate) body_start: usize,
}

#[derive(Clone, Debug)]
pub(super) enum PiecePlace {
    Columnar(Column, ColumnarPiece),
    /// With its length.
    Whole(WholeList, usize),
}

/// A list that can only be decoded whole, with its number.
#[derive(Clone, Debug)]
pub(super) enum WholeList {
    Script(Scripted, u32),
    Inline(Inline, u32),
}

impl WholeList {
    fn with_keys<R>(&self, data: &BlockData, visit: impl FnOnce(&[u64]) -> R) -> Result<R, Fault> {
        match self {
            Self::Script(lists, list) => lists.with_list(data, *list, visit),
            Self::Inline(lists, list) => match lists.find(data, *list, &mut [0; MAX_INLINE])? {
                InlineList::Short(keys) => Ok(visit(keys)),
                InlineList::Long(_) => Err(WRONG_LENGTHS),
            },
        }
    }
}

impl Located {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.place {
            PiecePlace::Columnar(_, piece) => piece.len(),
            PiecePlace::Whole(_, len) => *len,
        }
    }

    /// Whether reading any part of the piece costs as much as reading all of it.
    #[inline]
    pub(crate) fn is_read_whole(&self) -> bool {
        matches!(self.place, PiecePlace::Whole(..))
    }

    /// Fills `values` from an index on.
    pub(crate) fn read<T: Value>(
        &mut self,
        data: &BlockData,
        from: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        if const { !T::VALUE_TYPE.is_integer() } {
            return data.convert(values, |keys| self.read(data, from, keys));
        }
        match &mut self.place {
            PiecePlace::Columnar(items, piece) => piece.read(items, data, from, values),
            PiecePlace::Whole(list, _) => list.with_keys(data, |keys| {
                (values.iter_mut().zip(keys.iter().skip(from)))
                    .for_each(|(value, &key)| *value = T::from_key(key));
            }),
        }
    }

    /// The first index of an increasing piece, from `from` on, whose key is at least `target`, and
    /// that key. In columns this decodes part of one miniblock. The first seek in a piece also decodes
    /// the miniblock where the piece starts.
    #[inline]
    pub(crate) fn seek(
        &mut self,
        data: &BlockData,
        from: usize,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        match &mut self.place {
            PiecePlace::Columnar(items, piece) => piece.seek(items, data, from, target),
            PiecePlace::Whole(list, _) => list.with_keys(data, |keys| {
                let index = from.max(keys.partition_point(|&key| key < target));
                keys.get(index).map(|&key| (index, key))
            }),
        }
    }

    /// Intersects the ascending `targets` with an increasing piece, in place. It stops at the first
    /// target that exceeds all of the piece's keys.
    pub(crate) fn keep(
        &mut self,
        data: &BlockData,
        targets: &mut [u64],
    ) -> Result<Filtered, Fault> {
        match &mut self.place {
            PiecePlace::Columnar(items, piece) => piece.keep(items, data, targets),
            PiecePlace::Whole(list, _) => list.with_keys(data, |keys| {
                let mut filter = Filter::new(targets);
                filter.keep_among(data.cpu, keys);
                filter.progress
            }),
        }
    }
}
