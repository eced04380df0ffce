//! The conventions of `format-blocks.md`.

use std::ops::Range;

use super::{Feature, SIGN, Tag, Trace, unzigzag, width};

/// Reads a block or a shared model, a bit at a time.
pub struct Bits<'a> {
    file: &'a [u8],
    /// In bits from the start of the file.
    pub position: usize,
    end: usize,
    layout: Option<u64>,
    pub trace: &'a mut Trace,
}

impl<'a> Bits<'a> {
    pub fn new(file: &'a [u8], bytes: &Range<usize>, trace: &'a mut Trace) -> Self {
        assert!(bytes.len() <= 1 << 22);
        Self {
            file,
            position: 8 * bytes.start,
            end: 8 * bytes.end,
            layout: None,
            trace,
        }
    }

    pub fn remaining(&self) -> usize {
        self.end - self.position
    }

    pub fn bit(&mut self) -> bool {
        assert!(self.position < self.end, "a field outside the bytes");
        let bit = self.file[self.position / 8] << (self.position % 8) >= 0x80;
        self.position += 1;
        bit
    }

    pub fn bits(&mut self, count: usize) -> u64 {
        assert!(count <= 64);
        (0..count).fold(0, |number, _| number << 1 | u64::from(self.bit()))
    }

    pub fn tag(&mut self, tag: Tag) -> u64 {
        self.trace
            .tags
            .entry((self.layout, tag))
            .or_insert(self.position);
        let value = self.bits(tag.width());
        assert!(
            tag.reserved(self.layout).all(|reserved| reserved != value),
            "a reserved {tag:?}"
        );
        if tag == Tag::Layout {
            self.layout = Some(value);
        }
        value
    }

    /// Counts the zeros before the next one, and passes over that too.
    pub fn zeros(&mut self) -> usize {
        (0..).take_while(|_| !self.bit()).count()
    }

    pub fn number(&mut self) -> u64 {
        let zeros = self.zeros();
        match (1 << zeros | self.bits(zeros)) as usize - 1 {
            0 => 0,
            width => 1 << (width - 1) | self.bits(width - 1),
        }
    }

    pub fn count(&mut self) -> usize {
        self.number().try_into().unwrap()
    }

    pub fn signed(&mut self) -> u64 {
        unzigzag(self.number())
    }

    /// The width that a *size* gives.
    pub fn size(&mut self) -> usize {
        match self.bits(4) {
            15 => {
                self.trace.meet(Feature::WidestSize);
                64
            }
            size => 4 * size as usize,
        }
    }

    pub fn zigzag(&mut self, width: usize) -> u64 {
        unzigzag(self.bits(width))
    }

    pub fn zigzag_key(&mut self, width: usize) -> u64 {
        let coded = self.bits(width);
        unzigzag(coded / 2).wrapping_add(coded % 2 * SIGN)
    }

    pub fn key(&mut self) -> u64 {
        let size = self.size();
        self.zigzag_key(size)
    }

    /// A count in as many bits as the width of `most`, which it must not exceed.
    pub fn count_up_to(&mut self, most: usize) -> usize {
        let count = self.bits(width(most as u64)) as usize;
        assert!(count <= most);
        count
    }

    /// Passes over the padding before the next whole byte.
    pub fn align(&mut self) {
        assert_eq!(self.bits(self.position.wrapping_neg() % 8), 0, "padding");
    }

    /// Checks that only padding is left.
    pub fn finish(&mut self) {
        self.align();
        assert_eq!(self.position, self.end, "bytes after the end");
    }
}
