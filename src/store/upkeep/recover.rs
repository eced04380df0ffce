//! Saving what is whole in a damaged store.

use std::collections::HashSet;

use super::edited::inspect_layers;
use super::inspect::{Finding, Gap, inspect};
use super::rewrite::{Cut, Omissions, copy_metadata, rewrite};
use super::spares::Spares;
use crate::file::{Device, Entry, Salvage};
use crate::{
    Companion, Damage, EntryInfo, Location, Loss, Mismatch, Result, Writer, WriterOptions,
};

/// A list that may be cut short is left out if it has at most this many values.
const LONGEST_DROPPED: u64 = 1 << 18;

/// What [`recover`] could not save, with what earlier recoveries of the store could not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "losses are reported here, not as an error"]
pub struct Recovery {
    /// Every damaged place that was met.
    pub damage: Vec<Damage>,
    /// The values and lists that are lost, by entry and in ascending order.
    pub losses: Vec<Loss>,
    /// Whether the entries are known to be those of the last commit. If not, each is as of the last
    /// readable commit that changed it, or holds the start of what the next one added. All that came later is
    /// lost besides `losses`.
    pub is_last_commit: bool,
    /// The entries whose last list may lack its end, and so is among the `losses`. Such a list is left
    /// out instead, unless it is very long or an earlier commit had its start.
    pub cut_entries: Vec<String>,
    /// The entries that are no longer in line with their main entry or their target, as when one of the
    /// two is cut short. Their descriptions do not name it any more.
    pub mismatches: Vec<Mismatch>,
    /// Whether the metadata was damaged, and is left out.
    pub has_lost_metadata: bool,
}

impl Recovery {
    /// Whether nothing is lost.
    pub fn is_complete(&self) -> bool {
        self.is_last_commit
            && self.losses.is_empty()
            && self.mismatches.is_empty()
            && !self.has_lost_metadata
    }
}

/// Writes all that can be read of the store at `input` to a new store at `output`.
///
/// Every position and list id stays as it was. The new store [records](crate::Store::losses) the values that
/// are lost, and the lists that lost any value, and reading one fails with [`Lost`](crate::Error::Lost).
/// Sectors that the disk fails to read count as damaged. Of a file that is cut short, all but the last few
/// megabytes are saved. Lists are decoded twice.
///
/// # Errors
///
/// The errors of [`Writer::create`](crate::Writer::create); [`NotAStore`](crate::Error::NotAStore) or
/// [`Damaged`](crate::Error::Damaged) if no list of entries is left, or if lists that could be read
/// the first time cannot the second; [`Newer`](crate::Error::Newer).
pub fn recover(
    input: impl Into<Location>,
    output: impl Into<Location>,
    options: &WriterOptions,
) -> Result<Recovery> {
    let (input, mut output) = (input.into(), options.output(output.into())?);
    let mut original = None;
    if let (Some(draft), Ok(input)) = (output.draft(), input.file())
        && draft
            .replaced()
            .map_or(Ok(false), |file| file.is_at(input))?
    {
        original = draft.begin_rewrite();
    }
    let salvage = match original {
        Some(original) => Salvage::of(original)?,
        None => Salvage::at(&input)?,
    };
    recover_into(salvage, output, options)
}

pub(crate) fn recover_into(
    salvage: Salvage,
    device: Box<dyn Device>,
    options: &WriterOptions,
) -> Result<Recovery> {
    let (mut writer, mut progress) = (options.create_in(device)?, options.progress.clone());
    let (mut damage, mut cut_entries) = (salvage.damage, Vec::new());
    writer.add_lost(salvage.lost);
    copy_metadata(&salvage.metadata, &mut writer)?;
    for entry in &salvage.entries {
        let (name, spares) = (entry.info().name(), Spares::default());
        let is_lists = entry.info().is_lists();
        let omissions = match is_lists {
            true => omissions(entry, &spares, salvage.unfinished.get(name), &mut damage)?,
            false => Omissions::default(),
        };
        cut_entries.extend(matches!(omissions.cut, Some((_, Cut::Kept))).then(|| name.to_owned()));
        let on_gap = |gap: Gap| match is_lists {
            // A forged page may claim values before the first list, and then no list has lost any.
            true if gap.affected.is_empty() => Ok(()),
            true => gap.refuse(),
            false => {
                damage.push(*gap.damage);
                Ok(())
            }
        };
        rewrite(
            entry,
            Some(&spares),
            &omissions,
            &mut writer,
            &mut progress,
            on_gap,
        )?;
        damage.extend(spares.into_mended());
    }
    let mut mismatches = Vec::new();
    if salvage.mixes_commits {
        mismatches = unlink_edited(&salvage.entries, &mut writer)?;
    }
    mismatches.extend(writer.drop_untrue_descriptions()?);
    writer.commit()?;
    Ok(Recovery {
        damage,
        losses: writer.entries().flat_map(|entry| entry.losses()).collect(),
        is_last_commit: !salvage.lost.commits,
        cut_entries,
        mismatches,
        has_lost_metadata: salvage.lost.metadata,
    })
}

/// If a companion and its main entry are as of different commits, one may have an edit that the other lacks.
/// Their lists could still be equally long.
fn unlink_edited(entries: &[Entry], writer: &mut Writer) -> Result<Vec<Mismatch>> {
    let edited = entries
        .iter()
        .map(Entry::info)
        .filter(|it| it.edit_count() > 0);
    let (edited, mut mismatches) = (
        HashSet::<_>::from_iter(edited.map(EntryInfo::name)),
        Vec::new(),
    );
    for entry in entries.iter().map(Entry::info) {
        let mut description = entry.description().clone();
        if let Some(Companion::PerValueOf(other)) = description.companion.take()
            && (edited.contains(entry.name()) || edited.contains(&*other))
        {
            writer.describe(entry.name(), &description)?;
            let (entry, reason) = (
                entry.name().into(),
                "one may lack edits that the other has".into(),
            );
            mismatches.push(Mismatch {
                entry,
                other,
                index: None,
                reason,
            });
        }
    }
    Ok(mismatches)
}

/// Reads all lists of `entry`, since a list's first blocks must not be written before its last ones are
/// known to be whole. If the entry is from a checkpoint, a whole commit has `committed` of its lists.
fn omissions(
    entry: &Entry,
    spares: &Spares,
    committed: Option<&u64>,
    damage: &mut Vec<Damage>,
) -> Result<Omissions> {
    let (mut omissions, mut last_len) = (Omissions::default(), 0);
    inspect_layers(entry, |found, ids| {
        damage.push(found);
        omissions.unedited.add(ids);
    })?;
    // An edited entry is copied by a scan, which knows no spares, and finds a list's end by the next list.
    let is_edited = entry.info().edit_count() > 0;
    inspect(entry, Some(spares).filter(|_| !is_edited), |finding| {
        match finding {
            Finding::Gap(gap) => {
                damage.push(*gap.damage);
                let start = gap.affected.start.saturating_sub(is_edited.into());
                omissions.emptied.add(start..gap.affected.end);
            }
            Finding::Block(_, decoded) => {
                let carried = last_len + decoded.carried().len() as u64;
                last_len = (decoded.lists().last()).map_or(carried, |last| last.len() as u64);
            }
        }
        Ok(())
    })?;
    if let Some((&committed, last)) = committed.zip(entry.info().list_count().checked_sub(1))
        && !omissions.emptied.covers(&(last..last + 1))
    {
        let is_dropped = last >= committed && last_len <= LONGEST_DROPPED;
        omissions.cut = Some((last, if is_dropped { Cut::Dropped } else { Cut::Kept }));
    }
    Ok(omissions)
}
