//! The streams that codewords are written to and read from.

use std::num::NonZeroU64;
use std::ops::Range;

use super::CodeError;
use crate::bits::{BitWriter, Cpu, peek};

/// How many symbols are worked on together: enough to overlap their loads, and few enough that the
/// working space stays in the first-level cache.
pub(super) const BATCH: usize = 1024;

/// A codeword with a 1 bit put before it, so that one word also tells its length. 0 stands for no
/// codeword.
pub(super) type Marked = u64;

pub(super) fn marked_length(codeword: Marked) -> Option<u32> {
    NonZeroU64::new(codeword).map(NonZeroU64::ilog2)
}

/// A growing stream of bits. The first is the most significant bit of the first byte.
#[derive(Clone, Debug, Default)]
pub struct Bits {
    pub(super) writer: BitWriter,
}

impl Bits {
    /// An empty stream.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of bits.
    pub fn len(&self) -> u64 {
        self.writer.len() as u64
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Empties the stream and keeps its memory.
    pub fn clear(&mut self) {
        self.writer.truncate(0);
    }

    /// The stream, padded with zeros to a whole byte.
    pub fn as_bytes(&self) -> &[u8] {
        self.writer.as_bytes()
    }

    /// The stream, padded with zeros to a whole byte.
    pub fn into_bytes(self) -> Vec<u8> {
        self.writer.finish()
    }

    /// A cursor over all the bits, and none of the padding.
    pub fn cursor(&self) -> BitCursor<'_> {
        BitCursor {
            bytes: self.as_bytes(),
            position: 0,
            end: self.writer.len(),
        }
    }

    /// Writes `symbols` in batches through `append`, which returns whether every symbol of its
    /// batch had a codeword. If one had none, all that was written is taken back, and
    /// `has_codeword` finds the first such symbol for the error.
    #[inline(always)]
    pub(super) fn append_batches(
        &mut self,
        symbols: &[u32],
        has_codeword: impl Fn(u32) -> bool,
        mut append: impl FnMut(&[u32], &mut BitWriter) -> bool,
    ) -> Result<(), CodeError> {
        let start = self.writer.len();
        for batch in symbols.chunks(BATCH) {
            let is_whole = Cpu::detect().run(
                #[inline(always)]
                || append(batch, &mut self.writer),
            );
            if !is_whole && let Some(&symbol) = batch.iter().find(|&&symbol| !has_codeword(symbol))
            {
                self.writer.truncate(start);
                return Err(CodeError::NoCodeword { symbol });
            }
        }
        Ok(())
    }

    /// Appends the codeword of each symbol, or nothing at all if one has none.
    #[inline(always)]
    pub(super) fn append_each(
        &mut self,
        symbols: &[u32],
        max_len: u32,
        codeword: impl Fn(u32) -> Marked + Copy,
    ) -> Result<(), CodeError> {
        self.append_batches(
            symbols,
            |symbol| codeword(symbol) != 0,
            #[inline(always)]
            |batch, writer| put_codewords(writer, batch, max_len, codeword),
        )
    }
}

/// Writes the codeword of each item, and returns whether all had one. None may be longer than
/// `max_len`.
#[inline(always)]
pub(super) fn put_codewords<T: Copy>(
    writer: &mut BitWriter,
    items: &[T],
    max_len: u32,
    codeword: impl Fn(T) -> Marked,
) -> bool {
    let mut is_whole = true;
    let mut unmark = {
        #[inline(always)]
        |item: T| match NonZeroU64::new(codeword(item)) {
            Some(marked) => (marked.get() ^ 1 << marked.ilog2(), marked.ilog2()),
            None => {
                std::hint::cold_path();
                is_whole = false;
                (0, 0)
            }
        }
    };
    // A write costs more than a look-up, so two codewords share one where they fit.
    let (pairs, singles) = match 2 * max_len <= super::MAX_LENGTH {
        true => items.as_chunks(),
        false => (&[][..], items),
    };
    writer.put_each(
        pairs.len(),
        #[inline(always)]
        |index| {
            let [first, second] = pairs[index];
            let ((high, high_len), (low, low_len)) = (unmark(first), unmark(second));
            (high << low_len | low, high_len + low_len)
        },
    );
    writer.put_each(
        singles.len(),
        #[inline(always)]
        |index| unmark(singles[index]),
    );
    is_whole
}

/// A place in a stream of bits, from which codewords are read.
#[derive(Clone, Debug)]
pub struct BitCursor<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) position: usize,
    end: usize,
}

impl<'a> BitCursor<'a> {
    /// A cursor over all of `bytes`. The zeros that pad a stream's last byte can pass for
    /// codewords; [`within`](Self::within) leaves them out.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            position: 0,
            end: bytes.len().saturating_mul(8),
        }
    }

    /// A cursor over the bits of `bytes` whose positions are in `range`.
    ///
    /// # Errors
    /// [`CodeError::CutOff`] if the range ends after the bytes do, and
    /// [`CodeError::InvalidArgument`] if it starts after its own end.
    pub fn within(bytes: &'a [u8], range: Range<u64>) -> Result<Self, CodeError> {
        if range.start > range.end {
            return Err(CodeError::InvalidArgument(
                "a range of bits starts after its end",
            ));
        }
        if range.end > Self::new(bytes).remaining() {
            return Err(CodeError::CutOff);
        }
        Ok(Self {
            bytes,
            position: range.start as usize,
            end: range.end as usize,
        })
    }

    /// How many bits of the bytes come before the next codeword.
    pub fn position(&self) -> u64 {
        self.position as u64
    }

    /// How many bits are left to read.
    pub fn remaining(&self) -> u64 {
        (self.end - self.position) as u64
    }

    /// What [`peek`] gives at `position`, but with zeros from the cursor's end on.
    pub(super) fn peek_to_end(&self, position: usize) -> u64 {
        let left = self.end.saturating_sub(position).min(64) as u32;
        peek(self.bytes, position) & !u64::MAX.unbounded_shr(left)
    }

    /// Ends a decoding. `stop` is `Ok` with the position after the last codeword, or `Err` with the
    /// position of bits that start none. Decoders do not watch for the cursor's end, and read zeros
    /// after the last byte, so this is where a stream is found to be cut off.
    pub(super) fn finish(&mut self, stop: Result<usize, usize>) -> Result<(), CodeError> {
        match stop {
            Ok(position) if position <= self.end => {
                self.position = position;
                Ok(())
            }
            Err(position) if position < self.end => Err(CodeError::InvalidCodeword {
                position: position as u64,
            }),
            _ => Err(CodeError::CutOff),
        }
    }
}
