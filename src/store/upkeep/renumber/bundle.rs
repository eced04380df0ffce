//! Making the output's rows from their sources, a window at a time.
//!
//! A *bundle* is an entry with its companions of values. The values of the first, its *lead*, decide
//! which are kept and in which order, and the others follow.

use std::collections::BTreeMap;
use std::ops::Range;

use super::axis::{Axes, Axis, Source};
use super::column::{Column, Picks, Request};
use super::new_ids::NewIds;
use super::{WINDOW_VALUES, check_memory};
use crate::store::described::mismatch;
use crate::store::progress::Progress;
use crate::store::upkeep::joining::Joined;
use crate::{EntryInfo, Error, Result, Writer};

/// What a value takes in a list that is held whole: as read, as a key, as a pick, in the sort and as written.
const HELD_VALUE_BYTES: u64 = 32;

/// The entries that cannot be copied as they are, by their axes.
pub(crate) struct Rewrite<'a>(Vec<(&'a Axis<'a>, Vec<Bundle<'a>>)>);

/// How the sources of a row make one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Combine {
    /// Their values are united, and of equal ones the last counts.
    Unite,
    TakeLast,
    RequireEqual,
}

struct Bundle<'a> {
    lead: Column<'a>,
    followers: Vec<Column<'a>>,
    combine: Combine,
    /// Whether the lead's lists ascend in the inputs, and so must in the output.
    is_sorted: bool,
    /// The limit on a list that has to be held whole.
    memory: u64,
}

struct Output<'a> {
    writer: &'a mut Writer,
    progress: &'a mut Progress,
    keys: Vec<u64>,
    picks: Picks,
}

impl<'a> Rewrite<'a> {
    /// Refuses all that can be told without reading any values.
    pub(crate) fn plan(axes: &'a Axes<'a>, memory: u64) -> Result<Self> {
        // The blocks of an edited entry do not have its values.
        let changes_values = |entry: &&Joined| {
            let target = axes.target_of(entry).map(|number| &axes.all[number]);
            target.is_some_and(|axis| !axis.new_ids.iter().all(NewIds::are_the_old_ones))
                || (entry.parts.iter()).any(|(_, part)| part.info().edit_count() > 0)
        };
        let mut planned = Vec::new();
        for axis in &axes.all {
            let mut by_lead = BTreeMap::new();
            for &member in &axis.members {
                let lead = axes.top(member, |entry| entry.follows_values());
                let entries = by_lead.entry(lead.info.name()).or_insert(vec![lead]);
                entries.extend((member.info.name() != lead.info.name()).then_some(member));
            }
            let bundles = (by_lead.values())
                .filter(|entries| axis.moves_rows() || entries.iter().any(changes_values))
                .map(|entries| Bundle::open(entries, axis, axes, memory));
            planned.push((axis, bundles.collect::<Result<_>>()?));
        }
        Ok(Self(planned))
    }

    /// Leaves out the entries that are not `wanted`, with their companions of values.
    pub(crate) fn retain(&mut self, wanted: impl Fn(&EntryInfo) -> bool) {
        for (_, bundles) in &mut self.0 {
            bundles.retain(|bundle| wanted(bundle.lead.info));
        }
    }

    /// Creates the entries in `writer`, and fills them.
    pub(crate) fn write(&self, writer: &mut Writer, progress: &mut Progress) -> Result<()> {
        let mut output = Output {
            writer,
            progress,
            keys: Vec::new(),
            picks: Picks::default(),
        };
        for (axis, bundles) in self.0.iter().filter(|(_, bundles)| !bundles.is_empty()) {
            for bundle in bundles {
                for column in [&bundle.lead].into_iter().chain(&bundle.followers) {
                    output.writer.select_copy_of(column.info)?;
                }
            }
            axis.each_window(|sources| {
                let request = Request::new(sources, axis.new_ids.len());
                (bundles.iter()).try_for_each(|bundle| bundle.write_window(&request, &mut output))
            })?;
        }
        Ok(())
    }
}

