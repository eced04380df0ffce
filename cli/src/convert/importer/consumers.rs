//! Takes an entry's chunks to the writer, at once or when their type is known.

use std::cell::RefCell;

use anyhow::{Context, Result};
use huffstore::{Description, EntryKind, Value, ValueType, Writer, with_value_type};

use crate::basics::values::types::Word;
use crate::basics::values::{Chunk, Consumer, Spool};

/// The store that is written, and what it has been given.
pub struct Target<'w> {
    /// What messages call it.
    pub label: String,
    pub writer: RefCell<&'w mut Writer>,
    /// The entries whose type is chosen once all inputs are read.
    pub spooled: RefCell<Vec<Spooled>>,
    pub added: RefCell<Vec<Added>>,
}

/// What one entry has gained.
pub struct Added {
    pub name: String,
    pub kind: EntryKind,
    pub value_type: ValueType,
    pub lists: u64,
    pub values: u64,
}

/// Writes chunks straight to an entry.
pub struct EntryConsumer<'a, 'w> {
    target: &'a Target<'w>,
    added: Added,
}

impl<'a, 'w> EntryConsumer<'a, 'w> {
    pub fn open(
        target: &'a Target<'w>,
        name: String,
        kind: EntryKind,
        description: &Description,
    ) -> Result<Self> {
        let declared = target.writer.borrow_mut().declare(&name, kind, description);
        declared.with_context(|| format!("writing {}", target.label))?;
        let added = Added {
            name,
            kind,
            value_type: description.value_type,
            lists: 0,
            values: 0,
        };
        Ok(Self { target, added })
    }
}

impl Consumer for EntryConsumer<'_, '_> {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let added = &mut self.added;
        added.lists += chunk.starts.len() as u64;
        added.values += chunk.words.len() as u64;
        let writer = &mut self.target.writer.borrow_mut();
        let written = with_value_type!(added.value_type, T => {
            let values: Vec<T> = chunk.words.iter().map(|&word| T::from_word(word)).collect();
            write_values(writer, added, chunk, &values)
        });
        written.with_context(|| format!("writing {}", self.target.label))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let mut all = self.target.added.borrow_mut();
        match all.iter_mut().find(|added| added.name == self.added.name) {
            Some(earlier) => {
                earlier.lists += self.added.lists;
                earlier.values += self.added.values;
            }
            None => all.push(self.added),
        }
        Ok(())
    }
}

fn write_values<T: Value>(
    writer: &mut Writer,
    entry: &Added,
    chunk: &Chunk,
    values: &[T],
) -> huffstore::Result<()> {
    if entry.kind == EntryKind::Sequence {
        return writer.sequence::<T>(&entry.name)?.extend_from_slice(values);
    }
    let mut writer = writer.lists::<T>(&entry.name)?;
    let (continued, _) = chunk.split(values);
    if !continued.is_empty() {
        writer.extend_last(continued)?;
    }
    let offsets = chunk.starts.iter().copied().chain([values.len()]);
    writer.push_many(&Vec::from_iter(offsets.map(|offset| offset as u64)), values)
}

/// An entry's chunks, kept until all values are seen and their type can be chosen.
pub struct Spooled {
    pub name: String,
    pub kind: EntryKind,
    /// Its type is not yet the true one.
    pub description: Description,
    pub list_count: u64,
    pub spool: Spool,
}

impl Spooled {
    pub fn store(mut self, target: &Target) -> Result<()> {
        self.description.value_type = self.spool.value_type()?;
        let mut consumer = EntryConsumer::open(target, self.name, self.kind, &self.description)?;
        self.spool.replay(|chunk| consumer.write(chunk))?;
        Box::new(consumer).finish()
    }
}

pub struct SpoolConsumer<'a, 'w> {
    pub target: &'a Target<'w>,
    pub spooled: Spooled,
}

impl Consumer for SpoolConsumer<'_, '_> {
    fn write(&mut self, chunk: &Chunk) -> Result<()> {
        self.spooled.list_count += chunk.starts.len() as u64;
        self.spooled.spool.write(chunk)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        // The error then names the input that brought the first value too many.
        self.spooled.spool.value_type()?;
        self.target.spooled.borrow_mut().push(self.spooled);
        Ok(())
    }
}
