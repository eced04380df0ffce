//! The shared models that the next batches of an entry may use again.

use std::sync::Arc;

use super::dictionaries::Dictionaries;
use crate::block::KnownModel;
use crate::file::Extent;

/// Only this many entries keep a model cache: those that were written to most recently.
const MAX_CACHES: usize = 8;
/// The models that have gone unused for longest are dropped beyond these limits.
const MAX_MODELS: usize = 24;
const MAX_SYMBOLS: usize = 1 << 18;
/// After this many batches that use no shared model, the model cache no longer suits the data.
pub(super) const STALE_AFTER: usize = 8;

/// A model that is in the file.
#[derive(Clone)]
pub(super) struct StoredModel {
    pub(super) model: Arc<KnownModel>,
    pub(super) extent: Extent,
}

/// The models that the blocks of one batch used. Jobs are numbered through all entries.
struct Usage {
    job: u64,
    models: Vec<StoredModel>,
}

/// The models of one entry.
pub(super) struct ModelCache {
    entry: String,
    first_job: u64,
    /// Oldest first, each with the last job that used it.
    models: Vec<(StoredModel, u64)>,
    /// Batches that have been written, but that a new job may not see yet.
    pending: Vec<Usage>,
    batches_without_model: usize,
    pub(super) dictionaries: Dictionaries,
}

impl ModelCache {
    /// Takes in the models that the jobs before `end` used. Later jobs may be written too,
    /// depending on the number of threads, so they must not change the result.
    pub(super) fn catch_up(&mut self, end: u64) {
        let seen = self.pending.partition_point(|usage| usage.job < end);
        for Usage { job, models } in self.pending.drain(..seen) {
            self.batches_without_model = match models.is_empty() {
                true => self.batches_without_model + 1,
                false => 0,
            };
            for used in models {
                match self
                    .models
                    .iter_mut()
                    .find(|(known, _)| known.extent == used.extent)
                {
                    Some((_, last_job)) => *last_job = job,
                    None => self.models.push((used, job)),
                }
            }
        }
        while self.is_over_limits()
            && let Some(idlest) = (0..self.models.len()).min_by_key(|&at| self.models[at].1)
        {
            self.models.remove(idlest);
        }
    }

    fn is_over_limits(&self) -> bool {
        let symbols = self
            .models
            .iter()
            .map(|(stored, _)| stored.model.symbol_count());
        self.models.len() > MAX_MODELS || symbols.sum::<usize>() > MAX_SYMBOLS
    }

    pub(super) fn models(&self) -> Vec<StoredModel> {
        self.models
            .iter()
            .map(|(stored, _)| stored.clone())
            .collect()
    }

    pub(super) fn is_stale(&self) -> bool {
        self.models.is_empty() || self.batches_without_model >= STALE_AFTER
    }
}

/// The model caches of a writer, with the one that was asked for last at the end.
#[derive(Default)]
pub(super) struct ModelCaches(Vec<ModelCache>);

impl ModelCaches {
    /// The model cache of `entry`, for the job with this number. `load` gives the models of a new one.
    pub(super) fn of(
        &mut self,
        entry: &str,
        job: u64,
        load: impl FnOnce() -> (Vec<StoredModel>, Dictionaries),
    ) -> &mut ModelCache {
        let cache = self.remove(entry).unwrap_or_else(|| {
            let (models, dictionaries) = load();
            ModelCache {
                entry: entry.to_owned(),
                first_job: job,
                models: models.into_iter().map(|stored| (stored, job)).collect(),
                pending: Vec::new(),
                batches_without_model: 0,
                dictionaries,
            }
        });
        if self.0.len() == MAX_CACHES {
            self.0.remove(0);
        }
        self.0.push_mut(cache)
    }

    pub(super) fn remove(&mut self, entry: &str) -> Option<ModelCache> {
        let at = self.0.iter().position(|cache| cache.entry == entry)?;
        Some(self.0.remove(at))
    }

    /// Notes the `models` that the blocks of a job used.
    pub(super) fn record(&mut self, entry: &str, job: u64, models: Vec<StoredModel>) {
        let is_its_cache = |cache: &&mut ModelCache| cache.entry == entry && cache.first_job <= job;
        if let Some(cache) = self.0.iter_mut().find(is_its_cache) {
            cache.pending.push(Usage { job, models });
        }
    }
}
