//! A block whose header is parsed, and every read of it.

use super::column::{Column, Content};
use super::lists::{Columnar, Located, Piece, Scripted};
use super::stream::Stream;
use super::{Fault, Layout, Shape, SharedModel};
use crate::bits::{BitReader, Cpu};
use crate::integer::Integer;

const WRONG_LAYOUT: Fault = Fault::Damaged("a block's layout does not suit its entry");

/// What reading a block needs beside its bytes, which every call is given again. Positions and
/// list numbers must lie within the block's [`Shape`].
#[derive(Debug)]
pub(crate) struct ParsedBlock {
    shape: Shape,
    body: Body,
}

#[derive(Debug)]
enum Body {
    Sequence(Column),
    Columnar(Columnar),
    Scripted(Scripted),
}

/// Where a block's bits go. What is neither model nor payload says where runs start.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub(crate) model_bits: u64,
    pub(crate) payload_bits: u64,
    pub(crate) encoding: String,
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

    pub(super) fn parse_for(
        cpu: Cpu,
        bytes: &[u8],
        shape: Shape,
        is_lists: bool,
        shared: Option<&SharedModel>,
    ) -> Result<Self, Fault> {
        let reader = &mut BitReader::new(bytes);
        let layout = Layout::parse(reader)?;
        if is_lists == (layout == Layout::Sequence) {
            return Err(WRONG_LAYOUT);
        }
        let body = match layout {
            Layout::Sequence => Body::Sequence(Column::parse(
                reader,
                shape.values as usize,
                Content::Keys,
                shared,
                cpu,
            )?),
            Layout::Lists | Layout::Gaps => Body::Columnar(Columnar::parse(
                reader,
                shape,
                layout == Layout::Gaps,
                shared,
                cpu,
            )?),
            Layout::Scripts => Body::Scripted(Scripted::parse(reader, shape, shared, cpu)?),
        };
        if reader.remaining() >= 8 {
            return Err(Fault::Damaged("a block has bytes after its end"));
        }
        Ok(Self { shape, body })
    }

    #[inline]
    fn sequence(&self) -> Result<&Column, Fault> {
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

    /// How many values the block has of a list that starts in it.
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

    /// The first index of an increasing piece, from `from` on, whose key is at least `target`,
    /// and that key. In columns this decodes part of one run, and the first time part of another.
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

    /// Moves those of the ascending `targets` that an increasing piece has to their front, and stops
    /// at the first that exceeds all its keys. Returns how many it moved and how many it dealt with.
    pub(crate) fn keep(
        &self,
        bytes: &[u8],
        piece: &mut Located,
        targets: &mut [u64],
    ) -> Result<(usize, usize), Fault> {
        match (&self.body, piece) {
            (Body::Columnar(lists), Located::Columnar(piece)) => lists.keep(bytes, piece, targets),
            (Body::Scripted(lists), &mut Located::Scripted { list, .. }) => {
                lists.with_list(bytes, list, |keys| keep_common(targets, keys))
            }
            _ => Err(WRONG_LAYOUT),
        }
    }

    /// Checks the state at the start of each run, which reads of parts trust and
    /// [`Self::read_all`] does not need.
    pub(super) fn check_runs(&self, bytes: &[u8]) -> Result<(), Fault> {
        match &self.body {
            Body::Sequence(column) => column.check_runs(bytes),
            Body::Columnar(lists) => lists
                .columns()
                .iter()
                .try_for_each(|(.., column)| column.check_runs(bytes)),
            Body::Scripted(_) => Ok(()),
        }
    }

    /// The most heap that the block will take, without shared models.
    pub(crate) fn heap_bytes(&self) -> usize {
        match &self.body {
            Body::Sequence(column) => column.heap_bytes(),
            Body::Columnar(lists) => lists
                .columns()
                .iter()
                .map(|(.., column)| size_of::<Column>() + column.heap_bytes())
                .sum(),
            Body::Scripted(lists) => lists.heap_bytes(),
        }
    }

    pub(crate) fn summary(&self) -> Summary {
        let streams: Vec<(String, &Stream)> = match &self.body {
            Body::Sequence(column) => {
                vec![(column.describe(Content::Keys), column.stream())]
            }
            Body::Scripted(lists) => vec![(
                format!("copying: {}", lists.stream().describe()),
                lists.stream(),
            )],
            Body::Columnar(lists) => (lists.columns().into_iter().rev())
                .filter(|(.., column)| column.len() > 0)
                .map(|(name, content, column)| {
                    (
                        format!("{name}: {}", column.describe(content)),
                        column.stream(),
                    )
                })
                .collect(),
        };
        let spaces = streams.iter().map(|(_, stream)| stream.space());
        Summary {
            model_bits: spaces.clone().map(|space| space.model_bits as u64).sum(),
            payload_bits: spaces.map(|space| space.payload_bits as u64).sum(),
            encoding: streams
                .into_iter()
                .map(|(description, _)| description)
                .collect::<Vec<_>>()
                .join("; "),
        }
    }
}

/// [`ParsedBlock::keep`] for keys that are decoded.
fn keep_common(targets: &mut [u64], keys: &[u64]) -> (usize, usize) {
    let (mut kept, mut done, mut passed) = (0, 0, 0);
    // Which side moves cannot be predicted, so it is no branch.
    while let (Some(&target), Some(&key)) = (targets.get(done), keys.get(passed)) {
        targets[kept] = target;
        kept += usize::from(target == key);
        done += usize::from(target <= key);
        passed += usize::from(key <= target);
    }
    (kept, done)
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
