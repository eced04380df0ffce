//! An Elias-Fano sequence from `sux` for each sorted list.
//!
//! `sux` spends several heap words on each sequence, which would swamp short lists. They are
//! counted as an index would store them: their bits end to end, and each one's offset and length.

use anyhow::Result;
use mem_dbg::{MemSize, SizeFlags};
use sux::dict::elias_fano::EfDict;
use sux::dict::{EliasFano, EliasFanoBuilder};
use sux::traits::Succ;

use super::offsets::Offsets;
use crate::raw::scan_by_id;
use crate::{Data, ListsReader, Packed, Reader, Sink, timed};

/// Shorter lists get no structure for seeking.
const SEEKABLE_LEN: usize = 1024;

pub fn pack(data: &Data) -> Result<Option<Packed>> {
    let Some(lists) = data.sorted_lists() else {
        return Ok(None);
    };
    let largest = lists.values().iter().max().map_or(0, |&max| max as usize);
    let (encoded, encode_time) = timed(|| {
        let encoded = lists.iter().map(|list| List::encode(list, largest));
        Ok(encoded.collect::<Vec<_>>())
    })?;
    let bits: Vec<usize> = encoded.iter().map(List::bits).collect();
    let lengths: Vec<usize> = lists.iter().map(<[u32]>::len).collect();
    let index_bytes = Offsets::from_sizes(&bits).bytes() + Offsets::from_sizes(&lengths).bytes();
    Ok(Some(Packed {
        bytes: bits.iter().sum::<usize>().div_ceil(8) + index_bytes,
        encode_time,
        reader: Reader::Lists(Box::new(Sequences(encoded))),
    }))
}

enum List {
    Empty,
    Short(EliasFano),
    Seekable(Box<EfDict>),
}

impl List {
    fn encode(list: &[u32], largest: usize) -> Self {
        if list.is_empty() {
            return Self::Empty;
        }
        let mut builder = EliasFanoBuilder::new(list.len(), largest);
        builder.extend(list.iter().map(|&value| value as usize));
        if list.len() < SEEKABLE_LEN {
            Self::Short(builder.build())
        } else {
            Self::Seekable(Box::new(builder.build_with_dict()))
        }
    }

    fn bits(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Short(list) => {
                let (len, largest) = (list.len(), list.upper_bound());
                let low_bits = (largest / len).checked_ilog2().unwrap_or(0) as usize;
                len * (low_bits + 1) + (largest >> low_bits)
            }
            Self::Seekable(list) => 8 * list.mem_size(SizeFlags::default()),
        }
    }

    /// Keeps the `candidates` that the list holds.
    fn filter(&self, candidates: &mut Vec<u32>) {
        match self {
            Self::Empty => candidates.clear(),
            Self::Short(list) => keep_by_merge(list, candidates),
            Self::Seekable(list) => keep_by_successors(list, candidates),
        }
    }
}

/// A list without a structure for seeking is read as far as the last candidate.
fn keep_by_merge(list: &EliasFano, candidates: &mut Vec<u32>) {
    let mut values = list.iter();
    let mut current = values.next();
    candidates.retain(|&candidate| {
        let candidate = candidate as usize;
        if current.is_some_and(|value| value < candidate) {
            current = values.find(|&value| value >= candidate);
        }
        current == Some(candidate)
    });
}

#[inline]
fn keep_by_successors(list: &EfDict, candidates: &mut Vec<u32>) {
    // A successor answers for all the candidates up to it.
    let mut successor = list.succ(0);
    candidates.retain(|&candidate| {
        let candidate = candidate as usize;
        if successor.is_some_and(|(_, value)| value < candidate) {
            successor = list.succ(candidate);
        }
        successor.is_some_and(|(_, value)| value == candidate)
    });
}

struct Sequences(Vec<List>);

impl ListsReader for Sequences {
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()> {
        scan_by_id(self, self.0.len(), sink)
    }

    fn read(&mut self, id: usize, values: &mut Vec<u32>) -> Result<()> {
        values.clear();
        match &self.0[id] {
            List::Empty => {}
            List::Short(list) => values.extend(list.iter().map(|value| value as u32)),
            List::Seekable(list) => values.extend(list.iter().map(|value| value as u32)),
        }
        Ok(())
    }

    fn intersect(&mut self, short: usize, long: usize, common: &mut Vec<u32>) -> Result<()> {
        self.read(short, common)?;
        let List::Seekable(long) = &self.0[long] else {
            anyhow::bail!("list {long} is too short to seek in");
        };
        keep_by_successors(long, common);
        Ok(())
    }

    fn intersect_many(&mut self, ids: &[usize], common: &mut Vec<u32>) -> Result<()> {
        self.read(ids[0], common)?;
        for &id in &ids[1..] {
            if common.is_empty() {
                break;
            }
            self.0[id].filter(common);
        }
        Ok(())
    }
}
