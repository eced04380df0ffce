//! Reading lists that are stored as columns.
//!
//! Any lists are two columns: their lengths and their values. Increasing lists keep each first
//! value, the *head*, apart, and the rest as gaps. That makes four columns: whether a list has a
//! head, how many gaps it has, the heads and the gaps.

use std::ops::Range;

use super::{Piece, WRONG_LENGTHS};
use crate::bits::{BitReader, Cpu};
use crate::block::column::{Column, Content, Reader, Totals};
use crate::block::fields::take_key;
use crate::block::scratch::Scratch;
use crate::block::{Fault, Shape, SharedModel};
use crate::integer::Keyed;

#[derive(Debug)]
pub(in crate::block) struct Columnar {
    carried: usize,
    heads: Option<Box<Heads>>,
    /// How many items of the body each list has.
    lengths: Column,
    /// The values or the gaps, those of the carried piece first.
    body: Column,
}

#[derive(Debug)]
struct Heads {
    /// The key that the gaps of the carried piece start from.
    before_carried: u64,
    /// For each list, 1 if it has a value.
    present: Column,
    keys: Column,
}

/// Where the values of one piece are.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    body: Range<usize>,
    head: Option<u64>,
    /// What turns the body's running totals into keys, once it has been read.
    offset: Option<u64>,
}

impl Place {
    pub(super) fn len(&self) -> usize {
        usize::from(self.head.is_some()) + self.body.len()
    }

    /// The part of the body that holds the values from index `from` on.
    fn body_from(&self, from: usize) -> Range<usize> {
        self.body.start + from.saturating_sub(self.head.is_some().into())..self.body.end
    }
}

impl Columnar {
    pub(in crate::block) fn parse(
        reader: &mut BitReader,
        shape: Shape,
        has_gaps: bool,
        shared: Option<&SharedModel>,
        cpu: Cpu,
    ) -> Result<Self, Fault> {
        let values = shape.values as usize;
        let lists = shape.lists as usize;
        let carried = shape.carried as usize;
        let (mut heads, mut body_len, mut content) = (None, values, Content::Keys);
        if has_gaps {
            let count = reader.take_at_most(
                lists.min(values.saturating_sub(carried)),
                "a block has more heads than lists or values",
            )?;
            let before_carried = if carried > 0 { take_key(reader)? } else { 0 };
            let present = Column::parse(reader, lists, Content::Amounts, shared, cpu)?;
            let keys = Column::parse(reader, count, Content::Keys, shared, cpu)?;
            heads = Some(Box::new(Heads {
                before_carried,
                present,
                keys,
            }));
            (body_len, content) = (values - count, Content::Amounts);
        }
        let lengths = Column::parse(reader, lists, Content::Amounts, shared, cpu)?;
        let body = Column::parse(reader, body_len, content, shared, cpu)?;
        if carried > body_len {
            return Err(WRONG_LENGTHS);
        }
        Ok(Self {
            carried,
            heads,
            lengths,
            body,
        })
    }

    /// The columns in the order of the file, with their names.
    pub(in crate::block) fn columns(&self) -> Vec<(&'static str, Content, &Column)> {
        let lengths = ("lengths", Content::Amounts, &self.lengths);
        match &self.heads {
            Some(heads) => vec![
                ("presence", Content::Amounts, &heads.present),
                ("heads", Content::Keys, &heads.keys),
                lengths,
                ("gaps", Content::Amounts, &self.body),
            ],
            None => vec![lengths, ("values", Content::Keys, &self.body)],
        }
    }

    /// The number of a list's head, if it has one, and its part of the body.
    #[inline]
    fn extent(&self, bytes: &[u8], list: u32) -> Result<(Option<usize>, Range<usize>), Fault> {
        let body = within(
            self.lengths.span(bytes, list as usize)?,
            self.body.len() - self.carried,
        )?;
        let body = self.carried + body.start..self.carried + body.end;
        let Some(heads) = &self.heads else {
            return Ok((None, body));
        };
        let head = within(heads.present.span(bytes, list as usize)?, heads.keys.len())?;
        match head.len() {
            1 => Ok((Some(head.start), body)),
            0 if body.is_empty() => Ok((None, body)),
            _ => Err(WRONG_LENGTHS),
        }
    }

    pub(in crate::block) fn list_len(&self, bytes: &[u8], list: u32) -> Result<usize, Fault> {
        let (head, body) = self.extent(bytes, list)?;
        Ok(usize::from(head.is_some()) + body.len())
    }

    pub(in crate::block) fn locate(&self, bytes: &[u8], piece: Piece) -> Result<Place, Fault> {
        let Piece::List(list) = piece else {
            let offset = self.heads.as_ref().map(|heads| heads.before_carried);
            return Ok(Place {
                body: 0..self.carried,
                head: None,
                offset,
            });
        };
        let (head, body) = self.extent(bytes, list)?;
        let head = self
            .heads
            .as_ref()
            .zip(head)
            .map(|(heads, head)| heads.keys.get(bytes, head))
            .transpose()?;
        Ok(Place {
            body,
            head,
            offset: None,
        })
    }

    /// What turns the body's running totals into the keys of `piece`, which must have a gap.
    fn offset(&self, bytes: &[u8], piece: &mut Place) -> Result<u64, Fault> {
        let offset = match piece.offset {
            Some(offset) => offset,
            None => piece
                .head
                .unwrap_or(0)
                .wrapping_sub(self.body.span(bytes, piece.body.start)?.start),
        };
        Ok(*piece.offset.insert(offset))
    }

