//! The data sets, what the comparison asks of a codec, and each peer behind that interface.

mod data;
mod large;
#[cfg(feature = "peers")]
pub mod peers;
pub mod raw;
mod tiled;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};

pub use data::{Data, Lists};
pub use large::{LargeCodec, Opened};
pub use tiled::{Tiled, TiledLists, TiledSequence};

/// A data set as one contender holds it.
pub struct Packed {
    /// Everything that the reader needs, its index included.
    pub bytes: usize,
    pub encode_time: Duration,
    pub reader: Reader,
}

/// Reads back the variant of [`Data`] that has the same name.
pub enum Reader {
    U32(Box<dyn SequenceReader<u32>>),
    I64(Box<dyn SequenceReader<i64>>),
    Lists(Box<dyn ListsReader>),
}

pub trait SequenceReader<T> {
    /// Fills `values` from position `start` on.
    fn read_from(&mut self, start: usize, values: &mut [T]) -> Result<()>;

    fn get(&mut self, position: usize) -> Result<T>;
}

pub trait ListsReader {
    /// Hands every list to `sink`, in order.
    fn scan(&mut self, sink: &mut dyn Sink) -> Result<()>;

    /// Replaces `values` with one list.
    fn read(&mut self, _id: usize, _values: &mut Vec<u32>) -> Result<()> {
        bail!("this codec cannot find a list by its id")
    }

    /// Fills `values` from an index of a list on, which is at `position` among all values.
    fn slice(
        &mut self,
        _id: usize,
        _index: usize,
        _position: usize,
        _values: &mut [u32],
    ) -> Result<()> {
        bail!("this codec cannot read a part of a list")
    }

    /// Replaces `common` with the values that both lists hold.
    fn intersect(&mut self, _short: usize, _long: usize, _common: &mut Vec<u32>) -> Result<()> {
        bail!("this codec cannot intersect lists")
    }

    /// The same for three or more lists, which come shortest first.
    fn intersect_many(&mut self, _ids: &[usize], _common: &mut Vec<u32>) -> Result<()> {
        bail!("this codec cannot intersect lists")
    }
}

/// Receives a scan's lists at the width they were decoded to, so that nobody pays to convert them.
pub trait Sink {
    fn list(&mut self, values: &[u32]);

    fn wide_list(&mut self, values: &[usize]);
}

/// One prefix code for a whole sequence, with the stream that it wrote last.
pub trait PrefixCoder {
    /// The memory that encoding and decoding need together.
    fn model_bytes(&self) -> usize;

    /// Replaces the stream, and returns its length in bits.
    fn encode(&mut self, symbols: &[u32]) -> Result<u64>;

    fn decode(&mut self, symbols: &mut [u32]) -> Result<()>;
}

/// Runs `work`, and returns its result with the time it took.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Duration)> {
    let start = Instant::now();
    let result = work()?;
    Ok((result, start.elapsed()))
}