impl<'a> Bundle<'a> {
    fn open(entries: &[&'a Joined], axis: &Axis, axes: &'a Axes, memory: u64) -> Result<Self> {
        let (lead, is_root) = (
            entries[0],
            entries[0].info.name() == axis.root().info.name(),
        );
        let mut parts = lead.parts.iter().map(|(_, part)| part.info());
        let has_links = axis.members.iter().any(|member| member.holds_links());
        let combine = if axis.is_united() && (lead.holds_links() || is_root && !has_links) {
            parts.clone().try_for_each(EntryInfo::require_sorted)?;
            Combine::Unite
        } else if axis.must_agree && !lead.info.description().is_keys() {
            Combine::RequireEqual
        } else {
            Combine::TakeLast
        };
        let followers = entries[1..].iter().map(|entry| Column::open(entry, axes));
        Ok(Self {
            lead: Column::open(lead, axes)?,
            followers: followers.collect::<Result<_>>()?,
            combine,
            is_sorted: parts.all(EntryInfo::is_sorted),
            memory,
        })
    }

    /// Divides the rows of a window so that the values of each part can be held.
    fn write_window(&self, window: &Request, output: &mut Output) -> Result<()> {
        let (sources, lens) = (window.sources, self.lead.lens(window)?);
        let part = |range: Range<usize>| Request::new(&sources[range], self.lead.inputs());
        let (mut held, mut total) = (0..0, 0u64);
        for row in sources.split_inclusive(|source| source.is_last) {
            let row = held.end..held.end + row.len();
            let len = (lens[row.clone()].iter()).fold(0, |sum, &len| len.saturating_add(sum));
            if total.saturating_add(len) > WINDOW_VALUES {
                self.write_rows(&part(held), false, output)?;
                (held, total) = (row.start..row.start, 0);
            }
            if len > WINDOW_VALUES {
                self.write_long_row(part(row.clone()), &lens[row.clone()], len, output)?;
                held = row.end..row.end;
            } else {
                (held.end, total) = (row.end, total + len);
            }
        }
        match held.start {
            0 => self.write_rows(window, false, output),
            _ => self.write_rows(&part(held), false, output),
        }
    }

    /// Writes one row in slices. Its sources have these `lens`, and `total` values together.
    fn write_long_row(
        &self,
        mut row: Request,
        lens: &[u64],
        total: u64,
        output: &mut Output,
    ) -> Result<()> {
        let mut step = WINDOW_VALUES.div_ceil(lens.len() as u64);
        if self.is_sorted && !self.lead.keeps_order() {
            check_memory(total.saturating_mul(HELD_VALUE_BYTES), self.memory)?;
            step = total;
        }
        let (mut starts, mut continues) = (vec![0; lens.len()], false);
        while starts != lens {
            let slice = |(&start, &len): (&u64, &u64)| start..len.min(start + step);
            let mut slices = Vec::from_iter(starts.iter().zip(lens).map(slice));
            if self.combine == Combine::Unite {
                self.end_at_one_value(row.sources, lens, &mut slices)?;
            }
            starts = slices.iter().map(|slice| slice.end).collect();
            row.slices = Some(slices);
            self.write_rows(&row, continues, output)?;
            continues = true;
        }
        Ok(())
    }

    /// Shortens `slices` so that all their values come before all that remain. One keeps its length.
    fn end_at_one_value(
        &self,
        sources: &[Source],
        lens: &[u64],
        slices: &mut [Range<u64>],
    ) -> Result<()> {
        let unfinished = (0..slices.len()).filter(|&index| slices[index].end < lens[index]);
        let next = |index: usize| Ok((self.lead.rank(sources[index], slices[index].end)?, index));
        let nexts = unfinished.map(next).collect::<Result<Vec<_>>>()?;
        let Some((bound, whole)) = nexts.into_iter().min() else {
            return Ok(());
        };
        for (index, slice) in slices.iter_mut().enumerate().filter(|it| it.0 != whole) {
            // The first probe is at the start, since in an index all of a later input comes later.
            let (mut low, mut middle) = (slice.start, slice.start);
            while low < slice.end {
                match self.lead.rank(sources[index], middle)? < bound {
                    true => low = middle + 1,
                    false => slice.end = middle,
                }
                middle = low.midpoint(slice.end);
            }
        }
        Ok(())
    }

    fn write_rows(&self, request: &Request, continues: bool, output: &mut Output) -> Result<()> {
        let Output { keys, picks, .. } = output;
        let spans = self.lead.read(request, keys)?;
        self.pick(request.sources, &spans, keys, picks);
        picks.continues = continues;
        for (number, column) in [&self.lead].into_iter().chain(&self.followers).enumerate() {
            if number > 0 && column.read(request, keys)? != spans {
                let reason = "their lists differ in length in an input".into();
                return Err(mismatch(column.info, self.lead.info.name(), None, reason));
            }
            if self.combine == Combine::RequireEqual {
                require_equal(column.info, request.sources, &spans, keys)?;
            }
            column.write(keys, picks, output.writer)?;
            output.progress.advance(keys.len() as u64);
        }
        Ok(())
    }

    /// Chooses among the lead's `keys`, in which each of the `sources` has one of the `spans`.
    fn pick(&self, sources: &[Source], spans: &[Range<u32>], keys: &[u64], picks: &mut Picks) {
        let Picks { indices, ends, .. } = picks;
        indices.resize(keys.len(), 0);
        ends.clear();
        let (key, dropped) = (|&index: &u32| keys[index as usize], self.lead.dropped_key());
        let (mut start, mut end) = (0, 0);
        for (source, span) in sources.iter().zip(spans) {
            if source.is_last || self.combine == Combine::Unite {
                for index in span.clone() {
                    indices[end] = index;
                    end += usize::from(Some(key(&index)) != dropped);
                }
            }
            if source.is_last {
                let row = &mut indices[start..end];
                if self.is_sorted && !row.is_sorted_by(|a, b| key(a) < key(b)) {
                    end = start + sort_and_keep_last(row, key);
                }
                start = *ends.push_mut(end);
            }
        }
        indices.truncate(end);
    }
}

/// Sorts `indices` and moves the last of each key to the front. Returns how many those are.
fn sort_and_keep_last(indices: &mut [u32], key: impl Fn(&u32) -> u64 + Copy) -> usize {
    // The sort is stable, so the last of equal values is that of the last input.
    indices.sort_by_key(key);
    let mut len = 0;
    for at in 0..indices.len() {
        indices[len] = indices[at];
        len += usize::from(indices.get(at + 1).map(key) != Some(key(&indices[at])));
    }
    len
}

fn require_equal(
    entry: &EntryInfo,
    sources: &[Source],
    spans: &[Range<u32>],
    keys: &[u64],
) -> Result<()> {
    let values = |span: &Range<u32>| &keys[span.start as usize..span.end as usize];
    let mut neighbours = sources.iter().zip(spans.windows(2));
    match neighbours.any(|(source, pair)| !source.is_last && values(&pair[0]) != values(&pair[1])) {
        false => Ok(()),
        true => Err(Error::CannotMerge {
            entry: entry.name().into(),
            reason: "segments of the index give one list different values in it, and none of those need hold for the united list",
        }),
    }
}
