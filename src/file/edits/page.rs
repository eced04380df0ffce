//! A page of a layer: a few hundred edits in fields of fixed widths, which are read where they lie.
//!
//! The page's ids are divided into slots, several for each edit. A bitmap says which slots have any, so
//! one bit turns away most lists that the page does not edit.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::Edit;
use crate::bits::{BitWriter, Cpu, PEEK_BITS, field, peek, prefetch_from, select_in_word, width};
use crate::fault::Fault;
use crate::file::ensure;
use crate::file::extent::Extent;
use crate::file::wire::{Fields, put_key, put_varint};

/// A word of the bitmap has the bits of this many slots, and above them the index of their first edit.
const WORD_SLOTS: u64 = 48;
const MAX_SLOTS_AN_EDIT: u64 = 8;
/// How many marks are searched at a time.
const MARK_BITS: u32 = 56;

/// What a layer's directory says of a page.
#[derive(Debug)]
pub(crate) struct EditPage {
    pub(crate) first_id: u64,
    pub(crate) last_id: u64,
    least_key: u64,
    pub(crate) extent: Extent,
    len: u32,
    /// Where the marks start, in bits. A mark is set for the first edit of each slot.
    marks: u32,
    /// The widths of an edit's fields. The first has the bits of its id that its slot does not give.
    id_bits: u8,
    position_bits: u8,
    key_bits: u8,
    /// The zeros at the end of every key's distance from the least, as round floats have them.
    key_shift: u8,
    /// Whether its bytes in memory have passed their checksum.
    pub(crate) is_checked: AtomicBool,
}

impl EditPage {
    /// The page with these properties. It starts at `offset`, and its size follows from them.
    fn new(ids: [u64; 2], len: u32, widths: [u8; 3], least_key: u64, offset: u64) -> Self {
        let span = ids[1] - ids[0];
        let id_bits = width(span / (MAX_SLOTS_AN_EDIT * u64::from(len)));
        let mut page = Self {
            first_id: ids[0],
            last_id: ids[1],
            least_key,
            extent: Extent {
                offset,
                len: 0,
                crc: 0,
            },
            len,
            marks: ((span >> id_bits) / WORD_SLOTS + 1) as u32 * u64::BITS,
            id_bits: id_bits as u8,
            position_bits: widths[0],
            key_bits: widths[1],
            key_shift: widths[2],
            is_checked: false.into(),
        };
        page.extent.len = page.start_of(len as usize).div_ceil(8) as u32;
        page
    }

    /// The page that `edits` become at `offset`, and its bytes.
    pub(super) fn of(edits: &[Edit], offset: u64) -> (Self, Vec<u8>) {
        let keys = || edits.iter().filter(|it| it.is_insertion).map(|it| it.key);
        let least_key = keys().min().unwrap_or(0);
        let positions = edits.iter().fold(0, |bits, edit| bits | edit.position);
        let distances = keys().fold(0, |bits, key| bits | (key - least_key));
        let key_shift = distances.trailing_zeros() % u64::BITS;
        let widths =
            [width(positions), width(distances >> key_shift), key_shift].map(|it| it as u8);
        let ids = [edits[0].id, edits[edits.len() - 1].id];
        let mut page = Self::new(ids, edits.len() as u32, widths, least_key, offset);

        let slot_of = |edit: &Edit| (edit.id - page.first_id) >> page.id_bits;
        let mut words = vec![0; (page.marks / u64::BITS) as usize];
        for (index, edit) in edits.iter().enumerate().rev() {
            let (word, slot) = (
                &mut words[(slot_of(edit) / WORD_SLOTS) as usize],
                slot_of(edit) % WORD_SLOTS,
            );
            *word = (index as u64) << WORD_SLOTS | *word & ((1 << WORD_SLOTS) - 1) | 1 << slot;
        }
        let mut bits = BitWriter::new();
        bits.put_each(words.len(), |at| (words[at], u64::BITS));
        bits.put_each(edits.len(), |at| {
            let starts_slot = at == 0 || slot_of(&edits[at - 1]) != slot_of(&edits[at]);
            (starts_slot.into(), 1)
        });
        for edit in edits {
            let key = if edit.is_insertion {
                (edit.key - least_key) >> key_shift
            } else {
                0
            };
            let fields = [
                (page.low_bits(edit.id), page.id_bits),
                (edit.is_insertion.into(), 1),
                (edit.position, page.position_bits),
                (key, page.key_bits),
            ];
            bits.put_each(fields.len(), |at| (fields[at].0, fields[at].1.into()));
        }
        let bytes = bits.finish();
        page.extent = Extent::of(&bytes, offset);
        (page, bytes)
    }

