//! Sorted lists as search engines keep them: bit-packed gaps in blocks of 128, behind a skip list.
//!
//! A list is its length as a varint, a [`Skip`] for each whole block, those blocks, and the
//! remaining gaps as varints.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use bitpacking::{BitPacker, BitPacker4x};

use super::bitpacking::{BLOCK_LEN, grow, width_of};
use super::offsets::Offsets;
use super::parts::{self, Parts, PartsWriter};
use crate::{Data, LargeCodec, ListsReader, Opened, Packed, Reader, Sink, Tiled, timed};

/// A block's last value, and where it ends among the list's blocks.
type Skip = [[u8; 4]; 2];

pub fn pack(data: &Data) -> Result<Option<Packed>> {
    let Some(lists) = data.sorted_lists() else {
        return Ok(None);
    };
    let (postings, encode_time) = timed(|| {
        let packer = BitPacker4x::new();
        let mut parts = Parts::default();
        for list in lists.iter() {
            parts.push(|bytes| encode(packer, list, bytes));
        }
        Ok(Postings::new(parts))
    })?;
    Ok(Some(Packed {
        bytes: postings.size(),
        encode_time,
        reader: Reader::Lists(Box::new(Arc::new(postings))),
    }))
}

pub struct Large;

impl LargeCodec for Large {
    fn extensions(&self) -> &'static [&'static str] {
        parts::EXTENSIONS
    }

    fn suits(&self, set: Tiled) -> bool {
        set.sorted_lists().is_some()
    }

    fn write(&self, set: Tiled, stem: &Path) -> Result<()> {
        let lists = set.sorted_lists().context("the lists must be sorted")?;
        let packer = BitPacker4x::new();
        let mut writer = PartsWriter::create(stem)?;
        let (mut parts, mut buffer) = (Parts::default(), Vec::new());
        for id in 0..lists.count() {
            parts.push(|bytes| encode(packer, lists.get(id, &mut buffer), bytes));
            writer.drain(&mut parts)?;
        }
        writer.finish()
    }

    fn open<'a>(&self, _: Tiled<'a>, stem: &Path) -> Result<Opened<'a>> {
        let postings = Arc::new(Postings::new(Parts::load(stem)?));
        Ok(Opened {
            bytes: postings.size(),
            reader: Box::new(move || Ok(Reader::Lists(Box::new(Arc::clone(&postings))))),
        })
    }
}

/// Appends a list.
fn encode(packer: BitPacker4x, list: &[u32], bytes: &mut Vec<u8>) {
    let (blocks, tail) = list.as_chunks::<BLOCK_LEN>();
    write_varint(list.len() as u32, bytes);
    let skips_start = bytes.len();
    let blocks_start = skips_start + blocks.len() * size_of::<Skip>();
    bytes.resize(blocks_start, 0);

    let mut previous = None;
    for (number, block) in blocks.iter().enumerate() {
        let width = packer.num_bits_strictly_sorted(previous, block);
        packer.compress_strictly_sorted(previous, block, grow(bytes, width), width);
        let last = block[BLOCK_LEN - 1];
        let skip: Skip = [last, (bytes.len() - blocks_start) as u32].map(u32::to_le_bytes);
        bytes[skips_start + number * size_of::<Skip>()..][..size_of::<Skip>()]
            .copy_from_slice(skip.as_flattened());
        previous = Some(last);
    }
    for &value in tail {
        write_varint(value - previous.map_or(0, |last| last + 1), bytes);
        previous = Some(value);
    }
}

