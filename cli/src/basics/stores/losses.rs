//! What a recovery could not save, in words.

use huffstore::{Loss, Store, Unit};

use crate::basics::terminal::counted;

/// What a store has lost.
pub struct Losses {
    pub ranges: Vec<Loss>,
    pub may_lack_commits: bool,
    pub has_lost_metadata: bool,
}

impl Losses {
    pub fn of(store: &Store) -> Self {
        Self {
            ranges: store.losses().collect(),
            may_lack_commits: store.may_lack_commits(),
            has_lost_metadata: store.has_lost_metadata(),
        }
    }

    /// A line for each loss.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let range = |Loss {
                         entry, unit, range, ..
                     }: &Loss| format!("entry {entry:?}: {unit}s {range:?}");
        let all = self.ranges.iter().map(range).chain(self.other_parts());
        all.map(|lost| format!("lost: {lost}"))
    }

    /// How much it is, such as `1,000 values and 3 lists`.
    pub fn summary(&self) -> String {
        let total = |(unit, item)| {
            let ranges = self.ranges.iter().filter(|loss| loss.unit == unit);
            let count = ranges
                .map(|loss| loss.range.end - loss.range.start)
                .fold(0, u64::saturating_add);
            (count > 0).then(|| counted(count, item))
        };
        let totals = [(Unit::Position, "value"), (Unit::List, "list")]
            .into_iter()
            .filter_map(total);
        Vec::from_iter(totals.chain(self.other_parts())).join(" and ")
    }

    fn other_parts(&self) -> impl Iterator<Item = String> {
        let commits = "whatever came after the last commit or checkpoint that could be read";
        let parts = [
            (self.has_lost_metadata, "the metadata"),
            (self.may_lack_commits, commits),
        ];
        parts
            .into_iter()
            .filter(|(is_lost, _)| *is_lost)
            .map(|(_, part)| part.to_owned())
    }
}
