//! The conventions of `format-blocks.md`.

use std::ops::Range;

use super::{Feature, SIGN, Tag, Trace, unzigzag};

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
            tag.reserved().all(|reserved| reserved != value),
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

    pub fn key(&mut self) -> u64 {
        (self.bits(1) * SIGN).wrapping_add(self.signed())
    }

    /// Reads a track, which must hold what is `expected` of each run but the last.
    pub fn check_track(&mut self, name: &str, expected: impl Iterator<Item = u64>) {
        let mut expected: Vec<u64> = expected.collect();
        expected.pop();
        self.trace
            .meet_if(expected.len() > 16, Feature::SeveralFrames);
        let (mut base, mut width) = (0u64, 0u64);
        for frame in expected.chunks(16) {
            base = base.wrapping_add(self.signed());
            width = width.wrapping_add(self.signed());
            for &number in frame {
                assert_eq!(
                    base.wrapping_add(self.bits(width as usize)),
                    number,
                    "{name}"
                );
            }
        }
    }

    pub fn finish(mut self) {
        let padding = self.end - self.position;
        assert!(padding < 8 && self.bits(padding) == 0, "padding");
    }
}
