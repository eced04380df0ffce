//! Reading the end of an entry, so that what is appended to it can be encoded like what is there.
//!
//! An append does not depend on any of this. So whatever cannot be read is taken to be absent.

use std::sync::Arc;

use super::batch::Batch;
use super::dictionaries::{Dictionaries, MAX_DICTIONARIES, SharedDictionary};
use super::model_cache::{STALE_AFTER, StoredModel};
use crate::block::{
    KnownModel, ParsedBlock, Purpose, TermTrie, dictionary_of, is_format_1, lookahead,
};
use crate::file::{Entry, Extent, Trend, UNRECORDED_VALUES, blocks_backwards};
use crate::store::read::RawEntry;
use crate::store::whole::BlockDecoder;
use crate::{EntryInfo, Source};

/// Models are trained on about this many values and lists, from at most `HISTORY_BLOCKS` blocks.
const HISTORY_ITEMS: u64 = 1 << 16;
const HISTORY_BLOCKS: usize = 1 << 10;
/// Models are first trained when the entry has this many values and lists, and again each time that
/// it has grown fourfold, but at least once in every [`LONGEST_INTERVAL`].
const FIRST_TRAINING: u64 = 1 << 8;
const LONGEST_INTERVAL: u64 = 1 << 18;
/// While no model suits the data, training is tried at this interval.
const STALE_INTERVAL: u64 = 1 << 11;

/// Whether models should be trained for a short batch that takes its entry from `before` values and
/// lists to `after`.
pub(super) fn is_training_due(before: u64, after: u64, is_cache_stale: bool) -> bool {
    let crosses = |interval: u64| before / interval != after / interval;
    let fourfolds = |items: u64| (items / FIRST_TRAINING).checked_ilog(4);
    fourfolds(before) != fourfolds(after)
        || crosses(if is_cache_stale {
            STALE_INTERVAL
        } else {
            LONGEST_INTERVAL
        })
}

/// The models that the last committed blocks of `entry` use, oldest first, and their dictionaries.
pub(super) fn recent_models(
    entry: &EntryInfo,
    source: &dyn Source,
) -> (Vec<StoredModel>, Dictionaries) {
    let mut dictionaries: Vec<Arc<SharedDictionary>> = Vec::new();
    let most_dictionaries = if lookahead(&entry.settings) > 0 {
        MAX_DICTIONARIES
    } else {
        0
    };
    let mut found: Vec<StoredModel> = Vec::new();
    for record in blocks_backwards(entry, source).take(STALE_AFTER) {
        let is_found =
            |found: &[StoredModel], extent| found.iter().any(|stored| stored.extent == extent);
        let is_known = |extent| dictionaries.iter().any(|known| known.is_at(extent));
        if record
            .models
            .iter()
            .all(|&extent| is_found(&found, extent) || is_known(extent))
        {
            continue;
        }
        let bytes = read(record.extent, source).filter(|bytes| !is_format_1(bytes));
        let parse = |bytes: Vec<u8>| {
            ParsedBlock::parse(
                &bytes,
                record.shape,
                entry.is_lists(),
                entry.value_type().is_float(),
            )
            .ok()
        };
        let Some(block) = bytes.and_then(parse) else {
            continue;
        };
        if let Some((index, center)) = dictionary_of(&block)
            && let Some(&extent) = record.models.get(index)
            && !is_known(extent)
            && dictionaries.len() < most_dictionaries
            && let Some(trie) =
                read(extent, source).and_then(|bytes| TermTrie::from_stored(center, bytes))
        {
            dictionaries.insert(
                0,
                SharedDictionary::stored(trie, extent, record.extent.offset),
            );
        }
        for (index, purpose) in Purpose::of_models(&block) {
            if let Some(&extent) = record.models.get(index)
                && !is_found(&found, extent)
                && let Some(model) =
                    read(extent, source).and_then(|bytes| KnownModel::from_stored(purpose, bytes))
            {
                let model = model.into();
                found.push(StoredModel { model, extent });
            }
        }
    }
    found.sort_by_key(|stored| stored.extent.offset);
    (found, Dictionaries::new(dictionaries))
}

/// The trend of a sequence, with the last value that following it further needs.
pub(super) fn trend(entry: &EntryInfo, file: Option<Arc<dyn Source>>) -> Trend {
    let unread = match entry.trend {
        _ if entry.is_lists() => return Trend::Unknown,
        Trend::Rising { last: None } => entry.len() - 1..entry.len(),
        Trend::Unknown if entry.len() <= UNRECORDED_VALUES => 0..entry.len(),
        known => return known,
    };
    let mut trend = Trend::EMPTY;
    let read = |file| {
        RawEntry::alone(Entry::of_source(entry.clone(), file)).follow(&mut trend, unread.clone(), 0)
    };
    match unread.is_empty() || file.map(read).is_some_and(|read| read.is_ok()) {
        true => trend,
        false => Trend::Unknown,
    }
}

/// The last committed values and lists of `entry`.
pub(super) fn recent_values(entry: &EntryInfo, source: &dyn Source) -> Batch {
    let (mut decoded, mut items) = (Vec::new(), 0);
    let mut decoder = BlockDecoder::new(entry);
    for record in blocks_backwards(entry, source).take(HISTORY_BLOCKS) {
        let mut block = Batch::default();
        let Batch { keys, starts } = &mut block;
        let fetch = |extent, _| read(extent, source).ok_or(());
        if decoder
            .decode(&record, fetch, |_, _| (), keys, starts)
            .is_err()
        {
            break;
        }
        decoded.push(block);
        items += u64::from(record.shape.values + record.shape.lists);
        if items >= HISTORY_ITEMS {
            break;
        }
    }
    let mut all = Batch::default();
    for Batch { keys, starts } in decoded.into_iter().rev() {
        all.starts
            .extend(starts.iter().map(|start| start + all.keys.len() as u32));
        all.keys.extend(keys);
    }
    all
}

fn read(extent: Extent, source: &dyn Source) -> Option<Vec<u8>> {
    extent.read(source).ok()?
}
