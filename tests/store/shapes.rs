//! Generated data. Each shape rewards another choice of the writer, or strains one.

use fastrand::Rng;
use huffstore::Integer;

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Constant,
    /// Every bit is random.
    Noise,
    /// Uniform over a range whose size is a power of two.
    Band,
    /// A few values, far apart, of unequal frequency.
    Categories,
    /// A large vocabulary whose frequencies hold throughout.
    Words,
    /// A vocabulary that is replaced every few thousand values.
    Topics,
    /// Every magnitude is equally likely.
    Magnitudes,
    /// Small values, and rarely a huge one.
    Outliers,
    /// Nearly all values are the same one.
    Sparse,
    /// Long stretches of equal values.
    Plateaus,
    /// A constant step, so large that the values wrap around.
    Ramp,
    /// Small steps up and down, across the ends of the type.
    Walk,
    /// Growing multiples of a unit, plus an offset.
    Timestamps,
    /// Each value's magnitude predicts the next one's.
    Bursts,
    /// Only values at the ends of the type and around zero.
    Extremes,
    /// Frequencies that make the deepest Huffman tree.
    Fibonacci,
}

impl Shape {
    pub const ALL: [Self; 16] = [
        Self::Constant,
        Self::Noise,
        Self::Band,
        Self::Categories,
        Self::Words,
        Self::Topics,
        Self::Magnitudes,
        Self::Outliers,
        Self::Sparse,
        Self::Plateaus,
        Self::Ramp,
        Self::Walk,
        Self::Timestamps,
        Self::Bursts,
        Self::Extremes,
        Self::Fibonacci,
    ];

    pub fn generate<T: Integer>(self, len: usize, seed: u64) -> Vec<T> {
        let greatest: i128 = extremes::<T>()[1].into();
        let bits = self.bits(len, greatest as u64, &mut Rng::with_seed(seed));
        bits.into_iter().map(wrap).collect()
    }

    fn bits(self, len: usize, greatest: u64, rng: &mut Rng) -> Vec<u64> {
        let base = rng.u64(..);
        let band = rng.u32(1..=greatest.ilog2());
        let unit = [2, 60, 1000, 1 << 32][rng.usize(..4)];
        let mut previous = greatest;
        let mut values: Vec<u64> = Vec::with_capacity(len);
        for index in 0..len as u64 {
            previous = match self {
                Self::Constant => base,
                Self::Noise => rng.u64(..),
                Self::Band => base.wrapping_add(rng.u64(..1 << band)),
                Self::Categories => scatter(base ^ zipf(rng, 12)),
                Self::Words => scatter(zipf(rng, 5000)) >> 44,
                Self::Topics => scatter(index / 4096 * 100 + zipf(rng, 100)) >> 40,
                Self::Magnitudes => rng.u64(..=greatest) >> rng.u32(..=greatest.ilog2()),
                Self::Outliers if rng.u32(..200) == 0 => rng.u64(..),
                Self::Outliers => zipf(rng, 30),
                Self::Sparse if rng.u32(..40) == 0 => 1 + zipf(rng, 20),
                Self::Sparse => 1,
                Self::Plateaus if rng.u32(..100) == 0 => rng.u64(..1000),
                Self::Plateaus => previous,
                Self::Ramp => previous.wrapping_add(base),
                Self::Walk => previous.wrapping_add_signed(rng.i64(-5..=5)),
                Self::Timestamps if index == 0 => base >> 36,
                Self::Timestamps => previous + unit * zipf(rng, 50),
                Self::Bursts if (previous > 3) == (rng.u32(..30) == 0) => rng.u64(..4),
                Self::Bursts => rng.u64(64..128),
                Self::Extremes => [0, greatest][rng.usize(..2)].wrapping_add_signed(rng.i64(-1..3)),
                Self::Fibonacci => scatter(fibonacci_rank(index)),
            };
            values.push(previous);
        }
        if matches!(self, Self::Fibonacci) {
            rng.shuffle(&mut values);
        }
        values
    }
}

/// A number from 1 up to `limit`, with a probability inverse to its size.
fn zipf(rng: &mut Rng, limit: usize) -> u64 {
    (limit as f64).powf(rng.f64()) as u64
}

/// Spreads small numbers over all 64 bits, with no common step between them.
fn scatter(number: u64) -> u64 {
    Rng::with_seed(number).u64(..)
}

/// 0, 1, 2, 2, 3, 3, 3, ...: each rank as often as its Fibonacci number.
fn fibonacci_rank(mut index: u64) -> u64 {
    let (mut rank, mut count, mut next) = (0, 1, 1);
    while index >= count {
        index -= count;
        (rank, count, next) = (rank + 1, next, count + next);
    }
    rank
}

