//! Reading bit fields from untrusted bytes.

/// Bytes that break a rule of their format, which the text names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Malformed(pub(crate) &'static str);

/// How many of the bits that [`peek`] returns always come from the stream.
pub(crate) const PEEK_BITS: u32 = 57;

/// The stream from bit `position` on, at the top of a word. At least [`PEEK_BITS`] bits are from
/// the stream, and bits past its end read as zero.
#[inline(always)]
pub(crate) fn peek(bytes: &[u8], position: usize) -> u64 {
    let at = position / 8;
    let word = match bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        Some(word) => u64::from_be_bytes(*word),
        None => padded_word(bytes, at),
    };
    word << (position % 8)
}

#[cold]
fn padded_word(bytes: &[u8], at: usize) -> u64 {
    let tail = bytes.get(at..).unwrap_or_default();
    let mut word = [0; 8];
    word[..tail.len()].copy_from_slice(tail);
    u64::from_be_bytes(word)
}

/// The number in the `width` bits (0 to 64) at `position`. Bits past the end read as zero.
#[inline(always)]
pub(crate) fn field(bytes: &[u8], position: usize, width: u32) -> u64 {
    if width <= PEEK_BITS {
        // Two shifts, because a width of 0 would need one shift by 64, which overflows.
        peek(bytes, position) >> 1 >> (63 - width)
    } else {
        let high = peek(bytes, position) >> 32 << 32;
        (high | peek(bytes, position + 32) >> 32) >> (64 - width)
    }
}

/// Reads the fields of a header in turn, and fails at the end of its bytes.
#[derive(Clone, Debug)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// All the bytes, those already read included.
    #[inline]
    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    #[inline]
    pub(crate) fn remaining(&self) -> usize {
        self.bytes.len().saturating_mul(8) - self.position
    }

    /// Passes over `bits` bits and returns where they start.
    #[inline(always)]
    pub(crate) fn skip(&mut self, bits: u64) -> Result<usize, Malformed> {
        if bits > self.remaining() as u64 {
            return Err(Malformed("the data ends inside a field"));
        }
        let start = self.position;
        self.position += bits as usize;
        Ok(start)
    }

    /// Reads `width` bits (0 to 64).
    #[inline(always)]
    pub(crate) fn take(&mut self, width: u32) -> Result<u64, Malformed> {
        let start = self.skip(width.into())?;
        Ok(field(self.bytes, start, width))
    }

    /// Reads fields of these `widths` with one load. None is over 32, nor their sum over
    /// [`PEEK_BITS`].
    #[inline(always)]
    pub(crate) fn take_fields<const N: usize>(
        &mut self,
        widths: [u32; N],
    ) -> Result<[u32; N], Malformed> {
        let start = self.skip(widths.iter().sum::<u32>().into())?;
        let (mut window, mut fields) = (peek(self.bytes, start), [0; N]);
        for (field, width) in fields.iter_mut().zip(widths) {
            (*field, window) = ((window >> 1 >> (63 - width)) as u32, window << width);
        }
        Ok(fields)
    }

    #[inline]
    pub(crate) fn take_flag(&mut self) -> Result<bool, Malformed> {
        Ok(self.take(1)? == 1)
    }

    /// Reads what [`BitWriter::put_number`](super::BitWriter::put_number) wrote.
    #[inline]
    pub(crate) fn take_number(&mut self) -> Result<u64, Malformed> {
        const TOO_WIDE: Malformed = Malformed("a number is wider than 64 bits");
        let zeros = peek(self.bytes, self.position).leading_zeros();
        if zeros > 6 {
            return Err(TOO_WIDE);
        }
        // The field starts with a one, unless a mapped file has changed since the zeros were counted.
        match (self.take(2 * zeros + 1)? as u32).wrapping_sub(1) {
            0 => Ok(0),
            width @ 1..=64 => Ok(1 << (width - 1) | self.take(width - 1)?),
            _ => Err(TOO_WIDE),
        }
    }

    /// Reads a number, and fails with `complaint` if it is over `most`.
    #[inline]
    pub(crate) fn take_at_most(
        &mut self,
        most: usize,
        complaint: &'static str,
    ) -> Result<usize, Malformed> {
        match self.take_number()? {
            number if number <= most as u64 => Ok(number as usize),
            _ => Err(Malformed(complaint)),
        }
    }
}
