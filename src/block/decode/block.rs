//! Every read of a parsed block. Positions and list numbers must lie within the block's shape.

use super::columnar::Piece;
use super::data::BlockData;
use super::inline::InlineList;
use super::located::{Located, PiecePlace, WholeList};
use super::piece::ColumnarPiece;
use super::scratch::Scratch;
use crate::block::format::block::{Contents, ParsedBlock, WRONG_LAYOUT};
use crate::block::format::column::Column;
use crate::block::format::hubs::WithHubs;
use crate::block::format::inline::{Inline, MAX_INLINE};
use crate::block::format::scripts::Scripted;
use crate::block::format::shape::WRONG_LENGTHS;
use crate::fault::Fault;
use crate::value::Value;

impl ParsedBlock {
    #[inline(always)]
    fn sequence(&self) -> Result<&Column, Fault> {
        if let Contents::Sequence(column) = &self.contents {
            Ok(column)
        } else {
            Err(WRONG_LAYOUT)
        }
    }

    /// The key at a position of a sequence.
    #[inline(always)]
    pub(crate) fn get(&self, data: &BlockData, at: usize) -> Result<u64, Fault> {
        self.sequence()?.get(data, at)
    }

    /// Replaces each of `items`, a position of a sequence, with the key there.
    pub(crate) fn gather(&self, data: &BlockData, items: &mut [u64]) -> Result<(), Fault> {
        self.sequence()?.gather(data, items)
    }

    /// Fills `values` from a position of a sequence on.
    pub(crate) fn read<T: Value>(
        &self,
        data: &BlockData,
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        if const { !T::VALUE_TYPE.is_integer() } {
            return data.convert(values, |keys| self.read(data, start, keys));
        }
        self.sequence()?.read(data, start, values)
    }

    /// Replaces `values` with all of the block's, and `starts` with where its lists start.
    pub(crate) fn read_all<T: Value>(
        &self,
        data: &BlockData,
        values: &mut Vec<T>,
        starts: &mut Vec<u32>,
    ) -> Result<(), Fault> {
        if const { !T::VALUE_TYPE.is_integer() } {
            values.clear();
            return data.convert_onto(values, |keys| self.read_all(data, keys, starts));
        }
        values.resize(self.shape.values as usize, T::default());
        starts.resize(self.shape.lists as usize, 0);
        match &self.contents {
            Contents::Sequence(column) => column.read(data, 0, values),
            Contents::Columnar(lists) => lists.read_all(data, values, starts),
            Contents::Scripted(lists) => lists.read_all(data, values, starts),
            Contents::WithHubs(lists) => lists.read_all(data, values, starts),
            Contents::Inline(lists) => lists.read_all(data, values, starts),
        }
    }

    /// Replaces `starts` with where the block's lists start, in order and within its values.
    pub(crate) fn read_starts(&self, data: &BlockData, starts: &mut Vec<u32>) -> Result<(), Fault> {
        match &self.contents {
            Contents::Columnar(lists) if lists.heads.is_none() => {
                starts.resize(self.shape.lists as usize, 0);
                lists.read_starts(data, starts)?;
            }
            // In the other layouts, lengths are little of the work or follow from the values.
            _ => self.read_all(data, &mut Scratch::take(), starts)?,
        }
        let is_sound = starts.iter().chain([&self.shape.values]).is_sorted();
        is_sound.then_some(()).ok_or(WRONG_LENGTHS)
    }

    /// As [`Self::read_all`], but first checks what partial reads trust and a full read never looks
    /// at: every symbol of the models, and what the directories say of each miniblock.
    pub(crate) fn check_and_read_all(
        &self,
        data: &BlockData,
        keys: &mut Vec<u64>,
        starts: &mut Vec<u32>,
    ) -> Result<(), Fault> {
        for model in data.models.iter().flatten() {
            model.table()?;
        }
        match &self.contents {
            Contents::Sequence(column) => column.check_miniblocks(data)?,
            Contents::Columnar(lists) => (lists.columns().iter())
                .try_for_each(|named| named.column.check_miniblocks(data))?,
            Contents::Scripted(_) => {}
            Contents::WithHubs(lists) => lists.gaps.check_miniblocks(data)?,
            Contents::Inline(lists) => lists.check_miniblocks(data)?,
        }
        self.read_all(data, keys, starts)
    }

    /// How many values of a list that starts in this block lie in this block.
    pub(crate) fn list_len(&self, data: &BlockData, list: u32) -> Result<usize, Fault> {
        if let Contents::Columnar(lists) = &self.contents {
            return lists.list_len(data, list);
        }
        self.with_holder(data, Piece::List(list), |holder| match holder {
            Holder::Column(_, piece) => Ok(piece.len()),
            Holder::Script(lists, list) => lists.list_len(data, list),
            Holder::Inline(.., keys) => Ok(keys.len()),
        })
    }

