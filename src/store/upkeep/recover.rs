//! Saving what is whole in a damaged store.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use super::Progress;
use super::inspect::{Finding, Gap, inspect};
use super::rewrite::{KeptLists, copy_metadata, rewrite};
use super::spares::Spares;
use crate::file::Salvage;
use crate::os::as_url;
use crate::{Damage, Result, Unit, Writer, WriterOptions};

/// A list that may be cut short is left out if it has at most this many values.
const LONGEST_DROPPED: u64 = 1 << 18;

/// What [`recover`] could not save.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "only this tells placeholders from real values"]
pub struct Recovery {
    /// Every damaged place that was met.
    pub damage: Vec<Damage>,
    /// The values and lists that placeholders stand for, by entry and in ascending order.
    pub losses: Vec<Loss>,
    /// Whether the entries are known to be those of the last commit. If not, each is as of the last
    /// readable commit that changed it, or holds the start of what the next one added. All that came later is
    /// lost besides `losses`.
    pub is_last_commit: bool,
    /// The entries whose last list may lack its end. Such a list is left out instead, unless it is
    /// very long or an earlier commit had its start.
    pub cut_entries: Vec<String>,
    /// Whether the metadata was damaged, and is left out.
    pub has_lost_metadata: bool,
}

impl Recovery {
    /// Whether the new store holds exactly what the old one did.
    pub fn is_complete(&self) -> bool {
        self.is_last_commit && self.losses.is_empty() && !self.has_lost_metadata
    }
}

/// Consecutive positions of a sequence that are now 0, or consecutive lists that are now empty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The entry's name.
    pub entry: String,
    /// [`Unit::Position`] or [`Unit::List`].
    pub unit: Unit,
    /// The positions or ids.
    pub range: Range<u64>,
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { entry, unit, range } = self;
        let now = if *unit == Unit::List { "empty" } else { "0" };
        write!(
            formatter,
            "entry {entry:?}: {unit}s {range:?} are lost, and are now {now}"
        )
    }
}

/// Writes all that can be read of the store at `input` to a new store at `output`.
///
/// Every position and list id stays as it was: a lost value of a sequence becomes 0, and a list that
/// lost any of its values becomes empty. The result names both. Sectors that the disk fails to read
/// count as damaged. Of a file that is cut short, all but the last few megabytes are saved. Lists are decoded twice.
///
/// # Errors
///
/// Those of [`Writer::create`]; [`NotAStore`](crate::Error::NotAStore) or
/// [`Damaged`](crate::Error::Damaged) if no list of entries is left, or if lists that could be read
/// the first time cannot the second; [`Newer`](crate::Error::Newer).
pub fn recover(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &WriterOptions,
) -> Result<Recovery> {
    recover_with(input, output, options, |_| {})
}

/// As [`recover`], calling `progress` with the number of values done so far.
pub fn recover_with(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &WriterOptions,
    progress: impl FnMut(u64),
) -> Result<Recovery> {
    let input = input.as_ref();
    let mut output = options.output(output.as_ref())?;
    let mut original = None;
    if let Some(draft) = output.draft().filter(|_| as_url(input).is_none())
        && draft
            .replaced()
            .map_or(Ok(false), |file| file.is_at(input))?
    {
        original = draft.begin_rewrite();
    }
    let salvage = match original {
        Some(original) => Salvage::of(original)?,
        None => Salvage::at(input, &options.remote)?,
    };
    recover_into(salvage, options.create_in(output.into_sink())?, progress)
}

pub(crate) fn recover_into(
    salvage: Salvage,
    mut writer: Writer,
    progress: impl FnMut(u64),
) -> Result<Recovery> {
    let mut progress = Progress::new(progress);
    let mut recovery = Recovery {
        damage: salvage.damage,
        losses: Vec::new(),
        cut_entries: Vec::new(),
        is_last_commit: salvage.is_last_commit,
        has_lost_metadata: salvage.metadata.is_none(),
    };
    copy_metadata(&salvage.metadata.unwrap_or_default(), &mut writer)?;
    for entry in &salvage.entries {
        let info = entry.info();
        let (mut lost, spares) = (Vec::new(), Spares::default());
        let mut note = |gap: Gap| {
            recovery.damage.push(*gap.damage);
            add_range(&mut lost, gap.affected);
            Ok(())
        };
        let unit = if info.is_lists() {
            // A list's first blocks must not be written before its last ones are known to be whole.
            let mut last_len = 0;
            inspect(entry, Some(&spares), |finding| match finding {
                Finding::Gap(gap) => note(gap),
                Finding::Block(_, decoded) => {
                    let carried = last_len + decoded.carried().len() as u64;
                    last_len = decoded
                        .lists()
                        .last()
                        .map_or(carried, |last| last.len() as u64);
                    Ok(())
                }
            })?;
            let mut kept = KeptLists {
                count: info.list_count(),
                lost: &lost,
            };
            if let Some(&committed) = salvage.unfinished.get(info.name())
                && lost.last().map_or(0, |range| range.end) < kept.count
            {
                match kept.count > committed && last_len <= LONGEST_DROPPED {
                    true => kept.count -= 1,
                    false => recovery.cut_entries.push(info.name().to_owned()),
                }
            }
            rewrite(
                entry,
                Some(&spares),
                kept,
                &mut writer,
                &mut progress,
                Gap::refuse,
            )?;
            Unit::List
        } else {
            rewrite(
                entry,
                Some(&spares),
                KeptLists::ALL,
                &mut writer,
                &mut progress,
                note,
            )?;
            Unit::Position
        };
        recovery.damage.extend(spares.into_mended());
        recovery.losses.extend(lost.into_iter().map(|range| Loss {
            entry: info.name().to_owned(),
            unit,
            range,
        }));
    }
    writer.commit()?;
    Ok(recovery)
}

fn add_range(ascending: &mut Vec<Range<u64>>, next: Range<u64>) {
    match ascending.last_mut() {
        Some(last) if next.start <= last.end => last.end = next.end,
        _ => ascending.push(next),
    }
}