    /// Appends its record in the directory. `before` is the page before it.
    pub(super) fn put(&self, out: &mut Vec<u8>, (last_id, least_key): (u64, u64)) {
        put_varint(out, self.first_id - last_id);
        put_varint(out, self.last_id - self.first_id);
        out.extend([self.position_bits, self.key_bits, self.key_shift]);
        put_key(out, self.least_key, least_key);
        out.extend(self.extent.crc.to_le_bytes());
    }

    /// What the next page's record is counted from.
    pub(super) fn origin(&self) -> (u64, u64) {
        (self.last_id, self.least_key)
    }

    pub(super) fn parse(
        fields: &mut Fields,
        (last_id, least_key): (u64, u64),
        len: u32,
        offset: u64,
    ) -> Result<Self, Fault> {
        let first_id = last_id.saturating_add(fields.varint()?);
        let ids = [first_id, first_id.saturating_add(fields.varint()?)];
        let widths = [fields.byte()?, fields.byte()?, fields.byte()?];
        ensure(
            widths[0] < 64 && widths[1] <= 64 && widths[2] < 64,
            "a field of an edit is too wide",
        )?;
        let mut page = Self::new(ids, len, widths, fields.key(least_key)?, offset);
        page.extent.crc = fields.u32()?;
        Ok(page)
    }

    fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    fn low_bits(&self, id: u64) -> u64 {
        (id - self.first_id) & ((1 << self.id_bits) - 1)
    }

    /// Where the fields of an edit start, in bits.
    #[inline(always)]
    fn start_of(&self, index: usize) -> usize {
        let edit_bits = usize::from(self.id_bits + 1 + self.position_bits + self.key_bits);
        (self.marks + self.len) as usize + index * edit_bits
    }

    /// Asks the processor for what [`Self::find`] and [`Self::get`] will probably read for list `id`.
    #[inline(always)]
    pub(crate) fn prefetch(&self, bytes: &[u8], id: u64) {
        let word = (id.wrapping_sub(self.first_id) >> self.id_bits) / WORD_SLOTS;
        let index = (word as u32).wrapping_mul(self.len) / (self.marks / u64::BITS);
        prefetch_from::<1>(bytes, (word as usize).wrapping_mul(8));
        prefetch_from::<1>(bytes, (self.marks as usize + index as usize) / 8);
        prefetch_from::<256>(
            bytes,
            (self.start_of(index as usize) / 8).saturating_sub(96),
        );
    }

    /// The edits of list `id`, which lies within the page's ids. Any bytes give a range within the page.
    #[inline(always)]
    pub(crate) fn find(&self, cpu: Cpu, bytes: &[u8], id: u64) -> Range<usize> {
        let slot = (id - self.first_id) >> self.id_bits;
        let word = bytes.as_chunks().0.get((slot / WORD_SLOTS) as usize);
        let (word, bit) = (
            word.map_or(0, |word| u64::from_be_bytes(*word)),
            1 << (slot % WORD_SLOTS),
        );
        if word & bit == 0 {
            return 0..0;
        }
        let mut start = self.nth_mark(
            cpu,
            bytes,
            (word >> WORD_SLOTS) as usize,
            (word & (bit - 1)).count_ones(),
        );
        let mut end = self.nth_mark(cpu, bytes, start + 1, 0);
        if self.id_bits > 0 {
            let low_bits = |index| field(bytes, self.start_of(index), self.id_bits.into());
            while start < end && low_bits(start) < self.low_bits(id) {
                start += 1;
            }
            while start < end && low_bits(end - 1) > self.low_bits(id) {
                end -= 1;
            }
        }
        start..end
    }