    /// Finds the part of the block that holds `piece`, and passes it to `visit`.
    #[inline(always)]
    fn with_holder<R>(
        &self,
        data: &BlockData,
        piece: Piece,
        visit: impl FnOnce(Holder) -> Result<R, Fault>,
    ) -> Result<R, Fault> {
        let mut room;
        visit(match (&self.contents, piece) {
            (Contents::Sequence(_), _) | (Contents::Scripted(_), Piece::Carried) => {
                return Err(WRONG_LAYOUT);
            }
            (Contents::Columnar(lists), _) => {
                Holder::Column(&lists.items, lists.locate(data, piece)?)
            }
            (Contents::Scripted(lists), Piece::List(list)) => Holder::Script(lists, list),
            (Contents::WithHubs(lists), Piece::List(list)) => match lists.hub(data, list)? {
                Some(hub) => Holder::Column(&lists.gaps, hub),
                None => Holder::Script(&lists.scripts, list),
            },
            (Contents::Inline(lists), Piece::List(list)) => {
                room = [0; MAX_INLINE];
                match lists.find(data, list, &mut room)? {
                    InlineList::Long(piece) => Holder::Column(&lists.gaps, piece),
                    InlineList::Short(keys) => Holder::Inline(lists, list, keys),
                }
            }
            (
                Contents::WithHubs(WithHubs {
                    gaps,
                    before_carried,
                    carried,
                    ..
                })
                | Contents::Inline(Inline {
                    gaps,
                    before_carried,
                    carried,
                    ..
                }),
                Piece::Carried,
            ) => Holder::Column(gaps, ColumnarPiece::carried(*before_carried, *carried)),
        })
    }

    /// Appends a whole piece to `values`.
    #[inline(always)]
    pub(crate) fn append_piece<T: Value>(
        &self,
        data: &BlockData,
        piece: Piece,
        values: &mut Vec<T>,
    ) -> Result<(), Fault> {
        self.append_unless_long(data, piece, usize::MAX, values)
            .map(drop)
    }

    /// As [`Self::append_piece`], but leaves a piece of over `long` values that can be read in parts. Returns
    /// whether it was appended.
    pub(crate) fn append_unless_long<T: Value>(
        &self,
        data: &BlockData,
        piece: Piece,
        long: usize,
        values: &mut Vec<T>,
    ) -> Result<bool, Fault> {
        if const { !T::VALUE_TYPE.is_integer() } {
            let mut is_appended = false;
            data.convert_onto(values, |keys| {
                (self.append_unless_long(data, piece, long, keys)).map(|done| is_appended = done)
            })?;
            return Ok(is_appended);
        }
        let append = |values: &mut Vec<T>, keys: &[u64]| {
            values.extend(keys.iter().map(|&key| T::from_key(key)));
            true
        };
        self.with_holder(
            data,
            piece,
            #[inline(always)]
            |holder| match holder {
                Holder::Script(lists, list) => {
                    lists.with_list(data, list, |keys| append(values, keys))
                }
                Holder::Inline(.., keys) => Ok(append(values, keys)),
                Holder::Column(_, piece) if piece.len() > long => Ok(false),
                Holder::Column(items, mut piece) => {
                    let start = values.len();
                    values.resize(start + piece.len(), T::default());
                    piece
                        .read(items, data, 0, &mut values[start..])
                        .map(|()| true)
                }
            },
        )
    }

    /// Finds a piece, for reading or searching it many times.
    pub(crate) fn locate(&self, data: &BlockData, piece: Piece) -> Result<Located, Fault> {
        let (place, slot) = self.with_holder(data, piece, |holder| {
            Ok(match holder {
                Holder::Column(items, piece) => {
                    (PiecePlace::Columnar(*items, piece), items.stream.slot())
                }
                Holder::Script(lists, list) => {
                    let len = lists.list_len(data, list)?;
                    (
                        PiecePlace::Whole(WholeList::Script(*lists, list), len),
                        lists.stream.slot(),
                    )
                }
                Holder::Inline(lists, list, keys) => (
                    PiecePlace::Whole(WholeList::Inline(*lists, list), keys.len()),
                    lists.stream.slot(),
                ),
            })
        })?;
        let with_model = |slot: u8| Some((slot.into(), self.models.get(slot)?));
        Ok(Located {
            place,
            model: slot.and_then(with_model),
            dictionary: self.models.dictionary,
            body_start: self.body_start,
        })
    }
}

/// The part of a block that holds a piece.
enum Holder<'a> {
    Column(&'a Column, ColumnarPiece),
    /// With the list's number.
    Script(&'a Scripted, u32),
    /// With the list's number and its keys, which finding it has decoded.
    Inline(&'a Inline, u32, &'a [u64]),
}
