//! The way of a batch from an open entry to the file: it may wait for a dictionary, becomes a job for
//! the encoders, and is appended as blocks.

use std::mem;
use std::sync::Arc;

use super::batch::{Batch, Job};
use super::dictionaries::{Dictionaries, SharedDictionary};
use super::history;
use super::writer::{OpenEntry, Writer};
use crate::Result;
use crate::block::{self, BATCH_VALUES, SHORT_BATCH_ITEMS, Settings};
use crate::file::Trend;

impl OpenEntry {
    /// The memory of the batches that wait, counted in values.
    fn waiting_values(&self) -> usize {
        self.waiting
            .iter()
            .map(|ended| ended.batch.bytes() / size_of::<u64>())
            .sum()
    }
}

/// A batch, and its place in its entry.
pub(super) struct EndedBatch {
    batch: Batch,
    first_list: u64,
    items_before: u64,
}

impl Writer {
    /// Hands the batch of an open entry to the encoders, unless it is to wait for a new dictionary.
    pub(super) fn end_batch(&mut self, number: usize, is_last: bool) -> Result<()> {
        let open = &mut self.open[number];
        if open.batch.is_empty() {
            return Ok(());
        }
        let (batch, entry) = (mem::take(&mut open.batch), &mut open.index.entry);
        match entry.lost_ranges() {
            [] => (entry.trend).follow(
                entry.description.value_type,
                open.values - batch.keys.len() as u64,
                &batch.keys,
            ),
            // Placeholders say nothing of the order.
            _ => entry.trend = Trend::Unknown,
        }
        if self.keeps_tallies {
            let tally = self.tallies.entry(entry.name().into()).or_default();
            tally.add(entry, &batch.keys, &batch.starts);
        }
        let mut ended = EndedBatch {
            first_list: open.lists - batch.starts.len() as u64,
            items_before: open.values + open.lists - (batch.keys.len() + batch.starts.len()) as u64,
            batch,
        };
        if open.waiting.is_empty() {
            let (dictionary, wants_new) = self.choose_dictionary(number, &ended.batch, true)?;
            if !wants_new {
                return self.submit(number, ended, dictionary, is_last);
            }
        }
        ended.batch.trim();
        self.open[number].waiting.push(ended);
        // The limit on waiting values holds for all entries together.
        let total: usize = self.open.iter().map(OpenEntry::waiting_values).sum();
        if total + BATCH_VALUES / 2 > block::lookahead(&self.open[number].index.entry.settings)
            && let Some(most) =
                (0..self.open.len()).max_by_key(|&number| self.open[number].waiting_values())
        {
            self.end_waiting(most, false)?;
        }
        Ok(())
    }

    /// Learns a dictionary from the batches that wait in an open entry, and hands them to the encoders.
    pub(super) fn end_waiting(&mut self, number: usize, is_last: bool) -> Result<()> {
        let waiting = mem::take(&mut self.open[number].waiting);
        if waiting.is_empty() {
            return Ok(());
        }
        self.with_dictionaries(number, |dictionaries, settings| {
            let batches = waiting.iter().map(|ended| &ended.batch.keys[..]);
            dictionaries.learn(&Vec::from_iter(batches), settings)
        })?;
        for (left, ended) in (0..waiting.len()).rev().zip(waiting) {
            let (dictionary, _) = self.choose_dictionary(number, &ended.batch, false)?;
            self.submit(number, ended, dictionary, is_last && left == 0)?;
        }
        Ok(())
    }

    fn choose_dictionary(
        &mut self,
        number: usize,
        batch: &Batch,
        may_wait: bool,
    ) -> Result<(Option<Arc<SharedDictionary>>, bool)> {
        let entry = &self.open[number].index.entry;
        // A dictionary of floats would not match the codes of their decimals.
        if entry.is_sorted() || entry.value_type().is_float() {
            return Ok((None, false));
        }
        let starts = entry.is_lists().then_some(&batch.starts[..]);
        self.with_dictionaries(number, |dictionaries, settings| {
            dictionaries.choose(&batch.keys, starts, settings, may_wait)
        })
    }

