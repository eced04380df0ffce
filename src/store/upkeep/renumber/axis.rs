//! The entries that share their rows, and the order in which the output has those rows.

use std::collections::HashMap;
use std::iter::successors;
use std::rc::Rc;

use super::WINDOW_ROWS;
use super::keys::Keys;
use super::new_ids::{IdSet, NewIds, Rule};
use crate::error::check_limit;
use crate::store::progress::Progress;
use crate::store::upkeep::joining::Joined;
use crate::{Companion, Result};

/// A row of an input that goes into a row of the output. Those of one row are in the order of the inputs.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) id: u64,
    pub(super) input: u32,
    /// Whether no other source of the output's row follows.
    pub(super) is_last: bool,
}

pub(crate) enum RowOrder {
    /// The rows of each input follow those of the one before.
    Joined,
    /// Rows of one id are united.
    ById,
    /// Rows of one key are united, in ascending order of the keys.
    ByKey(Keys),
    /// The old id of each row of the only input.
    Permuted(Vec<u32>),
}

pub(crate) struct Axis<'a> {
    /// The entry that is no companion comes first.
    pub(crate) members: Vec<&'a Joined<'a>>,
    pub(crate) order: RowOrder,
    /// For each input. Where rows are united by key, the rules hold only after [`Self::number_by_key`].
    pub(crate) new_ids: Vec<NewIds>,
    /// Whether rows that are united must be equal in the companions of lists.
    pub(crate) must_agree: bool,
}

/// All axes of the output. At first each is joined.
pub(crate) struct Axes<'a> {
    pub(crate) all: Vec<Axis<'a>>,
    entries: HashMap<&'a str, &'a Joined<'a>>,
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Axes<'a> {
    /// The chains of companions in `entries` must have been checked.
    pub(crate) fn of(entries: &'a [Joined<'a>]) -> Self {
        let mut axes = Self {
            all: Vec::new(),
            entries: entries.iter().map(|it| (it.info.name(), it)).collect(),
            numbers: HashMap::new(),
        };
        for entry in entries {
            let root = axes.top(entry, |_| true);
            let number = *axes.numbers.entry(root.info.name()).or_insert_with(|| {
                axes.all.push(Axis::joined(root));
                axes.all.len() - 1
            });
            if root.info.name() != entry.info.name() {
                axes.numbers.insert(entry.info.name(), number);
                axes.all[number].members.push(entry);
            }
        }
        axes
    }

    /// The last entry that is reached by going to the main entry of each companion that `follows`.
    pub(super) fn top(
        &self,
        entry: &'a Joined<'a>,
        follows: fn(&Joined) -> bool,
    ) -> &'a Joined<'a> {
        let main = |entry: &&'a Joined| {
            let companion = entry.info.description().companion.as_ref();
            (self
                .entries
                .get(companion.filter(|_| follows(entry))?.main()))
            .copied()
        };
        successors(Some(entry), main).last().unwrap_or(entry)
    }

    /// The number of the axis that the entry `name` is on.
    pub(crate) fn number_of(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).copied()
    }

    /// The number of the axis that `entry` refers to.
    pub(crate) fn target_of(&self, entry: &Joined) -> Option<usize> {
        self.number_of(entry.info.description().target.as_deref()?)
    }
}

impl Joined<'_> {
    /// Whether its lists have a value for each value in those of its main entry.
    pub(crate) fn follows_values(&self) -> bool {
        let companion = &self.info.description().companion;
        self.info.is_lists() && matches!(companion, Some(Companion::PerValueOf(_)))
    }

    /// Whether it is a graph or an index: lists of ids, which are no mere attribute of other values.
    pub(crate) fn holds_links(&self) -> bool {
        self.info.is_lists() && self.info.description().target.is_some() && !self.follows_values()
    }
}

impl<'a> Axis<'a> {
    fn joined(root: &'a Joined<'a>) -> Self {
        let new_ids = root.parts.iter().map(|(_, part)| NewIds {
            len: part.info().len(),
            dropped: IdSet::default(),
            rule: Rule::From(0),
        });
        let mut axis = Self {
            members: vec![root],
            order: RowOrder::Joined,
            new_ids: new_ids.collect(),
            must_agree: false,
        };
        axis.number_in_turn();
        axis
    }

