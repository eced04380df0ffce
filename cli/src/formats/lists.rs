//! A `u32` length and that many `u32` values, repeated.

use std::io::Write;

use anyhow::{Context, Result};
use huffstore::IntegerType::U32;
use huffstore::ValueType;

use super::definition::{Format, FormatReader, GraphInput};
use crate::basics::array::{ArrayReader, ArrayWriter};
use crate::basics::import::Import;
use crate::basics::input::Input;
use crate::basics::output::Output;
use crate::basics::stores::EntryReader;
use crate::basics::values::{Collector, Role, Typing};

pub static FORMAT: Format = Format {
    extensions: &["lists"],
    is_headerless: true,
    graph: Some(GraphInput::Lists),
    writer: Some(|export| export.write_file(write)),
    ..Format::new(
        "lists",
        "A u32 length and that many u32 values, repeated (.lists)",
        FormatReader::Bytes(read),
    )
};

pub const TYPING: Typing = Typing::Declared(ValueType::Integer(U32));

fn read(input: Input, import: &Import) -> Result<()> {
    let entry = import.destination.lists(Role::DATA, TYPING)?;
    read_entry(ArrayReader::new(input, U32), entry)
}

/// Reads the rest of `array` as the lists of one entry.
pub fn read_entry(mut array: ArrayReader, mut entry: Collector) -> Result<()> {
    let mut list_count = 0u64;
    while let &[length] = array.next_words(1)? {
        entry.start_list()?;
        array
            .read_exactly(length, |words| entry.extend(words, U32))
            .with_context(|| format!("list {list_count}"))?;
        list_count += 1;
    }
    entry.finish()
}

pub fn write(entry: &EntryReader, output: &mut Output) -> Result<()> {
    let mut encoder = ArrayWriter::new(entry, U32);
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
