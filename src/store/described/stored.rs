//! Checking descriptions by reading the entries, in bounded memory.

use std::ops::Range;

use super::keys::{Fingerprint, KeptKeys, MAX_KEPT};
use super::{Contents, Unequal};
use crate::error::check_limit;
use crate::file::{Counts, Trend};
use crate::store::read::RawEntry;
use crate::{EntryInfo, Result};

/// How many lengths or values are read at a time.
const STEP: usize = 1 << 16;
/// How many keys a pass is meant to keep. Chance may give it a few more.
const KEYS_A_PASS: u64 = MAX_KEPT as u64 / 16 * 15;

/// Opens an entry of the store that is checked.
pub(in crate::store) struct Stored<F>(pub(in crate::store) F);

impl<F: Fn(&EntryInfo) -> Result<RawEntry>> Contents for Stored<F> {
    fn unequal_lists(&self, entries: [&EntryInfo; 2], from: u64) -> Result<Option<Unequal>> {
        let lists = [self.0(entries[0])?.lists(), self.0(entries[1])?.lists()];
        let end = entries[0].len().min(entries[1].len());
        let is_lost = |id| entries.iter().any(|entry| entry.lost.covers(&(id..id + 1)));
        let mut lens = [Vec::new(), Vec::new()];
        for start in (from..end).step_by(STEP) {
            for (lists, lens) in lists.iter().zip(&mut lens) {
                lens.resize((end - start).min(STEP as u64) as usize, 0);
                lists.read_lens_into(start, lens)?;
            }
            let mut pairs = (start..).zip(lens[0].iter().zip(&lens[1]));
            if let Some((id, (&a, &b))) = pairs.find(|&(id, (a, b))| a != b && !is_lost(id)) {
                return Ok(Some(Unequal::First { id, lens: [a, b] }));
            }
        }
        Ok(None)
    }

    fn outside(&self, entry: &EntryInfo, checked: Counts, len: u64) -> Result<Option<(u64, u64)>> {
        let opened = self.0(entry)?;
        if entry.edits.layers.is_empty() && entry.edits.uncommitted.is_none() {
            return outside(&opened, checked, len);
        }
        // An edit may have removed a value that is outside, so only the edited lists can confirm one.
        let is_clear = checked != Counts::default()
            && entry.edits.uncommitted < Some(len)
            && outside(&opened.unedited(), checked, len)?.is_none();
        match is_clear {
            true => Ok(None),
            false => outside(&opened, Counts::default(), len),
        }
    }

    fn first_repeat(&self, entry: &EntryInfo, from: u64) -> Result<Option<(u64, u64)>> {
        let opened = self.0(entry)?;
        if !matches!(entry.trend, Trend::Rising { .. }) {
            return first_repeat(&[opened], from, &|_, _| false);
        }
        // In ascending keys only neighbours can be equal.
        let (mut last, mut repeat) = (None, None);
        each_piece(
            &opened,
            from.saturating_sub(1)..entry.len(),
            |id, key, _| {
                if last.replace(key[0]) == Some(key[0]) {
                    repeat.get_or_insert((id, id - 1));
                }
            },
        )?;
        Ok(repeat)
    }
}

/// As [`Contents::outside`].
fn outside(opened: &RawEntry, checked: Counts, len: u64) -> Result<Option<(u64, u64)>> {
    let (entry, zero) = (opened.info(), opened.info().integer_type().key_of_zero());
    let outside = |id, keys: &[u64]| {
        let mut numbers = keys.iter().map(|key| key.wrapping_sub(zero));
        numbers
            .find(|&number| number >= len)
            .map(|number| (id, number))
    };
    let (mut first, mut unseen) = (None, entry.value_count() - checked.values);
    each_piece(
        opened,
        checked.of(entry.unit())..entry.len(),
        |id, keys, _| {
            first = first.or_else(|| outside(id, keys));
            unseen = unseen.saturating_sub(keys.len() as u64);
        },
    )?;
    // The other new values extend the last old list, which may be too long to read at each commit.
    if let Some(id) = checked.lists.checked_sub(1).filter(|_| unseen > 0) {
        let mut cursor = opened.lists().cursor(id)?;
        for position in cursor.len().saturating_sub(unseen)..cursor.len() {
            if let Some(found) = outside(id, cursor.move_to(position)?.as_slice()) {
                return Ok(Some(found));
            }
        }
    }
    Ok(first)
}

/// The first key from `from` on that equals an earlier one, and that one, in `parts` that follow each other.
///
/// Each pass reads all keys, and keeps one share of the fingerprints of the new ones. It passes over a key
/// if `is_dropped` says so of the number of its part and its id there.
pub(in crate::store) fn first_repeat(
    parts: &[RawEntry],
    from: u64,
    is_dropped: &dyn Fn(usize, u64) -> bool,
) -> Result<Option<(u64, u64)>> {
    let len = (parts.iter().map(|part| part.info().len())).fold(0, u64::saturating_add);
    KeptKeys::check_count(len)?;
    let (passes, mut first) = ((len - from).div_ceil(KEYS_A_PASS), None);
    for pass in 0..passes {
        let (mut kept, mut has_room) = (KeptKeys::default(), true);
        let end = first.map_or(len, |(id, _)| id);
        each_fingerprint(parts, from..end, is_dropped, |print, id| {
            has_room &= print.share(passes) != pass || kept.push(print, id);
        })?;
        let mut found = kept.first_repeat();
        each_fingerprint(parts, 0..from, is_dropped, |print, earlier| {
            if let Some(id) = kept.find(print) {
                found = found.into_iter().chain([(id, earlier)]).min();
            }
        })?;
        // Only repeats, or keys that were chosen for it, can fill a share.
        let count = MAX_KEPT as u64 + u64::from(!has_room && found.is_none());
        check_limit(count, MAX_KEPT as u64, "keys with like fingerprints")?;
        first = found.or(first);
    }
    Ok(first)
}

fn each_fingerprint(
    parts: &[RawEntry],
    ids: Range<u64>,
    is_dropped: &dyn Fn(usize, u64) -> bool,
    mut visit: impl FnMut(Fingerprint, u64),
) -> Result<()> {
    let (mut before, mut print) = (0, Fingerprint::default());
    for (number, part) in parts.iter().enumerate() {
        let within = |id: u64| id.saturating_sub(before).min(part.info().len());
        each_piece(
            part,
            within(ids.start)..within(ids.end),
            |id, keys, is_last| {
                if is_dropped(number, id) {
                    return;
                }
                print.add(keys);
                if is_last {
                    visit(std::mem::take(&mut print), before + id);
                }
            },
        )?;
        before += part.info().len();
    }
    Ok(())
}

/// Gives each value of a sequence, or each piece of a list, with its position or id and whether it is the
/// last piece of that. It leaves out what is lost.
fn each_piece(
    entry: &RawEntry,
    ids: Range<u64>,
    mut visit: impl FnMut(u64, &[u64], bool),
) -> Result<()> {
    for ids in entry.info().lost.saved_in(ids) {
        if entry.info().is_lists() {
            let mut scan = entry.lists().scan_range(ids)?;
            while let Some(piece) = scan.next_piece()? {
                visit(piece.id, piece.values, piece.is_last);
            }
        } else {
            for (id, key) in ids.clone().zip(entry.sequence().range(ids)?) {
                visit(id, &[key?], true);
            }
        }
    }
    Ok(())
}
