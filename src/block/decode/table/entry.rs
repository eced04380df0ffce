//! The entries of a decoding table, and how their 32 bits are laid out.

/// How a table's entries lead to tokens. In every format, the low byte of an entry is how many bits
/// the token takes, codeword and extra bits together. Those bits of the payload are the token's
/// *number*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EntryFormat {
    /// For models whose codewords all fit the prefix width. Byte 1 is where the next context's row
    /// starts, in units of [`ROW_STEP`]. The top 16 bits index the bases, and the token is that
    /// base plus the number.
    Short,
    /// For one context without extra bits. The top 24 bits, signed, plus the number index the bases,
    /// and the token is that base.
    Exact,
    /// For one context with both long codewords and extra bits. Bits 8 to 13 count the extra bits. The
    /// top 18 bits plus the codeword, modulo 2^18, index the bases, and the token is that base plus
    /// the number.
    Mixed,
}

/// An [`EntryFormat`] as a type, so that the loops are compiled for each.
pub(super) trait WithFormat {
    const FORMAT: EntryFormat;
    /// Whether the table may have several rows.
    const HAS_CONTEXTS: bool = false;
}

pub(super) struct Short;
/// The short format with one context.
pub(super) struct Single;
pub(super) struct Exact;
pub(super) struct Mixed;

impl WithFormat for Short {
    const FORMAT: EntryFormat = EntryFormat::Short;
    const HAS_CONTEXTS: bool = true;
}

impl WithFormat for Single {
    const FORMAT: EntryFormat = EntryFormat::Short;
}

impl WithFormat for Exact {
    const FORMAT: EntryFormat = EntryFormat::Exact;
}

impl WithFormat for Mixed {
    const FORMAT: EntryFormat = EntryFormat::Mixed;
}

/// The longest codeword that [`EntryFormat::Exact`] can serve.
pub(super) const MAX_EXACT_BITS: u32 = 23;
/// Rows start at multiples of this.
pub(super) const ROW_STEP: usize = 256;

/// What a table says of one prefix, in one of the [`EntryFormat`]s.
///
/// An *escape* is the entry of a prefix that starts only longer codewords, or none. It is laid out
/// as in the short format, with the number of a subtable in place of the index of a base.
#[derive(Clone, Copy, Debug)]
pub(super) struct TableEntry(u32);

impl TableEntry {
    /// Stands for the entry before a miniblock's first token. It leads to row 0.
    pub(super) const START: Self = Self(1);
    /// The low byte of an escape, which is more bits than any token takes. A shift by it wraps to
    /// 63, and pushes the marker bit out of a lane's window. That is how a lane notices an escape
    /// that leads to no codeword.
    const ESCAPE_BITS: u32 = 127;

    pub(super) fn short(bits: u32, next_row: usize, base_index: usize) -> Self {
        Self(bits | next_row as u32 | (base_index as u32) << 16)
    }

    pub(super) fn escape(subtable: usize) -> Self {
        Self::short(Self::ESCAPE_BITS, 0, subtable)
    }

    /// An entry in the exact or the mixed format.
    pub(super) fn long(
        format: EntryFormat,
        length: u32,
        extra_bits: u32,
        index_less_codeword: u32,
    ) -> Self {
        let rest = if format == EntryFormat::Exact {
            index_less_codeword
        } else {
            index_less_codeword << 6 | extra_bits
        };
        Self((length + extra_bits) | rest << 8)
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
    pub(super) fn next_row(self, format: EntryFormat) -> usize {
        if format == EntryFormat::Short {
            (self.0 & 0xFF00) as usize
        } else {
            0
        }
    }

    /// The index of the base for a token with this entry and `number`.
    #[inline(always)]
    pub(super) fn base_index(self, format: EntryFormat, number: u64) -> usize {
        match format {
            EntryFormat::Short => (self.0 >> 16) as usize,
            EntryFormat::Exact => {
                ((self.0 as i32 >> 8) as u32).wrapping_add(number as u32) as usize
            }
            EntryFormat::Mixed => self.mixed_base_index(number >> self.extra_bits()),
        }
    }

    /// How many extra bits the token has. Only the mixed format stores that.
    #[inline(always)]
    pub(super) fn extra_bits(self) -> u32 {
        self.0 >> 8 & 63
    }

    #[inline(always)]
    pub(super) fn mixed_base_index(self, codeword: u64) -> usize {
        ((self.0 >> 14).wrapping_add(codeword as u32) & ((1 << 18) - 1)) as usize
    }
}
