//! What a decoding table says of the prefix at the head of the stream.

/// How a table's entries lead to tokens. The low byte of each is the number of bits that the
/// token takes, codeword and raw bits together. Those bits are its *number*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Every codeword fits the prefix. Byte 1 is where the next context's row starts, in 256s,
    /// and the top 16 bits are the slot. The token is the slot's base plus the number.
    Short,
    /// One context and no raw bits. The top 24 bits, signed, plus the number are the slot, and
    /// the token is the slot's base.
    Exact,
    /// One context. Bits 8 to 13 count the raw bits, and the top 18 plus the codeword are the
    /// slot, modulo 2^18. The token is the slot's base plus the number.
    Mixed,
}

/// A form as a type, so that each has loops of its own.
pub(super) trait WithForm {
    const FORM: Form;
}

pub(super) struct Short;
pub(super) struct Exact;
pub(super) struct Mixed;

impl WithForm for Short {
    const FORM: Form = Form::Short;
}

impl WithForm for Exact {
    const FORM: Form = Form::Exact;
}

impl WithForm for Mixed {
    const FORM: Form = Form::Mixed;
}

/// The longest codeword in a table of the exact form.
pub(super) const MAX_EXACT_BITS: u32 = 23;
/// Rows start at multiples of this.
pub(super) const ROW_STEP: usize = 256;

/// An *escape* stands for a prefix that starts only rare, longer codewords, or none. Its slot, as in
/// the short form, numbers a group of deep entries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry(u32);

impl Entry {
    /// The state at the start of a run.
    pub(super) const START: Self = Self(1);
    /// More than any token takes. As a shift it is 63, which empties a window that has moved at all.
    const ESCAPE_BITS: u32 = 127;

    pub(super) fn short(bits: u32, next_row: usize, slot: usize) -> Self {
        Self(bits | next_row as u32 | (slot as u32) << 16)
    }

    pub(super) fn escape(group: usize) -> Self {
        Self::short(Self::ESCAPE_BITS, 0, group)
    }

    /// For the exact and the mixed form.
    pub(super) fn long(form: Form, length: u32, raw_bits: u32, slot_less_codeword: u32) -> Self {
        let rest = if form == Form::Exact {
            slot_less_codeword
        } else {
            slot_less_codeword << 6 | raw_bits
        };
        Self((length + raw_bits) | rest << 8)
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u32 {
        self.0 & 0xFF
    }

    #[inline(always)]
    pub(super) fn is_escape(self) -> bool {
        self.bits() == Self::ESCAPE_BITS
    }

    #[inline(always)]
    pub(super) fn next_row(self, form: Form) -> usize {
        if form == Form::Short {
            (self.0 & 0xFF00) as usize
        } else {
            0
        }
    }

    /// The place among the bases of the token whose number has all of its bits.
    #[inline(always)]
    pub(super) fn slot(self, form: Form, number: u64) -> usize {
        match form {
            Form::Short => (self.0 >> 16) as usize,
            Form::Exact => ((self.0 as i32 >> 8) as u32).wrapping_add(number as u32) as usize,
            Form::Mixed => self.mixed_slot(number >> self.raw_bits()),
        }
    }

    /// In the mixed form.
    #[inline(always)]
    pub(super) fn raw_bits(self) -> u32 {
        self.0 >> 8 & 63
    }

    #[inline(always)]
    pub(super) fn mixed_slot(self, codeword: u64) -> usize {
        ((self.0 >> 14).wrapping_add(codeword as u32) & ((1 << 18) - 1)) as usize
    }
}
