//! Finding a commit of a file, and naming it.

use std::fmt;
use std::str::FromStr;

use super::damage_at;
use super::extent::Extent;
use super::header::{CUT_SHORT, HEADER_BYTES, Header};
use super::slot::{Head, MAX_SHORT_PART_BYTES, SLOT_BYTES};
use super::source::{Source, read_vec};
use crate::{Error, Result};

/// Names one commit, from [`Store::commit_id`](crate::Store::commit_id).
///
/// It follows from the file's bytes alone, so a copy of a store has the same ids, on any machine and in any later
/// release. It rests on a CRC-32 that covers all of the commit: other contents get the same id by a chance of one in 2^32
/// at most, but a forger can bring that about. As text it is 32 hexadecimal digits, which [`parse`](str::parse) reads back.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CommitId(pub(super) Head);

impl CommitId {
    const DIGITS: usize = 32;
    /// Added to the length of a short commit's part.
    const IS_SHORT: u32 = 1 << 31;
}

impl fmt::Display for CommitId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Extent { offset, len, crc } = self.0.catalog;
        let len = len | (u32::from(self.0.is_short) * Self::IS_SHORT);
        formatter.pad(&format!("{crc:08x}{len:08x}{offset:016x}"))
    }
}

impl fmt::Debug for CommitId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "CommitId({self})")
    }
}

impl FromStr for CommitId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_digits = text.len() == Self::DIGITS && !text.starts_with('+');
        let number = u128::from_str_radix(text, 16).ok().filter(|_| is_digits);
        let number = number.ok_or(Error::InvalidArgument(
            "a commit id is 32 hexadecimal digits",
        ))?;
        let len = (number >> 64) as u32;
        Ok(Self(Head {
            catalog: Extent {
                offset: number as u64,
                len: len & !Self::IS_SHORT,
                crc: (number >> 96) as u32,
            },
            is_short: len & Self::IS_SHORT != 0,
        }))
    }
}

/// The commit that a file's header names.
pub(super) struct Commit {
    pub(super) header: Header,
    pub(super) head: Head,
    pub(super) file_bytes: u64,
}

impl Commit {
    pub(super) fn find(source: &dyn Source) -> Result<Self> {
        Self::find_with_size(source, source.size()?)
    }

    /// As [`find`](Self::find), for a caller that has just asked for the size of `source`.
    pub(super) fn find_with_size(source: &dyn Source, size: u64) -> Result<Self> {
        let header = Header::read(source, size)?;
        header.check_format()?;
        let head = last_head(&header, source, size)?;
        // Only a size taken after the slots were read is sure to cover their commit.
        let file_bytes = source.size()?;
        if file_bytes < head.end() {
            return Err(damage_at(file_bytes, CUT_SHORT).into());
        }
        Ok(Self {
            header,
            head,
            file_bytes,
        })
    }

    /// Goes back to the commit `id`, which must be this one or lie before it in `source`.
    pub(super) fn go_back_to(
        &mut self,
        CommitId(head): CommitId,
        source: &dyn Source,
    ) -> Result<()> {
        if head == self.head {
            return Ok(());
        }
        let (part, trailer) = (head.catalog, head.trailer());
        let is_possible = part.within(HEADER_BYTES..self.head.catalog.offset).is_ok()
            && head.end() <= self.head.catalog.offset
            && (!head.is_short || part.len <= MAX_SHORT_PART_BYTES);
        if !is_possible || read_vec(source, part.end(), trailer.len())? != trailer {
            return Err(Error::NoSuchCommit);
        }
        (self.head, self.file_bytes) = (head, head.end());
        Ok(())
    }
}

/// The commit that `header` names. `size` must have been taken before the header was read: a writer
/// puts the commit into both slots before it makes the file any longer.
pub(super) fn last_head(header: &Header, source: &dyn Source, size: u64) -> Result<Head> {
    let head = header.head()?;
    if head != Head::AT_END {
        return Ok(head);
    }
    let trailer = read_vec(source, size.saturating_sub(SLOT_BYTES as u64), SLOT_BYTES)?;
    let head = Head::ending(&trailer, size).filter(|head| !head.is_short);
    head.ok_or_else(|| {
        damage_at(
            size,
            "the file is cut short, or its end is damaged or padded",
        )
        .into()
    })
}