    /// The edit from `from` on whose mark is set after `skipped` others are, or else the page's length.
    #[inline(always)]
    fn nth_mark(&self, cpu: Cpu, bytes: &[u8], mut from: usize, mut skipped: u32) -> usize {
        while from < self.len() {
            let marks = field(bytes, self.marks as usize + from, MARK_BITS);
            if let Some(below) = marks.count_ones().checked_sub(skipped + 1) {
                let place = MARK_BITS - 1 - select_in_word(cpu, marks, below);
                return self.len().min(from + place as usize);
            }
            (from, skipped) = (from + MARK_BITS as usize, skipped - marks.count_ones());
        }
        self.len()
    }

    /// An edit of list `id`.
    #[inline(always)]
    pub(crate) fn get(&self, bytes: &[u8], id: u64, index: usize) -> Edit {
        let at = self.start_of(index) + usize::from(self.id_bits);
        let [position_bits, key_bits] = [self.position_bits, self.key_bits].map(u32::from);
        let (head, key) = match 1 + position_bits + key_bits {
            bits @ ..=PEEK_BITS => {
                let fields = peek(bytes, at) >> (u64::BITS - bits);
                (fields >> key_bits, fields & ((1 << key_bits) - 1))
            }
            _ => (
                field(bytes, at, 1 + position_bits),
                field(bytes, at + 1 + position_bits as usize, key_bits),
            ),
        };
        Edit {
            id,
            is_insertion: head >> position_bits == 1,
            position: head & ((1 << position_bits) - 1),
            key: self.least_key.wrapping_add(key << self.key_shift),
        }
    }

    /// The id of each edit. Forged bytes may give fewer, and any ids.
    pub(crate) fn ids(&self, bytes: &[u8]) -> impl Iterator<Item = u64> {
        let mut words =
            (bytes.as_chunks().0.iter().zip(0..)).take((self.marks / u64::BITS) as usize);
        let (mut bits, mut first_slot, mut slot) = (0u64, 0, 0);
        (0..self.len()).map_while(move |index| {
            if field(bytes, self.marks as usize + index, 1) == 1 {
                while bits == 0 {
                    let (word, number) = words.next()?;
                    (bits, first_slot) = (
                        u64::from_be_bytes(*word) % (1 << WORD_SLOTS),
                        number * WORD_SLOTS,
                    );
                }
                (slot, bits) = (
                    first_slot + u64::from(bits.trailing_zeros()),
                    bits & (bits - 1),
                );
            }
            let low_bits = field(bytes, self.start_of(index), self.id_bits.into());
            self.first_id.checked_add(slot << self.id_bits | low_bits)
        })
    }

    /// All edits, unless the bytes are not exactly what those are written as.
    pub(super) fn decode(&self, bytes: &[u8]) -> Option<Vec<Edit>> {
        let edits = self.ids(bytes).enumerate();
        let edits = Vec::from_iter(edits.map(|(index, id)| self.get(bytes, id, index)));
        let (page, again) =
            (edits.len() == self.len() && edits.is_sorted()).then(|| Self::of(&edits, 0))?;
        let properties = |it: &Self| {
            (
                it.first_id,
                it.last_id,
                it.position_bits,
                it.key_bits,
                it.key_shift,
            )
        };
        (again == bytes && properties(&page) == properties(self)).then_some(edits)
    }
}
