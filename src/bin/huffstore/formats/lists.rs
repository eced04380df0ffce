//! A `u32` length and that many `u32` values, repeated.

use std::hash::{DefaultHasher, Hasher};
use std::io::Write;

use anyhow::{Context, Result};
use huffstore::IntegerType::U32;

use super::raw::{Array, Encoder};
use crate::entries::Entry;
use crate::import::Import;
use crate::input::Input;
use crate::output::Output;
use crate::values::{Collector, Role, Typing};

pub const TYPING: Typing = Typing::Declared(U32);

pub fn read(input: Input, import: &Import) -> Result<()> {
    let entry = import.destination.lists(Role::DATA, TYPING)?;
    read_entry(Array::new(input, U32), entry).map(drop)
}

/// Enough to tell whether two files have lists of the same lengths, without keeping those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub lists: u64,
    pub values: u64,
    hash_of_lengths: u64,
}

/// Reads the rest of `array` as the lists of one entry.
pub fn read_entry(mut array: Array, mut entry: Collector) -> Result<Shape> {
    let (mut list_count, mut lengths) = (0, DefaultHasher::new());
    while let &[length] = array.next_words(1)? {
        entry.start_list()?;
        array
            .read_exactly(length, |words| entry.extend(words, U32))
            .with_context(|| format!("list {list_count}"))?;
        lengths.write_u64(length);
        list_count += 1;
    }
    let shape = Shape {
        lists: list_count,
        values: entry.value_count(),
        hash_of_lengths: lengths.finish(),
    };
    entry.finish()?;
    Ok(shape)
}

pub fn write(entry: &Entry, output: &mut Output) -> Result<()> {
    let mut encoder = Encoder::new(entry, U32);
    entry.read_lists(0..entry.len(), &mut |part| {
        if part.is_first() {
            write_length(part.list_len, output).with_context(|| format!("list {}", part.id))?;
        }
        encoder.write(part.words, output)
    })
}

#[inline]
pub fn write_length(length: u64, output: &mut Output) -> Result<()> {
    let length = u32::try_from(length).ok();
    let length = length.context("the format cannot count past 4,294,967,295")?;
    Ok(output.write_all(&length.to_le_bytes())?)
}
