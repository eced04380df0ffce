//! "Decimals": the fields that may start a block of floats, and say how its keys stand for them.
//!
//! A float such as 12.34 is stored as the *code* 1234, which the rest of the block takes for a key. The
//! codes lie where the keys of the tiniest floats do, so all other floats can keep their own keys.

use crate::ValueType;
use crate::fault::Fault;
use crate::integer::{Keyed, SIGN};

/// Takes the place of the layout, in the high half of the first byte.
const TAG: u8 = 15;
const FIXED_BYTES: usize = 2;
const SPECIAL_BYTES: usize = 16;
pub(crate) const MAX_SPECIALS: usize = 3;
pub(crate) const MAX_ULP_BITS: u32 = 3;
/// The powers of ten that an `f64` holds exactly.
pub(crate) const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

pub(crate) trait Float: Keyed + Copy + Into<f64> {
    /// Codes lie from `-WINDOW` up to `WINDOW`, which they do not reach.
    const WINDOW: u64;

    fn nearest(value: f64) -> Self;

    /// Whether a stored key is a code.
    #[inline(always)]
    fn is_code(key: u64) -> bool {
        key.wrapping_sub(SIGN - Self::WINDOW) < 2 * Self::WINDOW
    }
}

impl Float for f32 {
    const WINDOW: u64 = 1 << 23;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as Self
    }
}

impl Float for f64 {
    const WINDOW: u64 = 1 << 51;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// A float that is no decimal, such as a NaN, with a stored key that lies near the codes of the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Special {
    pub(crate) stored: u64,
    pub(crate) key: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Decimals {
    /// The number of decimal places.
    pub(crate) places: usize,
    /// The low bits of a code that say by how many floats its value misses the decimal, as 3 * 0.1 does.
    pub(crate) ulp_bits: u32,
    pub(crate) specials: [Option<Special>; MAX_SPECIALS],
}

impl Decimals {
    /// How many bytes they take at the start of a block of floats; 0 if it has none.
    pub(crate) fn len_in(block: &[u8]) -> usize {
        match block.first() {
            Some(first) if first >> 4 == TAG => {
                FIXED_BYTES + SPECIAL_BYTES * usize::from(first >> 2 & 3)
            }
            _ => 0,
        }
    }

    /// Those at the start of a block of floats, if it has any.
    pub(crate) fn parse(block: &[u8]) -> Result<Option<Self>, Fault> {
        let (first, places, specials) = match block.get(..Self::len_in(block)) {
            Some([first, places, specials @ ..]) => (first, usize::from(*places), specials),
            Some(_) => return Ok(None),
            None => return Err(Fault::Damaged("a block's decimals are cut short")),
        };
        if places >= POWERS.len() {
            return Err(Fault::Newer("the decimal places of a block"));
        }
        let mut words = (specials.as_chunks().0.iter()).map(|&word| u64::from_be_bytes(word));
        let mut special = || {
            let (stored, key) = words.next().zip(words.next())?;
            Some(Special { stored, key })
        };
        Ok(Some(Self {
            places,
            ulp_bits: u32::from(first & 3),
            specials: [(); MAX_SPECIALS].map(|()| special()),
        }))
    }

    pub(crate) fn to_bytes(self) -> Vec<u8> {
        let specials = self.specials.iter().flatten();
        let first = TAG << 4 | (specials.clone().count() as u8) << 2 | self.ulp_bits as u8;
        let words = specials.flat_map(|special| [special.stored, special.key]);
        let fixed = [first, self.places as u8].into_iter();
        fixed.chain(words.flat_map(u64::to_be_bytes)).collect()
    }

    /// The key of the float that a code stands for.
    #[inline(always)]
    pub(crate) fn key_of_code<F: Float>(&self, code: u64) -> u64 {
        const TWO_TO_52: f64 = (1u64 << 52) as f64;
        // AVX2 can neither shift signed numbers of 64 bits nor convert them. So the code is made
        // positive, and its digits go into the mantissa of 2^52.
        let half = 1 << self.ulp_bits >> 1;
        let biased = code.wrapping_sub(SIGN - F::WINDOW - half);
        let bias = TWO_TO_52 + (F::WINDOW >> self.ulp_bits) as f64;
        let digits = f64::from_bits(TWO_TO_52.to_bits() | biased >> self.ulp_bits) - bias;
        let ulps = (biased & ((1 << self.ulp_bits) - 1)).wrapping_sub(half);
        (F::nearest(digits / POWERS[self.places]).to_key()).wrapping_add(ulps)
    }

    /// Replaces the stored `keys` of a block with those of its floats.
    #[inline(always)]
    pub(crate) fn restore(&self, value_type: ValueType, keys: &mut [u64]) {
        match value_type {
            ValueType::F32 => self.restore_as::<f32>(keys),
            _ => self.restore_as::<f64>(keys),
        }
    }

    #[inline(always)]
    fn restore_as<F: Float>(self, keys: &mut [u64]) {
        // An absent special maps the key 0 to itself, so that the loop needs no branch. The first
        // one that matches holds.
        let specials = self.specials.map(Option::unwrap_or_default);
        for stored in keys {
            let decimal = self.key_of_code::<F>(*stored);
            let mut key = if F::is_code(*stored) {
                decimal
            } else {
                *stored
            };
            for special in specials.iter().rev() {
                key = if *stored == special.stored {
                    special.key
                } else {
                    key
                };
            }
            *stored = key;
        }
    }
}
