//! Writes one increasing list, or an increasing sequence, as a bitmap.

use std::io::Write;
use std::mem;

use anyhow::{Result, bail, ensure};
use huffstore::IntegerType::{U32, U64};
use roaring::RoaringBitmap;

use crate::basics::failure::usage;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::terminal::{self, counted};
use crate::basics::values::types;
use crate::formats::definition::Export;

pub fn write(export: &Export) -> Result<()> {
    let set = IncreasingValues::chosen_by(export)?;
    let (asked, own) = (export.integer_type()?, export.entry.info().integer_type());
    if asked != own && !matches!(asked, U32 | U64) {
        return Err(usage(format!("a bitmap holds u32 or u64, not {asked}")));
    }
    if asked.bits() < 64 {
        return export.write_file(|_, output| write_narrow(set, output));
    }
    // The number of buckets comes first in the file, so they are counted in a pass of their own.
    let (mut bucket_count, mut last_key) = (0, None);
    let entry = set.entry.with_progress(None);
    IncreasingValues { entry, ..set }.for_each(|value| {
        let key = Some(key_of(value));
        bucket_count += u64::from(mem::replace(&mut last_key, key) != key);
        Ok(())
    })?;
    export.write_file(|_, output| write_wide(set, bucket_count, output))?;
    if last_key.is_none_or(|key| key == 0) {
        terminal::note("this is a 64-bit bitmap; --type u32 writes the usual one of 32 bits");
    }
    Ok(())
}

fn write_narrow(set: IncreasingValues, output: &mut Output) -> Result<()> {
    let mut bitmap = RoaringBitmap::new();
    set.for_each(|value| match u32::try_from(value) {
        Ok(value) => Ok(bitmap.try_push(value)?),
        Err(_) => bail!("{value} does not fit a 32-bit bitmap; pass --type u64"),
    })?;
    write_bucket(bitmap, output)
}

fn write_wide(set: IncreasingValues, bucket_count: u64, output: &mut Output) -> Result<()> {
    output.write_all(&bucket_count.to_le_bytes())?;
    let mut open: Option<(u32, RoaringBitmap)> = None;
    let mut close = |(key, bitmap): (u32, _)| {
        output.write_all(&key.to_le_bytes())?;
        write_bucket(bitmap, output)
    };
    set.for_each(|value| {
        let key = key_of(value);
        if let Some(full) = open.take_if(|(open_key, _)| *open_key != key) {
            close(full)?;
        }
        let (_, bitmap) = open.get_or_insert_with(|| (key, RoaringBitmap::new()));
        Ok(bitmap.try_push(value as u32)?)
    })?;
    open.map_or(Ok(()), close)
}

fn write_bucket(mut bitmap: RoaringBitmap, output: &mut Output) -> Result<()> {
    bitmap.optimize();
    Ok(bitmap.serialize_into(output)?)
}

fn key_of(value: u64) -> u32 {
    (value >> 32) as u32
}

/// The values that go into the bitmap.
#[derive(Clone, Copy)]
struct IncreasingValues<'a> {
    entry: EntryReader<'a>,
    /// `None` if the entry is a sequence.
    list: Option<u64>,
}

impl<'a> IncreasingValues<'a> {
    fn chosen_by(export: &Export<'a>) -> Result<Self> {
        let entry = export.entry;
        let lists = counted(entry.len(), "list");
        let list = match (entry.is_lists(), export.list) {
            (false, None) => None,
            (false, Some(_)) => return Err(usage("--list is for lists, and this is a sequence")),
            (true, Some(id)) if id < entry.len() => Some(id),
            (true, Some(id)) => bail!("there is no list {id}: the entry has {lists}"),
            (true, None) if entry.len() == 1 => Some(0),
            (true, None) => {
                return Err(usage(format!(
                    "a bitmap holds one list, and the entry has {lists}; choose one with --list"
                )));
            }
        };
        Ok(Self { entry, list })
    }

    /// A bitmap would lose the order of other values, and their repeats, so those are errors.
    fn for_each(self, mut take: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let signed = self.entry.is_signed();
        let (mut position, mut last) = (0u64, -1);
        let mut take_words = |words: &[u64]| {
            for &word in words {
                let value = types::value_of(word, signed);
                ensure!(
                    value >= 0,
                    "position {position}: a bitmap cannot hold the negative value {value}"
                );
                ensure!(
                    value > last,
                    "position {position}: {value} follows {last}, and a bitmap's values must increase"
                );
                take(word)?;
                (position, last) = (position + 1, value);
            }
            Ok(())
        };
        match self.list {
            Some(id) => (self.entry).read_lists(id..id + 1, &mut |part| take_words(part.words)),
            None => self.entry.read_values(0..self.entry.len(), &mut take_words),
        }
    }
}
