//! Reading an entry of any type for the library's own checks.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::Blocks;
use super::shared_cache::{FileCache, SharedCache};
use super::{Lists, Sequence};
use crate::file::{Entry, Trend};
use crate::{EntryInfo, Result, Value, ValueType};

/// How many values are read at first in search of a decrease, and at most.
const FIRST_STEP: u64 = 1 << 8;
const LONGEST_STEP: u64 = 1 << 16;

/// An entry whose values are read as their keys, and lost ones as placeholders. Floats stay as they
/// are stored, so only [`Self::follow`] can use their values.
#[derive(Clone)]
pub(crate) struct RawEntry(Blocks);

impl RawEntry {
    pub(crate) fn new(entry: Arc<Entry>, cache: FileCache) -> Self {
        let stored = entry.info().integer_type();
        Self(Blocks::new(entry, cache, true, stored))
    }

    /// With a small cache of its own, which is enough to read it in order.
    pub(crate) fn alone(entry: Entry) -> Self {
        Self::new(entry.into(), FileCache::new(SharedCache::new(1 << 20)))
    }

    pub(crate) fn info(&self) -> &EntryInfo {
        self.0.info()
    }

    pub(crate) fn lists(&self) -> Lists<u64> {
        self.lists_as()
    }

    /// `T` is `u64`, or the entry's own type.
    pub(crate) fn lists_as<T: Value>(&self) -> Lists<T> {
        Lists::new(self.0.clone())
    }

    /// The entry as its blocks hold it.
    pub(crate) fn unedited(&self) -> Self {
        match self.0.has_edits() {
            true => Self::alone(self.0.entry().with_layers(0)),
            false => self.clone(),
        }
    }

    pub(crate) fn sequence(&self) -> Sequence<u64> {
        Sequence::new(self.0.clone())
    }

    /// Follows `trend` over the `positions` of this sequence. If it is a part of a longer one, `offset`
    /// values come before it.
    pub(crate) fn follow(
        &self,
        trend: &mut Trend,
        positions: Range<u64>,
        offset: u64,
    ) -> Result<()> {
        match self.info().value_type() {
            ValueType::F32 => follow(
                &Sequence::<f32>::new(self.0.clone()),
                trend,
                positions,
                offset,
            ),
            ValueType::F64 => follow(
                &Sequence::<f64>::new(self.0.clone()),
                trend,
                positions,
                offset,
            ),
            _ => follow(&self.sequence(), trend, positions, offset),
        }
    }
}

/// Reads no further than the first decrease.
fn follow<T: Value>(
    sequence: &Sequence<T>,
    trend: &mut Trend,
    mut positions: Range<u64>,
    offset: u64,
) -> Result<()> {
    let (mut values, mut keys, mut step) = (Vec::new(), Vec::new(), FIRST_STEP);
    while !positions.is_empty() && matches!(trend, Trend::Rising { .. }) {
        values.resize(
            step.min(positions.end - positions.start) as usize,
            T::default(),
        );
        sequence.read_into(positions.start, &mut values)?;
        keys.clear();
        keys.extend(values.iter().map(|value| value.to_key()));
        trend.follow(T::VALUE_TYPE, offset + positions.start, &keys);
        positions.start += values.len() as u64;
        step = LONGEST_STEP.min(4 * step);
    }
    Ok(())
}

impl Blocks {
    /// The trend of a sequence. If the catalog does not record it, the first call reads the values
    /// up to the first decrease.
    pub(super) fn trend(&self) -> Result<Trend> {
        let info = self.info();
        if info.trend != Trend::Unknown {
            return Ok(info.trend);
        }
        let found = self.entry().found_trend.get_or_try_init(|| {
            let mut trend = Trend::EMPTY;
            let mut readable = self.readable(0..info.len()).into_iter();
            readable.try_for_each(|positions| {
                RawEntry(self.clone()).follow(&mut trend, positions, 0)
            })?;
            Ok::<_, crate::Error>(Box::new(trend))
        });
        found.copied()
    }
}
