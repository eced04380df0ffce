//! Small tables that answer for the most frequent symbols, without the wavelet tree.

use std::hint::select_unpredictable;

use crate::bits::width;
use crate::code::stream::Marked;

/// The symbols of the first codewords, which are the shortest, bit-packed.
#[derive(Clone)]
pub(super) struct SymbolCache {
    /// Fields from the least significant bit, then a word of padding.
    bytes: Box<[u8]>,
    len: u32,
    width: u32,
}

impl SymbolCache {
    pub(super) fn new(symbols: &[u32], alphabet_len: usize) -> Self {
        let width = width(alphabet_len as u64);
        let mut bytes = vec![0; symbols.len() * width as usize / 8 + 8];
        for (index, &symbol) in symbols.iter().enumerate() {
            let position = index * width as usize;
            let field = (u64::from(symbol) << (position % 8)).to_le_bytes();
            for (byte, bits) in bytes[position / 8..].iter_mut().zip(field) {
                *byte |= bits;
            }
        }
        Self {
            bytes: bytes.into(),
            len: symbols.len() as u32,
            width,
        }
    }

    /// A function from a codeword's index to its symbol. For an index past the cache its result
    /// means nothing.
    #[inline(always)]
    pub(super) fn finder(&self) -> impl Fn(u32) -> u32 {
        let (bytes, len, width) = (&*self.bytes, self.len, self.width);
        let mask = (1 << width) - 1;
        #[inline(always)]
        move |index| {
            let position = len.min(index) as usize * width as usize;
            (word_at(bytes, position / 8) >> (position % 8)) as u32 & mask
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.len()
    }
}

/// A direct-mapped table from symbols to codewords. Dividing a symbol by the number of slots gives
/// its slot as the remainder, and the quotient as its tag.
#[derive(Clone)]
pub(super) struct CodewordCache {
    /// Little-endian entries, then a word of padding. An entry has a marked codeword in its high bits
    /// and a tag in its low bits, or is 0.
    bytes: Box<[u8]>,
    layout: SlotLayout,
}

/// The sizes of a [`CodewordCache`].
#[derive(Clone, Copy)]
struct SlotLayout {
    slots: u64,
    /// `2^63 / slots`, rounded up: multiplying by it divides any symbol exactly.
    reciprocal: u64,
    entry_bytes: u8,
    tag_bits: u32,
}

impl CodewordCache {
    /// Makes about one slot for each of `frequent`, which are symbols with their codewords, the
    /// most frequent first. Where two fall in one slot, the more frequent keeps it.
    pub(super) fn new(frequent: &[(u32, Marked)], alphabet_len: usize) -> Self {
        // Odd, so that symbols which are all multiples of a power of two still spread.
        let slots = frequent.len() as u64 | 1;
        let tag_bits = width(alphabet_len as u64 / slots);
        let layout = SlotLayout {
            slots,
            reciprocal: (1u64 << 63).div_ceil(slots),
            // Entries have room for codewords a few bits longer than a slot's number. A symbol with
            // a longer one is too rare to be worth a slot.
            entry_bytes: (tag_bits + width(slots) + 4).div_ceil(8) as u8,
            tag_bits,
        };
        let entry_bytes = usize::from(layout.entry_bytes);
        let mut bytes = vec![0; slots as usize * entry_bytes + 8];
        for &(symbol, codeword) in frequent.iter().rev() {
            if width(codeword) + tag_bits <= 8 * entry_bytes as u32 {
                let (at, tag) = layout.place(symbol);
                let entry = (codeword << tag_bits | tag).to_le_bytes();
                bytes[at..][..entry_bytes].copy_from_slice(&entry[..entry_bytes]);
            }
        }
        Self {
            bytes: bytes.into(),
            layout,
        }
    }

    /// A function that gives the codeword of a symbol of the alphabet, or 0 on a miss.
    #[inline(always)]
    pub(super) fn finder(&self) -> impl Fn(u32) -> Marked {
        let (bytes, layout) = (&*self.bytes, self.layout);
        let (entry_mask, tag_mask) = (
            (1 << (8 * layout.entry_bytes)) - 1,
            (1 << layout.tag_bits) - 1,
        );
        #[inline(always)]
        move |symbol| {
            let (at, tag) = layout.place(symbol);
            let entry = word_at(bytes, at) & entry_mask;
            select_unpredictable(entry & tag_mask == tag, entry >> layout.tag_bits, 0)
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.len()
    }
}

impl SlotLayout {
    /// Where the entry of `symbol` starts, and its tag.
    #[inline(always)]
    fn place(self, symbol: u32) -> (usize, u64) {
        let tag = ((u128::from(2 * u64::from(symbol)) * u128::from(self.reciprocal)) >> 64) as u64;
        let slot = (u64::from(symbol) - tag * self.slots) as u32;
        (slot as usize * usize::from(self.entry_bytes), tag)
    }
}

#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(
        bytes[at..at + 8]
            .try_into()
            .expect("the range is a word long"),
    )
}
