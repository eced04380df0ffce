//! The ids that the rows of one input get.

use std::rc::Rc;

/// Ids, with the number of those below any id.
#[derive(Default)]
pub(crate) struct IdSet {
    ids: Vec<u64>,
    /// A bit for each id, and the count before each word. It is left empty where it would take far more
    /// memory than the ids do.
    words: Vec<(u64, u64)>,
}

impl IdSet {
    pub(crate) fn new(mut ids: Vec<u64>) -> Self {
        ids.sort_unstable();
        ids.dedup();
        let count = ids.last().map_or(0, |last| last / 64 + 1);
        let mut words = Vec::new();
        if count <= 2 * ids.len() as u64 {
            for (before, &id) in (0..).zip(&ids) {
                words.resize((id / 64 + 1) as usize, (0, before));
                words[(id / 64) as usize].0 |= 1 << (id % 64);
            }
        }
        Self { ids, words }
    }

    pub(crate) fn as_slice(&self) -> &[u64] {
        &self.ids
    }

    #[inline]
    pub(crate) fn contains(&self, id: u64) -> bool {
        self.find(id).1
    }

    /// How many are less than `id`, and whether `id` is among them.
    #[inline(always)]
    fn find(&self, id: u64) -> (u64, bool) {
        if let Some(&(bits, before)) = self.words.get((id / 64) as usize) {
            let bit = 1 << (id % 64);
            let below = (bits & (bit - 1)).count_ones();
            return (before + u64::from(below), bits & bit != 0);
        }
        match self.ids.binary_search(&id) {
            Ok(below) => (below as u64, true),
            Err(below) => (below as u64, false),
        }
    }
}

pub(crate) enum Rule {
    /// The rows that are kept follow each other from this id on.
    From(u64),
    /// Ids stay, except that they close the gaps of these, which no input keeps.
    Without(Rc<IdSet>),
    /// The new id of each row, and whether those ascend.
    Table(Vec<u32>, bool),
}

pub(crate) struct NewIds {
    /// How many rows the input has.
    pub(crate) len: u64,
    pub(crate) dropped: IdSet,
    pub(crate) rule: Rule,
}

impl NewIds {
    /// The new id of a row, and whether it is dropped. If the ids [keep their order](Self::keep_order),
    /// a dropped row has an id above those of the kept rows before it, and not above any after it.
    #[inline(always)]
    pub(super) fn of(&self, id: u64) -> Option<(u64, bool)> {
        if id >= self.len {
            return None;
        }
        let (below, is_dropped) = self.dropped.find(id);
        let new = match &self.rule {
            Rule::From(start) => start.saturating_add(id - below),
            Rule::Without(gone) => id - gone.find(id).0,
            Rule::Table(table, _) => table[id as usize].into(),
        };
        Some((new, is_dropped))
    }

    pub(super) fn keep_order(&self) -> bool {
        !matches!(self.rule, Rule::Table(_, false))
    }

    pub(super) fn are_the_old_ones(&self) -> bool {
        matches!(self.rule, Rule::From(0)) && self.dropped.ids.is_empty()
    }
}
