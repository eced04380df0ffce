//! Generated data. The fixtures hold these values, so no shape may ever change: add new ones.

use crate::contents::{Entry, Kind, Type};

/// Steele, Lea and Flood's SplitMix64, spelled out so that no update of a crate changes it.
pub struct Random(pub u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.bits() % limit
    }

    fn one_in(&mut self, chances: u64) -> bool {
        self.below(chances) == 0
    }

    /// `count` numbers below `len`, or none if that is 0.
    pub fn indexes(&mut self, len: usize, count: usize) -> Vec<usize> {
        let count = if len == 0 { 0 } else { count };
        (0..count)
            .map(|_| self.below(len as u64) as usize)
            .collect()
    }

    /// A number of at most `width` bits, with every width about as likely.
    pub fn skewed(&mut self, width: u64) -> u64 {
        let width = 1 + self.below(width);
        self.bits() >> (64 - width)
    }
}

/// Spreads small numbers over all 64 bits.
fn scatter(number: u64) -> u64 {
    Random(number).bits()
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Constant,
    Noise,
    /// A few values, far apart.
    Categories,
    /// A large vocabulary with many rare words.
    Words,
    /// Every magnitude, of both signs.
    Magnitudes,
    /// A few frequent values among many that occur once.
    Spikes,
    /// Nearly all values are the same one.
    Sparse,
    Plateaus,
    Timestamps,
    /// Each value's magnitude predicts the next one's.
    Bursts,
    /// Each value allows only one or two next ones.
    Cycle,
}

impl Shape {
    pub const ALL: [Self; 11] = [
        Self::Constant,
        Self::Noise,
        Self::Categories,
        Self::Words,
        Self::Magnitudes,
        Self::Spikes,
        Self::Sparse,
        Self::Plateaus,
        Self::Timestamps,
        Self::Bursts,
        Self::Cycle,
    ];

    pub fn sequence(self, value_type: Type, len: usize, seed: u64) -> Entry {
        let random = &mut Random(seed);
        let mut previous = 0;
        let values = (0..len).map(|_| {
            previous = self.next(previous, random);
            value_type.wrap(previous)
        });
        Entry {
            kind: Kind::Sequence,
            value_type,
            lists: vec![values.collect()],
        }
    }

    /// The sequence, cut into lists of unequal lengths.
    pub fn lists(self, value_type: Type, len: usize, seed: u64) -> Entry {
        let values = self.sequence(value_type, len, seed).lists.concat();
        let random = &mut Random(!seed);
        let (mut rest, mut lists) = (&values[..], Vec::new());
        while !rest.is_empty() {
            let (list, after) = rest.split_at(rest.len().min(random.skewed(9) as usize));
            lists.push(list.to_vec());
            rest = after;
        }
        Entry {
            kind: Kind::Lists,
            value_type,
            lists,
        }
    }

