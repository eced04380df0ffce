//! Chooses the lists to intersect. The seeds are fixed, so every contender gets the same ones.

use std::ops::RangeInclusive;

use contenders::Lists;
use fastrand::Rng;

/// Every query has a list of at least this length.
const LONG_LIST: usize = 4096;
const QUERIES: usize = 200;

/// A query may be refused, so a set gets this many draws to yield its queries.
const DRAWS: usize = 10 * QUERIES;

/// The ids of different lists, shortest first.
pub type Query = Vec<usize>;

#[derive(Clone, Copy)]
pub enum Shape {
    /// A short list and a long one.
    Uneven,
    /// Two lists of similar length.
    Even,
    Three,
    Four,
}

impl Shape {
    /// Empty if the set has no lists of this shape.
    pub fn draw(self, lists: &Lists) -> Vec<Query> {
        match self {
            Self::Uneven => pairs(lists, 32..=512),
            Self::Even => pairs(lists, 1..=2),
            Self::Three => terms(lists, 3),
            Self::Four => terms(lists, 4),
        }
    }
}

/// Pairs in which the long list is `imbalance` times as long as the other.
fn pairs(lists: &Lists, imbalance: RangeInclusive<usize>) -> Vec<Query> {
    let len = |id| lists.get(id).len();
    let mut by_len: Vec<usize> = (0..lists.count()).collect();
    by_len.sort_by_key(|&id| len(id));
    let first_reaching = |least| by_len.partition_point(|&id| len(id) < least);

    let mut rng = Rng::with_seed(1);
    let draw = |_| {
        let long = *rng.choice(&by_len[first_reaching(LONG_LIST)..])?;
        let (least, most) = (len(long) / imbalance.end(), len(long) / imbalance.start());
        let short = *rng.choice(&by_len[first_reaching(least)..first_reaching(most + 1)])?;
        (short != long).then(|| vec![short, long])
    };
    (0..DRAWS).filter_map(draw).take(QUERIES).collect()
}

/// Queries of `count` lists: a long one, and others with a chance in proportion to their length.
/// People search for common words more often than for rare ones, whereas a uniform draw would
/// nearly always find a list of a few values, which ends the intersection at once.
fn terms(lists: &Lists, count: usize) -> Vec<Query> {
    let len = |id| lists.get(id).len();
    let long: Vec<usize> = (0..lists.count())
        .filter(|&id| len(id) >= LONG_LIST)
        .collect();

    let mut rng = Rng::with_seed(count as u64);
    let draw = |_| {
        let mut query = vec![*rng.choice(&long)?];
        query.resize_with(count, || lists.locate(rng.usize(..lists.values().len())).0);
        query.sort_by_key(|&id| (len(id), id));
        query.dedup();
        (query.len() == count).then_some(query)
    };
    (0..DRAWS).filter_map(draw).take(QUERIES).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_lengths(lengths: impl IntoIterator<Item = u32>) -> Lists {
        let list = |len| Vec::from_iter(0..len);
        lengths.into_iter().map(list).collect()
    }

    #[test]
    fn queries_repeat_and_have_different_lists_that_rise_to_a_long_one() {
        let lists = of_lengths((1..500).map(|rank| 50_000 / rank));
        for (shape, count) in [(Shape::Uneven, 2), (Shape::Three, 3), (Shape::Four, 4)] {
            let queries = shape.draw(&lists);
            assert_eq!(queries.len(), QUERIES);
            assert_eq!(queries, shape.draw(&lists));
            for query in queries {
                let keys: Vec<_> = query.iter().map(|&id| (lists.get(id).len(), id)).collect();
                assert_eq!(keys.len(), count);
                assert!(keys.is_sorted_by(|a, b| a < b));
                assert!(keys[count - 1].0 >= LONG_LIST);
            }
        }
    }

    #[test]
    fn a_set_needs_a_long_list_and_enough_others() {
        assert!(Shape::Three.draw(&of_lengths([100; 50])).is_empty());
        assert!(Shape::Three.draw(&of_lengths([5000, 0, 5000])).is_empty());
    }
}