    pub(crate) fn root(&self) -> &'a Joined<'a> {
        self.members[0]
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &'a Joined<'a>> {
        (self.members.iter().copied()).filter(|it| it.info.description().is_keys())
    }

    pub(crate) fn is_united(&self) -> bool {
        matches!(self.order, RowOrder::ById | RowOrder::ByKey(_))
    }

    /// Whether the output's rows are anything but all rows of each input in turn.
    pub(super) fn moves_rows(&self) -> bool {
        let drops = |ids: &NewIds| !ids.dropped.as_slice().is_empty();
        !matches!(self.order, RowOrder::Joined) || self.new_ids.iter().any(drops)
    }

    /// Sets the rules for joined rows.
    pub(crate) fn number_in_turn(&mut self) {
        let mut start = 0u64;
        for ids in &mut self.new_ids {
            ids.rule = Rule::From(start);
            start = start.saturating_add(ids.len - ids.dropped.as_slice().len() as u64);
        }
    }

    /// Sets the rules for rows that are united by id.
    pub(crate) fn number_by_id(&mut self) {
        let dropped = (self.new_ids.iter()).flat_map(|ids| ids.dropped.as_slice());
        let is_gone = |&id: &u64| (0..self.new_ids.len()).all(|input| !self.keeps(input, id));
        let gone = Rc::new(IdSet::new(dropped.copied().filter(is_gone).collect()));
        (self.new_ids.iter_mut()).for_each(|ids| ids.rule = Rule::Without(gone.clone()));
    }

    /// Sets the rules for rows that are united by key. They take four bytes for each row of an input.
    pub(crate) fn number_by_key(&mut self, progress: &mut Progress) -> Result<()> {
        let mut tables = Vec::from_iter(self.new_ids.iter().map(|ids| vec![0; ids.len as usize]));
        let mut next = 0;
        self.each_window(|sources| {
            for source in sources {
                tables[source.input as usize][source.id as usize] = next as u32;
                next += u64::from(source.is_last);
            }
            progress.advance(0);
            check_limit(next, u32::MAX.into(), "keys that values follow")
        })?;
        for (input, (ids, mut table)) in self.new_ids.iter_mut().zip(tables).enumerate() {
            for &id in ids.dropped.as_slice().iter().filter(|&&id| id > 0) {
                let is_after_kept = !ids.dropped.contains(id - 1);
                table[id as usize] = table[id as usize - 1] + u32::from(is_after_kept);
            }
            let ascend = matches!(&self.order, RowOrder::ByKey(keys) if keys.ascend_in(input));
            ids.rule = Rule::Table(table, ascend);
        }
        Ok(())
    }

    #[inline]
    fn keeps(&self, input: usize, id: u64) -> bool {
        let ids = &self.new_ids[input];
        id < ids.len && !ids.dropped.contains(id)
    }

    /// Calls `visit` with the sources of the output's rows, in order and some whole rows at a time.
    pub(super) fn each_window(&self, mut visit: impl FnMut(&[Source]) -> Result<()>) -> Result<()> {
        let mut window: Vec<Source> = Vec::new();
        let mut add_row = |row: &[(usize, u64)]| {
            let kept = row.iter().filter(|&&(input, id)| self.keeps(input, id));
            window.extend(kept.map(|&(input, id)| Source {
                id,
                input: input as u32,
                is_last: false,
            }));
            if let Some(last) = window.last_mut() {
                last.is_last = true;
            }
            if window.len() >= WINDOW_ROWS {
                visit(&window)?;
                window.clear();
            }
            Ok(())
        };
        let lens = self.new_ids.iter().map(|ids| ids.len);
        match &self.order {
            RowOrder::Joined => (lens.enumerate())
                .flat_map(|(input, len)| (0..len).map(move |id| (input, id)))
                .try_for_each(|source| add_row(&[source]))?,
            RowOrder::ById => {
                let mut row = Vec::from_iter((0..lens.len()).map(|input| (input, 0)));
                for id in 0..lens.max().unwrap_or(0) {
                    row.iter_mut().for_each(|source| source.1 = id);
                    add_row(&row)?;
                }
            }
            RowOrder::ByKey(keys) => keys.each(add_row)?,
            RowOrder::Permuted(ids) => ids.iter().try_for_each(|&id| add_row(&[(0, id.into())]))?,
        }
        visit(&window)
    }
}
