//! Where a format puts what it reads.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, anyhow, ensure};
use huffstore::{EntryKind, IntegerType};

use super::{Batch, types};

/// Values and lists a batch: few enough to stay in the processor's cache.
const BATCH_ITEMS: usize = 1 << 13;

/// An entry's place among those that one input gives. Each carries its default name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The entry that `--name` and `--type` speak of.
    Main(&'static str),
    Companion(&'static str),
}

impl Role {
    pub const DEFAULT_NAME: &str = "data";
    pub const DATA: Self = Self::Main(Self::DEFAULT_NAME);

    /// The entry's name, given what the user called the main one.
    pub fn name(self, main: Option<&str>) -> String {
        match (self, main) {
            (Self::Main(name) | Self::Companion(name), None) => name.to_owned(),
            (Self::Main(_), Some(main)) => main.to_owned(),
            (Self::Companion(name), Some(main)) => format!("{main}.{name}"),
        }
    }
}

/// What a format knows of its values' type before it has read them.
#[derive(Clone, Copy, Debug)]
pub enum Typing {
    /// The input states the type.
    Declared(IntegerType),
    /// This type holds every value, and another that does will do as well.
    Suggested(IntegerType),
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct EntrySpec {
    pub role: Role,
    pub kind: EntryKind,
    pub typing: Typing,
}

/// Takes the entries of one input. Several may be open at once.
pub trait Destination {
    fn open(&self, spec: EntrySpec) -> Result<Collector<'_>>;

    /// How many lists an entry holds already, without opening it.
    fn list_count(&self, _: Role) -> Result<u64> {
        Ok(0)
    }

    fn sequence(&self, role: Role, typing: Typing) -> Result<Collector<'_>> {
        let kind = EntryKind::Sequence;
        self.open(EntrySpec { role, kind, typing })
    }

    fn lists(&self, role: Role, typing: Typing) -> Result<Collector<'_>> {
        let kind = EntryKind::Lists;
        self.open(EntrySpec { role, kind, typing })
    }

    /// A companion with a list for each of the main entry's, whose new lists start at `first_list`.
    fn parallel_lists(
        &self,
        name: &'static str,
        typing: Typing,
        first_list: u64,
    ) -> Result<Collector<'_>> {
        let lists = self.lists(Role::Companion(name), typing)?;
        ensure!(
            lists.next_list() == first_list,
            "its {name} would not line up with the lists that they belong to; pass another --name"
        );
        Ok(lists)
    }
}

/// Takes the batches of one entry.
pub trait Sink {
    fn write(&mut self, batch: &Batch) -> Result<()>;

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl<F: FnMut(&Batch) -> Result<()>> Sink for F {
    fn write(&mut self, batch: &Batch) -> Result<()> {
        self(batch)
    }
}

/// Gathers one entry's values into batches, refusing those that its type cannot hold.
pub struct Collector<'a> {
    sink: Box<dyn Sink + 'a>,
    batch: Batch,
    integer_type: Option<IntegerType>,
    allowed: RangeInclusive<i128>,
    misfit_advice: &'static str,
    flushed_values: u64,
    flushed_lists: u64,
}

impl<'a> Collector<'a> {
    /// Without a type, it takes any values that some one type holds.
    pub fn new(sink: impl Sink + 'a, integer_type: Option<IntegerType>) -> Self {
        Self {
            sink: Box::new(sink),
            batch: Batch::default(),
            integer_type,
            allowed: integer_type.map_or(i64::MIN.into()..=u64::MAX.into(), types::range),
            misfit_advice: "",
            flushed_values: 0,
            flushed_lists: 0,
        }
    }

    /// For an entry that holds `list_count` lists already.
    pub fn after_lists(mut self, list_count: u64) -> Self {
        self.flushed_lists = list_count;
        self
    }

    /// Ends the error for a value that the type cannot hold with `advice`.
    pub fn with_misfit_advice(mut self, advice: &'static str) -> Self {
        self.misfit_advice = advice;
        self
    }

    /// The id that the next list will have.
    pub fn next_list(&self) -> u64 {
        self.flushed_lists + self.batch.starts.len() as u64
    }

    /// The number of values taken so far.
    pub fn value_count(&self) -> u64 {
        self.flushed_values + self.batch.words.len() as u64
    }

    #[inline]
    pub fn start_list(&mut self) -> Result<()> {
        self.batch.starts.push(self.batch.words.len());
        self.flush_if_full()
    }

    #[inline]
    pub fn push(&mut self, value: i128) -> Result<()> {
        if !self.allowed.contains(&value) {
            return Err(self.misfit(value));
        }
        // No type holds values from beyond both ends of this range.
        if value < 0 {
            self.batch.signed = true;
            self.allowed = *self.allowed.start()..=(*self.allowed.end()).min(i64::MAX.into());
        } else if value > i64::MAX.into() {
            self.allowed = 0..=*self.allowed.end();
        }
        self.batch.words.push(value as u64);
        self.flush_if_full()
    }

    /// Takes the words of values of `source_type`, which is the same in every call.
    #[inline]
    pub fn extend(&mut self, words: &[u64], source_type: IntegerType) -> Result<()> {
        if types::covers(&self.allowed, &types::range(source_type)) {
            self.batch.signed = source_type.is_signed();
            self.batch.words.extend_from_slice(words);
            return self.flush_if_full();
        }
        words.iter().try_for_each(|&word| {
            let position = self.value_count();
            self.push(types::value_of(word, source_type.is_signed()))
                .with_context(|| format!("position {position}"))
        })
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        self.sink.finish()
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.batch.words.len() + self.batch.starts.len() < BATCH_ITEMS {
            return Ok(());
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        self.sink.write(&self.batch)?;
        self.flushed_values = self.value_count();
        self.flushed_lists = self.next_list();
        self.batch.clear();
        Ok(())
    }

    #[cold]
    fn misfit(&self, value: i128) -> anyhow::Error {
        match self.integer_type {
            Some(integer_type) => anyhow!(
                "{value} does not fit the entry's type, {integer_type}{}",
                self.misfit_advice
            ),
            None => anyhow!("no 64-bit type holds both {value} and the values before it"),
        }
    }
}