fn write_varint(mut value: u32, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

fn read_varint(bytes: &mut &[u8]) -> u32 {
    let (mut value, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        value |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    value
}

struct List<'a> {
    packer: BitPacker4x,
    len: usize,
    skips: &'a [Skip],
    /// From the first block to the end of all lists.
    body: &'a [u8],
}

impl<'a> List<'a> {
    fn parse(packer: BitPacker4x, mut bytes: &'a [u8]) -> Self {
        let len = read_varint(&mut bytes) as usize;
        let (skips, body) = bytes.split_at(len / BLOCK_LEN * size_of::<Skip>());
        Self {
            packer,
            len,
            skips: bytemuck::cast_slice(skips),
            body,
        }
    }

    /// The value before a block or the tail, and where that part starts.
    fn before(&self, block: usize) -> (Option<u32>, usize) {
        block.checked_sub(1).map_or((None, 0), |previous| {
            let [last, end] = self.skips[previous].map(u32::from_le_bytes);
            (Some(last), end as usize)
        })
    }

    fn decode_block(&self, block: usize, values: &mut [u32; BLOCK_LEN]) {
        let (previous, start) = self.before(block);
        let bytes = &self.body[start..self.before(block + 1).1];
        self.packer
            .decompress_strictly_sorted(previous, bytes, values, width_of(bytes));
    }

    /// Returns the bytes that follow the list.
    fn decode_tail(&self, values: &mut [u32]) -> &'a [u8] {
        let (previous, start) = self.before(self.skips.len());
        let mut previous = previous.unwrap_or(u32::MAX);
        let mut bytes = &self.body[start..];
        for value in values {
            previous = previous.wrapping_add(1) + read_varint(&mut bytes);
            *value = previous;
        }
        bytes
    }

    /// Fills `values`, which has the list's length, and returns the bytes that follow the list.
    fn decode(&self, values: &mut [u32]) -> &'a [u8] {
        let (blocks, tail) = values.as_chunks_mut::<BLOCK_LEN>();
        for (number, block) in blocks.iter_mut().enumerate() {
            self.decode_block(number, block);
        }
        self.decode_tail(tail)
    }

    /// Gallops to the first block at or after `from` that reaches `target`, or else to the tail.
    fn find_block(&self, from: usize, target: u32) -> usize {
        let ends_below = |skip: &Skip| u32::from_le_bytes(skip[0]) < target;
        let skips = &self.skips[from..];
        let mut reach = 1;
        while skips.get(reach - 1).is_some_and(ends_below) {
            reach *= 2;
        }
        from + reach / 2 + skips[reach / 2..reach.min(skips.len())].partition_point(ends_below)
    }

    /// Keeps the `candidates` that the list holds, and decodes only the blocks they fall in.
    fn filter(&self, candidates: &mut Vec<u32>) {
        let mut values = [0; BLOCK_LEN];
        let (mut block, mut seen, mut kept) = (0, 0, 0);
        while seen < candidates.len() && block <= self.skips.len() {
            block = self.find_block(block, candidates[seen]);
            if block < self.skips.len() {
                self.decode_block(block, &mut values);
            } else if let tail_len @ 1.. = self.len % BLOCK_LEN {
                self.decode_tail(&mut values[..tail_len]);
                let last = values[tail_len - 1];
                values[tail_len..].fill(last);
            } else {
                break;
            }
            while seen < candidates.len() && candidates[seen] <= values[BLOCK_LEN - 1] {
                let candidate = candidates[seen];
                candidates[kept] = candidate;
                kept += usize::from(values.binary_search(&candidate).is_ok());
                seen += 1;
            }
            block += 1;
        }
        candidates.truncate(kept);
    }
}

struct Postings {
    packer: BitPacker4x,
    bytes: Vec<u8>,
    offsets: Offsets,
}

impl Postings {
    fn new(lists: Parts) -> Self {
        Self {
            packer: BitPacker4x::new(),
            offsets: Offsets::from_sizes(&lists.sizes),
            bytes: lists.bytes,
        }
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.offsets.bytes()
    }

    fn list(&self, id: usize) -> List<'_> {
        List::parse(self.packer, &self.bytes[self.offsets.get(id)..])
    }
}

impl ListsReader for Arc<Postings> {
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let mut bytes = &self.bytes[..];
        let mut values = Vec::new();
        for _ in 0..self.offsets.count() {
            let list = List::parse(self.packer, bytes);
            values.resize(values.len().max(list.len), 0);
            bytes = list.decode(&mut values[..list.len]);
            sink.list(&values[..list.len]);
        }
        Ok(())
    }

    fn read(&mut self, id: usize, values: &mut Vec<u32>) -> Result<()> {
        let list = self.list(id);
        values.resize(list.len, 0);
        list.decode(values);
        Ok(())
    }

    fn intersect(&mut self, short: usize, long: usize, common: &mut Vec<u32>) -> Result<()> {
        self.read(short, common)?;
        self.list(long).filter(common);
        Ok(())
    }

    fn intersect_many(&mut self, ids: &[usize], common: &mut Vec<u32>) -> Result<()> {
        self.read(ids[0], common)?;
        for &id in &ids[1..] {
            if common.is_empty() {
                break;
            }
            self.list(id).filter(common);
        }
        Ok(())
    }
}