#[derive(Clone, Copy, Debug)]
pub enum ListShape {
    Empty,
    /// Mostly empty lists, and a few of one or two values.
    Tiny,
    /// Uniform samples of very unequal sizes.
    Postings,
    /// Stretches of consecutive values.
    Intervals,
    /// Values from anywhere in the type, its ends among them.
    Wide,
    /// Values near the list's own id, on both sides.
    Neighbours,
    /// Edited copies of recent lists.
    WebGraph,
    /// The same list again and again, which invites long chains of copies.
    Identical,
    /// A sequence cut into lists, which are not sorted.
    Cut(Shape),
}

impl ListShape {
    pub const SORTED: [Self; 8] = [
        Self::Empty,
        Self::Tiny,
        Self::Postings,
        Self::Intervals,
        Self::Wide,
        Self::Neighbours,
        Self::WebGraph,
        Self::Identical,
    ];

    pub fn generate<T: Integer>(self, count: usize, seed: u64) -> Vec<Vec<T>> {
        let mut lists = Vec::new();
        self.append(count, seed, &mut lists);
        lists
    }

    /// Adds lists that may refer to their own ids and to the lists before them.
    pub fn append<T: Integer>(self, count: usize, seed: u64, lists: &mut Vec<Vec<T>>) {
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..count {
            let list = match self {
                Self::Cut(shape) => shape.generate(zipf(rng, 300) as usize - 1, rng.u64(..4)),
                _ => {
                    let mut list = self.inherited(lists, rng);
                    list.extend(
                        self.fresh(lists.len() as u64, rng)
                            .into_iter()
                            .map(wrap::<T>),
                    );
                    sorted(list)
                }
            };
            lists.push(list);
        }
    }

    /// The values of the next list that do not come from chance.
    fn inherited<T: Integer>(self, earlier: &[Vec<T>], rng: &mut Rng) -> Vec<T> {
        match self {
            Self::Wide => extremes().into_iter().filter(|_| rng.bool()).collect(),
            Self::Identical => (0..30).map(|index| wrap(scatter(index) >> 40)).collect(),
            Self::WebGraph if rng.u32(..12) > 0 => {
                let model = earlier.iter().rev().nth(zipf(rng, 40) as usize - 1);
                let links = model.into_iter().flatten().copied().take(200);
                links.filter(|_| rng.u32(..15) > 0).collect()
            }
            _ => Vec::new(),
        }
    }

    fn fresh(self, id: u64, rng: &mut Rng) -> Vec<u64> {
        let len = match self {
            Self::Empty | Self::Identical | Self::Cut(_) => 0,
            Self::Tiny => rng.u64(..12).saturating_sub(9),
            Self::Postings | Self::Intervals => zipf(rng, 50).pow(2) / 4 + zipf(rng, 4) - 1,
            Self::Wide | Self::Neighbours => zipf(rng, 40) - 1,
            Self::WebGraph => zipf(rng, 12) - 1,
        };
        let mut previous = 0;
        let value = |_| {
            previous = match self {
                Self::Intervals if rng.u32(..30) > 0 => previous + 1,
                Self::Wide => rng.u64(..),
                Self::Neighbours => id.saturating_add_signed(rng.i64(-30..30)),
                Self::WebGraph => id + zipf(rng, 100_000),
                _ => rng.u64(..1 << 18),
            };
            previous
        };
        (0..len).map(value).collect()
    }
}

/// An increasing list of exactly `len` values, with gaps that vary and stretches without any.
pub fn long_list(len: usize, seed: u64) -> Vec<u32> {
    let rng = &mut Rng::with_seed(seed);
    let mut previous = 0;
    let value = |index| {
        previous += if index % 5000 < 700 {
            1
        } else {
            zipf(rng, 100)
        };
        previous as u32
    };
    (0..len).map(value).collect()
}

/// The value whose low bits are those of `bits`.
fn wrap<T: Integer>(bits: u64) -> T {
    let spare = 64 - T::TYPE.bits();
    let value = match T::TYPE.is_signed() {
        true => i128::from((bits << spare) as i64 >> spare),
        false => i128::from(bits << spare >> spare),
    };
    T::try_from(value).ok().unwrap()
}

/// The least and the greatest value of a type.
pub fn extremes<T: Integer>() -> [T; 2] {
    let least = u64::from(T::TYPE.is_signed()) << (T::TYPE.bits() - 1);
    [wrap(least), wrap(least.wrapping_sub(1))]
}

pub fn sorted<T: Ord>(mut list: Vec<T>) -> Vec<T> {
    list.sort_unstable();
    list.dedup();
    list
}