    /// Starts the entry `name` with the dictionaries that it ends with in `sample`. If shards of a [text](crate::is_text)
    /// all do this, a [`merge`](crate::merge) of them stores each dictionary only once.
    ///
    /// A dictionary that cannot be read is left out. It fails if `sample` has no such entry, or if this
    /// store has one of another kind or type.
    pub fn adopt_dictionaries(&mut self, sample: &crate::Store, name: &str) -> Result<()> {
        let entry = sample.snapshot.entry(name)?;
        let info = entry.info();
        self.select(name, info.kind(), info.value_type())?;
        let (_, foreign) = history::recent_models(info, entry.source());
        self.with_dictionaries(self.current, |own, _| own.adopt(&foreign))
    }

    /// Calls `work` with the dictionaries of an open entry. The batch has left the entry by now and
    /// would be lost, so a panic in `work` stops the writer.
    fn with_dictionaries<R>(
        &mut self,
        number: usize,
        work: impl FnOnce(&mut Dictionaries, &Settings) -> R,
    ) -> Result<R> {
        let (info, job) = (&self.open[number].index.entry, self.encoders.next_number());
        self.appender.or_fail(|appender| {
            let cache = (self.caches).of(info.name(), job, || {
                history::recent_models(info, appender.source())
            });
            Ok(work(&mut cache.dictionaries, &info.settings))
        })
    }

    fn submit(
        &mut self,
        number: usize,
        ended: EndedBatch,
        dictionary: Option<Arc<SharedDictionary>>,
        is_last: bool,
    ) -> Result<()> {
        self.write_encoded(self.encoders.visible_jobs())?;
        let job = self.next_job(number, ended, dictionary);
        self.appender.or_fail(|_| {
            self.encoders.submit(job, is_last);
            Ok(())
        })?;
        self.write_encoded(0)
    }

    /// Makes the job for a batch, with the models and the earlier values that its encoder may use.
    fn next_job(
        &mut self,
        entry: usize,
        ended: EndedBatch,
        dictionary: Option<Arc<SharedDictionary>>,
    ) -> Job {
        let (info, source) = (&self.open[entry].index.entry, self.appender.source());
        let number = self.encoders.next_number();
        let cache = (self.caches).of(info.name(), number, || history::recent_models(info, source));
        cache.catch_up(self.encoders.visible_jobs());

        let EndedBatch {
            batch,
            first_list,
            items_before,
        } = ended;
        let (committed, items) = (
            info.counts().values + info.list_count(),
            items_before + (batch.keys.len() + batch.starts.len()) as u64,
        );
        let is_short_append = items - committed <= SHORT_BATCH_ITEMS as u64;
        let history =
            match is_short_append && history::is_training_due(committed, items, cache.is_stale()) {
                true => history::recent_values(info, source),
                false => Batch::default(),
            };
        let first_id = info.integer_type().key_of_zero().wrapping_add(first_list);
        Job {
            number,
            entry,
            items_before,
            batch,
            first_id: info.is_lists().then_some(first_id),
            value_type: info.value_type(),
            settings: info.settings,
            known: cache.models(),
            dictionary,
            history,
        }
    }

    /// Appends the batches that are encoded, and waits for those of the first `needed` jobs.
    pub(super) fn write_encoded(&mut self, needed: u64) -> Result<()> {
        self.appender.or_fail(|appender| {
            while let Some(outcome) = self.encoders.take_oldest(needed) {
                let (number, entry) = (outcome.number, outcome.entry);
                let used = outcome.append(appender, |appender, block| {
                    self.open[entry].index.append_block(appender, block)?;
                    let open = self.open.iter_mut().map(|open| &mut open.index);
                    self.catalog.checkpoint(appender, open, false)
                })?;
                (self.caches).record(self.open[entry].index.entry.name(), number, used);
            }
            Ok(())
        })
    }
}