    /// Fills `values` from index `from` of `piece` on. The piece must have that many.
    pub(in crate::block) fn read<T: Keyed>(
        &self,
        bytes: &[u8],
        piece: &mut Place,
        from: usize,
        mut values: &mut [T],
    ) -> Result<(), Fault> {
        if from == 0
            && !values.is_empty()
            && let Some(head) = piece.head
        {
            values[0] = T::from_key(head);
            values = &mut values[1..];
        }
        if values.is_empty() {
            return Ok(());
        }
        let start = piece.body_from(from).start;
        let mut reader = Reader::new(&self.body, bytes, start..start + values.len())?;
        match piece.head {
            Some(head) if start == piece.body.start => {
                piece.offset = Some(head.wrapping_sub(reader.total()));
                reader.restart_from(head);
            }
            _ if self.heads.is_some() => {
                reader.restart_from(reader.total().wrapping_add(self.offset(bytes, piece)?))
            }
            _ => {}
        }
        reader.read(values)
    }

    /// The first index of `piece`, from `from` on, whose key is at least `target`, and that key.
    #[inline]
    pub(in crate::block) fn seek(
        &self,
        bytes: &[u8],
        piece: &mut Place,
        from: usize,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        if let Some(head) = piece.head.filter(|&head| from == 0 && head >= target) {
            return Ok(Some((0, head)));
        }
        let Some(totals) = self.totals(bytes, piece, from)? else {
            return Ok(None);
        };
        Ok(totals
            .seek(target)?
            .map(|(at, key)| (piece.len() - (piece.body.end - at), key)))
    }

    /// As [`Totals::keep`], for the keys of `piece`.
    pub(in crate::block) fn keep(
        &self,
        bytes: &[u8],
        piece: &mut Place,
        targets: &mut [u64],
    ) -> Result<(usize, usize), Fault> {
        let by_head = piece
            .head
            .map_or(0, |head| targets.partition_point(|&target| target <= head));
        let has_head = by_head > 0 && Some(targets[by_head - 1]) == piece.head;
        let (kept, done) = match self.totals(bytes, piece, 0)? {
            Some(totals) => totals.keep(&mut targets[by_head..])?,
            None => (0, 0),
        };
        targets.copy_within(by_head - usize::from(has_head)..by_head + kept, 0);
        Ok((usize::from(has_head) + kept, by_head + done))
    }

    /// The keys of `piece` from index `from` on that are stored as gaps, if there are any.
    #[inline]
    fn totals<'a>(
        &'a self,
        bytes: &'a [u8],
        piece: &mut Place,
        from: usize,
    ) -> Result<Option<Totals<'a>>, Fault> {
        if self.heads.is_none() {
            return Err(Fault::Damaged(
                "a block of a sorted entry is not laid out for increasing lists",
            ));
        }
        let positions = piece.body_from(from);
        if positions.is_empty() {
            return Ok(None);
        }
        Ok(Some(Totals {
            column: &self.body,
            bytes,
            positions,
            offset: self.offset(bytes, piece)?,
        }))
    }

    /// Fills `values` with the whole block and `starts` with where each list starts.
    pub(in crate::block) fn read_all<T: Keyed>(
        &self,
        bytes: &[u8],
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let mut totals = Scratch::take();
        let totals = totals.first_mut(starts.len());
        self.lengths.read(bytes, 0, totals)?;
        if !totals.is_sorted()
            || totals.last().copied().unwrap_or(0) != (self.body.len() - self.carried) as u64
        {
            return Err(WRONG_LENGTHS);
        }
        match &self.heads {
            Some(heads) => self.read_all_gaps(heads, bytes, totals, values, starts),
            None => {
                let before = std::iter::once(&0).chain(&*totals);
                starts
                    .iter_mut()
                    .zip(before)
                    .for_each(|(start, &total)| *start = self.carried as u32 + total as u32);
                self.body.read(bytes, 0, values)
            }
        }
    }

    fn read_all_gaps<T: Keyed>(
        &self,
        heads: &Heads,
        bytes: &[u8],
        gap_totals: &[u64],
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let (head_totals, keys) = scratch
            .first_mut(starts.len() + heads.keys.len())
            .split_at_mut(starts.len());
        heads.present.read(bytes, 0, head_totals)?;
        heads.keys.read(bytes, 0, keys)?;
        let mut gaps = Reader::new(&self.body, bytes, 0..self.body.len())?;
        gaps.restart_from(heads.before_carried);
        gaps.read(&mut values[..self.carried])?;

        self.body.stream().cpu().run(
            #[inline(always)]
            move || {
                let (mut heads_before, mut gaps_before) = (0, 0);
                for ((start, &heads_through), &gaps_through) in
                    starts.iter_mut().zip(&*head_totals).zip(gap_totals)
                {
                    let at = self.carried + (heads_before + gaps_before) as usize;
                    *start = at as u32;
                    if heads_through == heads_before + 1 {
                        let head = *keys.get(heads_before as usize).ok_or(WRONG_LENGTHS)?;
                        values[at] = T::from_key(head);
                        gaps.restart_from(head);
                        gaps.fill(&mut values[at + 1..][..(gaps_through - gaps_before) as usize])?;
                    } else if (heads_through, gaps_through) != (heads_before, gaps_before) {
                        return Err(WRONG_LENGTHS);
                    }
                    (heads_before, gaps_before) = (heads_through, gaps_through);
                }
                if heads_before == keys.len() as u64 {
                    Ok(())
                } else {
                    Err(WRONG_LENGTHS)
                }
            },
        )
    }
}

#[inline]
fn within(span: Range<u64>, len: usize) -> Result<Range<usize>, Fault> {
    if span.start <= span.end && span.end <= len as u64 {
        Ok(span.start as usize..span.end as usize)
    } else {
        Err(WRONG_LENGTHS)
    }
}
