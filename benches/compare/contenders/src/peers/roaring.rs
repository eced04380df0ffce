//! A Roaring bitmap for each sorted list, with run containers where they are smaller.
//!
//! The size is that of the portable serialization; reads use the bitmaps in memory.

use anyhow::Result;
use roaring::RoaringBitmap;

use super::offsets::Offsets;
use crate::raw::scan_by_id;
use crate::{Data, ListsReader, Packed, Reader, Sink, timed};

pub fn pack(data: &Data) -> Result<Option<Packed>> {
    let Some(lists) = data.sorted_lists() else {
        return Ok(None);
    };
    let (bitmaps, encode_time) = timed(|| lists.iter().map(encode).collect::<Result<Vec<_>>>())?;
    let sizes: Vec<usize> = bitmaps.iter().map(RoaringBitmap::serialized_size).collect();
    Ok(Some(Packed {
        bytes: sizes.iter().sum::<usize>() + Offsets::from_sizes(&sizes).bytes(),
        encode_time,
        reader: Reader::Lists(Box::new(Bitmaps(bitmaps))),
    }))
}

fn encode(list: &[u32]) -> Result<RoaringBitmap> {
    let mut bitmap = RoaringBitmap::from_sorted_iter(list.iter().copied())?;
    bitmap.optimize();
    Ok(bitmap)
}

fn decode(bitmap: &RoaringBitmap, values: &mut Vec<u32>) {
    values.resize(bitmap.len() as usize, 0);
    // In roaring 0.12 this quicker call drops a run that fills its whole container.
    if bitmap.iter().next_many(values).len() < values.len() {
        values.clear();
        bitmap.iter().for_each(|value| values.push(value));
    }
}

struct Bitmaps(Vec<RoaringBitmap>);

impl ListsReader for Bitmaps {
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        scan_by_id(self, self.0.len(), sink)
    }

    fn read(&mut self, id: usize, values: &mut Vec<u32>) -> Result<()> {
        decode(&self.0[id], values);
        Ok(())
    }

    fn intersect(&mut self, short: usize, long: usize, common: &mut Vec<u32>) -> Result<()> {
        decode(&(&self.0[short] & &self.0[long]), common);
        Ok(())
    }

    fn intersect_many(&mut self, ids: &[usize], common: &mut Vec<u32>) -> Result<()> {
        // `MultiOps::intersection` would copy a whole bitmap first, and order the bitmaps by their
        // number of containers, which says little of their length.
        let mut bitmap = &self.0[ids[0]] & &self.0[ids[1]];
        for &id in &ids[2..] {
            if bitmap.is_empty() {
                break;
            }
            bitmap &= &self.0[id];
        }
        decode(&bitmap, common);
        Ok(())
    }
}
