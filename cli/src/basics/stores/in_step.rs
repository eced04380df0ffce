//! Reads a companion value by value, beside the lists that it goes with.

use anyhow::{Result, ensure};
use huffstore::Companion;

use super::reader::{EntryReader, NextPart};

/// Fails where the two are out of line, as they can be if one has lost lists or has no description.
pub struct InStep<'a> {
    main: &'a str,
    pub entry: EntryReader<'a>,
    next_part: NextPart,
    /// The current part of a list, that list's id, and how many of the words have been taken.
    words: Vec<u64>,
    id: u64,
    taken: usize,
}

impl<'a> InStep<'a> {
    pub fn new(main: &EntryReader<'a>, entry: EntryReader<'a>) -> Result<Self> {
        let in_step = Self {
            main: main.info().name(),
            entry,
            next_part: entry.parts()?,
            words: Vec::new(),
            id: 0,
            taken: 0,
        };
        let shorter = main.len().min(entry.len());
        ensure!(main.len() == entry.len(), in_step.mismatch(shorter));
        Ok(in_step)
    }

    /// Fails unless the lists of `entry` are as long as those of `main`.
    pub fn check(main: &EntryReader<'a>, entry: &EntryReader<'a>) -> Result<()> {
        let is_whole = |entry: &EntryReader| entry.info().lost_ranges().is_empty();
        let relation = &entry.info().description().companion;
        if matches!(relation, Some(Companion::PerValueOf(_))) && is_whole(main) && is_whole(entry) {
            return Ok(());
        }
        let mut in_step = Self::new(main, *entry)?;
        main.with_progress(None)
            .read_lists(0..main.len(), &mut |part| {
                (part.words.iter()).try_for_each(|_| in_step.next(part.id).map(drop))
            })?;
        in_step.finish()
    }

    /// The word that goes with the main entry's next value, which is in the list `id`.
    #[inline]
    pub fn next(&mut self, id: u64) -> Result<u64> {
        let own = self.next_list()?;
        ensure!(own == Some(id), self.mismatch(own.unwrap_or(id).min(id)));
        self.taken += 1;
        Ok(self.words[self.taken - 1])
    }

    pub fn finish(mut self) -> Result<()> {
        let left = self.next_list()?;
        ensure!(left.is_none(), self.mismatch(self.id));
        Ok(())
    }

    /// The id of the list that has the next word.
    #[inline]
    fn next_list(&mut self) -> Result<Option<u64>> {
        while self.taken == self.words.len() {
            self.taken = 0;
            let Some(id) = (self.next_part)(&mut self.words)? else {
                return Ok(None);
            };
            self.id = id;
        }
        Ok(Some(self.id))
    }

    #[cold]
    fn mismatch(&self, id: u64) -> String {
        let (entry, main) = (self.entry.info().name(), self.main);
        format!("entry {entry:?} is out of line with {main:?} at list {id}")
    }
}
