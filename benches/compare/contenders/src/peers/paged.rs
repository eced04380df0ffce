//! Sequences and lists on top of a codec that knows only pages of numbers.
//!
//! Lists become one sequence (of gaps, if they are sorted) beside their lengths, which pco packs.
//! Nothing records where a list starts, so they can only be scanned, or sliced at a known position.

use anyhow::{Result, ensure};
use pco::{ChunkConfig, standalone};

use crate::{Data, Lists, ListsReader, Packed, Reader, SequenceReader, Sink, timed};

/// What it costs to find a page: a 32-bit offset.
const INDEX_BYTES_PER_PAGE: usize = 4;

/// The fewest values that a scan of lists decodes at a time.
const SCAN_VALUES: usize = 4096;

pub trait Pages<T>: 'static {
    /// The number of values in every page but the last.
    fn page_len(&self) -> usize;

    /// The size without an index.
    fn bytes(&self) -> usize;

    /// Decodes at least the first `needed` values of a page into `values`, which has its length.
    fn decode(&mut self, page: usize, needed: usize, values: &mut [T]) -> Result<()>;
}

/// Packs any set, given the codec's encoder for each type.
pub fn pack<Narrow: Pages<u32>, Wide: Pages<i64>>(
    data: &Data,
    encode_u32: impl FnOnce(&[u32]) -> Result<Narrow>,
    encode_i64: impl FnOnce(&[i64]) -> Result<Wide>,
) -> Result<Option<Packed>> {
    match data {
        Data::I64(values) => pack_sequence(values, encode_i64, Reader::I64).map(Some),
        _ => pack_narrow(data, encode_u32),
    }
}

/// Packs the sets that hold `u32`.
pub fn pack_narrow<P: Pages<u32>>(
    data: &Data,
    encode: impl FnOnce(&[u32]) -> Result<P>,
) -> Result<Option<Packed>> {
    match data {
        Data::U32(values) => pack_sequence(values, encode, Reader::U32).map(Some),
        Data::I64(_) => Ok(None),
        Data::Lists(lists) => pack_lists(lists, encode).map(Some),
    }
}

fn pack_sequence<T: Copy + Default + 'static, P: Pages<T>>(
    values: &[T],
    encode: impl FnOnce(&[T]) -> Result<P>,
    reader: fn(Box<dyn SequenceReader<T>>) -> Reader,
) -> Result<Packed> {
    let (pages, encode_time) = timed(|| encode(values))?;
    let sequence = PagedSequence::new(pages, values.len());
    Ok(Packed {
        bytes: sequence.bytes(),
        encode_time,
        reader: reader(Box::new(sequence)),
    })
}

fn pack_lists<P: Pages<u32>>(
    lists: &Lists,
    encode: impl FnOnce(&[u32]) -> Result<P>,
) -> Result<Packed> {
    let ((pages, lengths), encode_time) = timed(|| {
        let lengths: Vec<u32> = lists.iter().map(|list| list.len() as u32).collect();
        let pages = if lists.is_sorted() {
            encode(&gaps(lists))?
        } else {
            encode(lists.values())?
        };
        let lengths = standalone::simple_compress(&lengths, &ChunkConfig::default())?;
        Ok((pages, lengths))
    })?;
    let sequence = PagedSequence::new(pages, lists.values().len());
    Ok(Packed {
        bytes: sequence.bytes() + lengths.len(),
        encode_time,
        reader: Reader::Lists(Box::new(PagedLists {
            sequence,
            lengths,
            holds_gaps: lists.is_sorted(),
            window: Vec::new(),
        })),
    })
}

/// For each value, how many integers were passed over since the one before it in its list.
fn gaps(lists: &Lists) -> Vec<u32> {
    let mut gaps = Vec::with_capacity(lists.values().len());
    for list in lists.iter() {
        gaps.extend(list.first());
        gaps.extend(list.windows(2).map(|pair| pair[1] - pair[0] - 1));
    }
    gaps
}

fn undo_gaps(list: &mut [u32]) {
    let mut previous = u32::MAX;
    for value in list {
        previous = previous.wrapping_add(value.wrapping_add(1));
        *value = previous;
    }
}

pub struct PagedSequence<T, P> {
    pages: P,
    len: usize,
    page: Vec<T>,
}

impl<T: Copy + Default, P: Pages<T>> PagedSequence<T, P> {
    pub fn new(pages: P, len: usize) -> Self {
        let page = vec![T::default(); pages.page_len()];
        Self { pages, len, page }
    }

    pub fn bytes(&self) -> usize {
        self.pages.bytes() + INDEX_BYTES_PER_PAGE * self.len.div_ceil(self.pages.page_len())
    }
}

impl<T: Copy + Default, P: Pages<T>> SequenceReader<T> for PagedSequence<T, P> {
    fn read_from(&mut self, mut start: usize, mut values: &mut [T]) -> Result<()> {
        let page_len = self.pages.page_len();
        while !values.is_empty() {
            let (page, skipped) = (start / page_len, start % page_len);
            let len = page_len.min(self.len - page * page_len);
            let part;
            (part, values) = values.split_at_mut(values.len().min(len - skipped));
            if part.len() == len {
                self.pages.decode(page, len, part)?;
            } else {
                let end = skipped + part.len();
                self.pages.decode(page, end, &mut self.page[..len])?;
                part.copy_from_slice(&self.page[skipped..end]);
            }
            start += part.len();
        }
        Ok(())
    }

    fn get(&mut self, position: usize) -> Result<T> {
        let page_len = self.pages.page_len();
        let (page, index) = (position / page_len, position % page_len);
        let values = &mut self.page[..page_len.min(self.len - page * page_len)];
        self.pages.decode(page, index + 1, values)?;
        Ok(values[index])
    }
}

struct PagedLists<P> {
    sequence: PagedSequence<u32, P>,
    lengths: Vec<u8>,
    holds_gaps: bool,
    window: Vec<u32>,
}

impl<P: Pages<u32>> ListsReader for PagedLists<P> {
    fn slice(&mut self, _: usize, _: usize, position: usize, values: &mut [u32]) -> Result<()> {
        ensure!(
            !self.holds_gaps,
            "a slice of gaps says nothing of its values"
        );
        self.sequence.read_from(position, values)
    }

    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let step = SCAN_VALUES.next_multiple_of(self.sequence.pages.page_len());
        let mut decoded = 0;
        // The part of the window that is decoded and not yet handed out.
        let mut ready = 0..0;
        for length in standalone::simple_decompress::<u32>(&self.lengths)? {
            let length = length as usize;
            if ready.len() < length {
                let kept = ready.len();
                let more = (length - kept).next_multiple_of(step);
                let more = more.min(self.sequence.len - decoded);
                self.window.copy_within(ready, 0);
                self.window.resize(self.window.len().max(kept + more), 0);
                self.sequence
                    .read_from(decoded, &mut self.window[kept..kept + more])?;
                decoded += more;
                ready = 0..kept + more;
            }
            let list = &mut self.window[ready.start..][..length];
            ready.start += length;
            if self.holds_gaps {
                undo_gaps(list);
            }
            sink.list(list);
        }
        Ok(())
    }
}
