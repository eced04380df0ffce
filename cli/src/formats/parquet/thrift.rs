//! Thrift's compact protocol, in which the footer and the page headers are written.
//!
//! Values are handed over as they are read, so no declared size is ever allocated.

use anyhow::{Context, Result, bail, ensure};

use crate::basics::input::Input;

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const MAP: u8 = 11;
const STRUCT: u8 = 12;
const UUID: u8 = 13;

/// Parquet's own structures nest less than half as deep.
const MAX_DEPTH: u8 = 32;

pub const DAMAGED: &str = "its metadata is cut off or damaged";

/// A value that has yet to be read. Each must be, if only by [`skip`](Self::skip).
#[must_use]
pub struct Value<'a> {
    input: &'a mut Input,
    kind: u8,
    depth: u8,
}

impl<'a> Value<'a> {
    /// The structure that comes next in `input`.
    pub fn structure(input: &'a mut Input) -> Self {
        Self {
            input,
            kind: STRUCT,
            depth: 0,
        }
    }

    pub fn boolean(self) -> Result<bool> {
        ensure!(matches!(self.kind, TRUE | FALSE), DAMAGED);
        Ok(self.kind == TRUE)
    }

    pub fn integer<T: TryFrom<i64>>(mut self) -> Result<T> {
        let value = match self.kind {
            BYTE => self.byte()?.cast_signed().into(),
            I16..=I64 => self.zigzag()?,
            _ => bail!(DAMAGED),
        };
        T::try_from(value).ok().context(DAMAGED)
    }

    /// A string, of which only the first `limit` bytes are kept.
    pub fn text(mut self, limit: usize) -> Result<String> {
        ensure!(self.kind == BINARY, DAMAGED);
        let len = self.varint()?;
        let kept = len.min(limit as u64);
        let text = String::from_utf8_lossy(self.input.peek(kept as usize)?).into_owned();
        self.skip_bytes(len).map(|()| text)
    }

    /// Gives `take` the id and the value of each field of a structure.
    pub fn fields(mut self, mut take: impl FnMut(i64, Value) -> Result<()>) -> Result<()> {
        ensure!(self.kind == STRUCT, DAMAGED);
        let mut id = 0i64;
        while let header @ 1.. = self.byte()? {
            id = match header >> 4 {
                0 => self.zigzag()?,
                step => id.saturating_add(step.into()),
            };
            take(id, self.child(header & 0xf)?)?;
        }
        Ok(())
    }

    /// Gives `take` the field `wanted` of a structure, if it is there, and skips the others.
    pub fn field(self, wanted: i64, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        self.fields(|id, value| {
            if id == wanted {
                take(value)
            } else {
                value.skip()
            }
        })
    }

    /// Gives `take` each item of a list.
    pub fn items(mut self, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        ensure!(matches!(self.kind, LIST | SET), DAMAGED);
        let header = self.byte()?;
        let count = match header >> 4 {
            0xf => self.varint()?,
            count => count.into(),
        };
        (0..count).try_for_each(|_| take(self.item(header & 0xf)?))
    }

    pub fn skip(mut self) -> Result<()> {
        match self.kind {
            TRUE | FALSE => Ok(()),
            BYTE => self.byte().map(drop),
            I16..=I64 => self.varint().map(drop),
            DOUBLE => self.skip_bytes(8),
            UUID => self.skip_bytes(16),
            BINARY => self.varint().and_then(|len| self.skip_bytes(len)),
            LIST | SET => self.items(|item| item.skip()),
            STRUCT => self.fields(|_, value| value.skip()),
            MAP => self.skip_map(),
            _ => bail!(DAMAGED),
        }
    }

    fn skip_map(&mut self) -> Result<()> {
        let count = self.varint()?;
        let kinds = if count > 0 { self.byte()? } else { 0 };
        (0..count).try_for_each(|_| {
            self.item(kinds >> 4)?.skip()?;
            self.item(kinds & 0xf)?.skip()
        })
    }

    /// A boolean takes a byte in a list, unlike in a field. So every item takes at least one, and
    /// the input bounds a loop over any declared count.
    fn item(&mut self, kind: u8) -> Result<Value<'_>> {
        self.child(if matches!(kind, TRUE | FALSE) {
            BYTE
        } else {
            kind
        })
    }

    fn child(&mut self, kind: u8) -> Result<Value<'_>> {
        ensure!(self.depth < MAX_DEPTH, DAMAGED);
        Ok(Value {
            input: self.input,
            kind,
            depth: self.depth + 1,
        })
    }

    fn byte(&mut self) -> Result<u8> {
        self.input.next_bytes(1)?.first().copied().context(DAMAGED)
    }

    fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        bail!(DAMAGED)
    }

    fn zigzag(&mut self) -> Result<i64> {
        let value = self.varint()?;
        Ok((value >> 1).cast_signed() ^ -(value & 1).cast_signed())
    }

    fn skip_bytes(&mut self, count: u64) -> Result<()> {
        ensure!(self.input.skip_bytes(count)? == count, DAMAGED);
        Ok(())
    }
}

/// Keeps a field's value in `slot`.
pub fn keep<T>(slot: &mut Option<T>, value: Result<T>) -> Result<()> {
    *slot = Some(value?);
    Ok(())
}