    fn next(self, previous: u64, random: &mut Random) -> u64 {
        match self {
            Self::Constant => scatter(0),
            Self::Noise => random.bits(),
            Self::Categories => scatter(random.skewed(4)),
            Self::Words => scatter(random.skewed(13)) >> 40,
            Self::Magnitudes if random.one_in(2) => !random.skewed(30),
            Self::Magnitudes => random.skewed(30),
            Self::Spikes if random.one_in(3) => random.skewed(24),
            Self::Spikes => scatter(random.skewed(3)) >> 40,
            Self::Sparse if random.one_in(40) => 2 + random.skewed(5),
            Self::Sparse => 1,
            Self::Plateaus if random.one_in(100) => random.below(1000),
            Self::Plateaus => previous,
            Self::Timestamps if previous == 0 => 1_700_000_007,
            Self::Timestamps => previous + 60 * random.skewed(6),
            Self::Bursts if (previous > 3) == random.one_in(30) => random.below(4),
            Self::Bursts => 64 + random.below(64),
            Self::Cycle => match previous {
                0 => [900, 17][random.below(2) as usize],
                900 => 5,
                _ => 0,
            },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum SortedShape {
    /// Mostly empty lists.
    Tiny,
    /// Uniform samples of very unequal sizes.
    Postings,
    /// Stretches of consecutive values.
    Intervals,
    /// Copies of recent lists, some edited, with intervals and values near the list's id.
    WebGraph,
}

impl SortedShape {
    pub const ALL: [Self; 4] = [Self::Tiny, Self::Postings, Self::Intervals, Self::WebGraph];

    pub fn lists(self, value_type: Type, count: usize, seed: u64) -> Entry {
        let random = &mut Random(seed);
        let mut lists = Vec::new();
        for _ in 0..count {
            let list = self.next(&lists, random);
            lists.push(list);
        }
        let sorted = |list: Vec<u64>| {
            let mut values: Vec<_> = list.into_iter().map(|bits| value_type.wrap(bits)).collect();
            values.sort_unstable();
            values.dedup();
            values
        };
        Entry {
            kind: Kind::SortedLists,
            value_type,
            lists: lists.into_iter().map(sorted).collect(),
        }
    }

    fn next(self, earlier: &[Vec<u64>], random: &mut Random) -> Vec<u64> {
        let id = earlier.len() as u64;
        match self {
            Self::Tiny => (9..random.below(12)).map(|_| random.bits()).collect(),
            Self::Postings => (0..random.skewed(9))
                .map(|_| random.below(1 << 16))
                .collect(),
            Self::Intervals => (0..random.skewed(4))
                .flat_map(|_| interval(random))
                .collect(),
            Self::WebGraph if id == 0 || random.one_in(8) => {
                let mut list: Vec<_> = (0..12).map(|_| random.below(1 << 20)).collect();
                list.extend(interval(random));
                list
            }
            Self::WebGraph => {
                let mut list = earlier[(id - 1 - random.skewed(3) % id) as usize].clone();
                if !random.one_in(3) {
                    list.retain(|_| !random.one_in(20));
                    list.push((id + random.below(8)).saturating_sub(4));
                }
                list
            }
        }
    }
}

fn interval(random: &mut Random) -> std::ops::Range<u64> {
    let start = random.below(1 << 20);
    start..start + random.below(60)
}

/// A web graph of `count` lists, in which about one in 300 has some thousands of values.
pub fn graph_with_hubs(value_type: Type, count: usize, seed: u64) -> Entry {
    let mut graph = SortedShape::WebGraph.lists(value_type, count, seed);
    let random = &mut Random(!seed);
    for list in &mut graph.lists {
        if random.one_in(300) {
            let mut value = value_type.wrap(random.below(1 << 20));
            let next = |_| {
                value += 1 + i128::from(random.skewed(6));
                value
            };
            *list = (0..4100 + list.len() * 50).map(next).collect();
        }
    }
    graph
}

/// `count` short lists whose heads mostly lie close together, as those of rare words do. Among them
/// are a long list in clusters, and scattered ones that are sparse, dense and partly full.
pub fn inverted_index(value_type: Type, count: usize, seed: u64) -> Entry {
    let random = &mut Random(seed);
    let list = |id: usize| {
        let mut value = match random.one_in(4) {
            true => random.below(1 << 20),
            false => 500_000 + 3 * id as u64 + random.below(9),
        };
        let len = if (1..5).contains(&id) {
            5000
        } else {
            random.skewed(6)
        };
        let next = |at| {
            value += 1 + match id {
                1 => random.below(300),
                2 => random.skewed(2) / 2,
                3 if at < 1000 => 0,
                3 => random.below(40),
                _ => random.skewed(14),
            };
            value_type.wrap(value)
        };
        (0..len).map(next).collect()
    };
    Entry {
        kind: Kind::SortedLists,
        value_type,
        lists: (0..count).map(list).collect(),
    }
}

/// Documents of words of a few letters each, which now and then quote themselves. `width` is that of a letter.
pub fn prose(value_type: Type, width: u32, documents: usize, seed: u64) -> Entry {
    let random = &mut Random(seed);
    let letter = |number| value_type.wrap(scatter(number) >> (64 - width));
    let document = |_| {
        let mut values = Vec::new();
        for _ in 0..random.skewed(9) {
            let word = &mut Random(random.skewed(7));
            values.extend((0..2 + word.below(8)).map(|_| letter(word.below(30))));
            if random.one_in(40) {
                values.extend_from_within(values.len().saturating_sub(50)..);
                values.push(letter(random.bits()));
            }
        }
        values
    };
    Entry {
        kind: Kind::Lists,
        value_type,
        lists: (0..documents).map(document).collect(),
    }
}

/// The times of a timetable that repeats every 70 departures, with a few changes.
pub fn timetable(value_type: Type, len: u64, seed: u64) -> Entry {
    let (mut random, mut time) = (Random(seed), 1_000_000);
    let next = |at: u64| {
        time += 60 * (scatter(if random.one_in(200) { at } else { at % 70 }) % 90);
        value_type.wrap(time)
    };
    Entry {
        kind: Kind::Sequence,
        value_type,
        lists: vec![(0..len).map(next).collect()],
    }
}

/// `entry` with the first two values of every fortieth list swapped, and a last list that does not increase.
pub fn disturbed(mut entry: Entry) -> Entry {
    for list in entry
        .lists
        .iter_mut()
        .step_by(40)
        .filter(|list| list.len() > 1)
    {
        list.swap(0, 1);
    }
    entry.lists.push(vec![5, 5]);
    entry.kind = Kind::Lists;
    entry
}

/// Eight phrases of eight letters in any order, so that a tiny dictionary has them all.
pub fn chant(value_type: Type, len: usize, seed: u64) -> Entry {
    let random = &mut Random(seed);
    let phrase = |number: u64| (0..8).map(move |at| value_type.wrap(scatter(8 * number + at) % 6));
    let values = (0..len / 8).flat_map(|_| phrase(random.below(8)));
    Entry {
        kind: Kind::Sequence,
        value_type,
        lists: vec![values.collect()],
    }
}
