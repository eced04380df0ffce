//! The distinct names of a batch of edges, packed so that millions of them fit in memory.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

/// What a name takes besides its bytes: 8 for its end, and either up to 18 in the table while that
/// grows, or 16 while the names are sorted.
const OVERHEAD_BYTES: usize = 26;

/// Numbers names in the order in which they first occur.
#[derive(Default)]
pub struct NameTable {
    /// All names in a row, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
    /// Its random key keeps an input from making names collide.
    hasher: RandomState,
}

impl NameTable {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether it takes `memory_bytes`, or has no numbers left for the two names of an edge.
    pub fn is_full(&self, memory_bytes: usize) -> bool {
        self.bytes.len() + OVERHEAD_BYTES * self.len() >= memory_bytes
            || self.len() >= u32::MAX as usize - 1
    }

    /// The number of `name`, which is the next one if the name is new.
    pub fn number(&mut self, name: &[u8]) -> u64 {
        let (next, hasher) = (self.len() as u32, &self.hasher);
        let name_of = |&number: &u32| name_at(&self.bytes, &self.ends, number);
        let hash = |number: &u32| hasher.hash_one(name_of(number));
        let entry = (self.numbers).entry(hasher.hash_one(name), |it| name_of(it) == name, hash);
        let number = *entry.or_insert(next).get();
        if number == next {
            self.bytes.extend_from_slice(name);
            self.ends.push(self.bytes.len());
        }
        number.into()
    }

    /// Each name with its number, in byte order. No name can be looked up afterwards.
    pub fn sorted(&mut self) -> impl Iterator<Item = (&[u8], u32)> {
        self.numbers = HashTable::new();
        let name = |number| name_at(&self.bytes, &self.ends, number);
        let numbers = 0..self.len() as u32;
        // Most comparisons are settled by the bytes that follow what all names start with, such as
        // `https://`. Keeping those beside the numbers saves two cache misses for each.
        let shared_len = |other| {
            name(0)
                .iter()
                .zip(other)
                .take_while(|(a, b)| a == b)
                .count()
        };
        let shared = numbers.clone().map(name).map(shared_len).min().unwrap_or(0);
        let mut order = Vec::from_iter(numbers.map(|at| (first_word(&name(at)[shared..]), at)));
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| name(a.1).cmp(name(b.1))));
        (order.into_iter()).map(move |(_, number)| (name(number), number))
    }
}

fn name_at<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    let number = number as usize;
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before])..ends[number]]
}

/// The first 8 bytes, padded with zeros, as a number that sorts as they do.
fn first_word(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|at| {
        bytes.get(at).copied().unwrap_or(0)
    }))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn numbers_and_sorts_as_a_tree_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for (prefix, count) in [("", 0), ("x", 1), ("", 3000), ("https://example/", 3000)] {
            let (mut table, mut expected) = (NameTable::default(), BTreeMap::new());
            for _ in 0..count {
                let mut name = prefix.as_bytes().to_vec();
                let len = random.u8(..12);
                name.extend((0..len).map(|_| [0, 255][random.usize(..2)]));
                let next = expected.len() as u32;
                let number = table.number(&name) as u32;
                assert_eq!(number, *expected.entry(name).or_insert(next));
            }
            let expected = expected.iter().map(|(name, &number)| (&name[..], number));
            assert!(table.sorted().eq(expected));
        }
    }
}
