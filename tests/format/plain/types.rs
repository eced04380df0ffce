//! The types of format 3, and the decimals of a block of floats.

use super::bits::Bits;
use super::bytes::Bytes;
use super::{Feature, SIGN};
use crate::contents::Type;

const UNITS: [&str; 13] = [
    "Y", "M", "W", "D", "h", "m", "s", "ms", "us", "ns", "ps", "fs", "as",
];

/// The integer type whose keys a type has, and the type's name unless it is that one.
pub fn read(number: u8, bytes: &mut Bytes) -> (Type, Option<String>) {
    let mut unit = || UNITS[usize::from(bytes.byte())];
    let (integers, name) = match number {
        0..8 => return (Type::all()[usize::from(number)], None),
        8 => (Type::signed(32), "f32".to_owned()),
        9 => (Type::signed(64), "f64".to_owned()),
        10 => (Type::unsigned(8), "bool".to_owned()),
        11 => (Type::signed(64), format!("datetime64[{}]", unit())),
        12 => (Type::signed(64), format!("datetime64[{}, UTC]", unit())),
        13 => (Type::signed(64), format!("timedelta64[{}]", unit())),
        _ => panic!("a reserved type"),
    };
    (integers, Some(name))
}

/// The bits of the float of this width whose key stands for `integer`.
pub fn float_bits(integer: i128, width: u32) -> u64 {
    let sign = 1 << (width - 1);
    match integer {
        0.. => integer as u64,
        _ => sign | (integer.unsigned_abs() as u64 % sign),
    }
}

pub struct Decimals {
    width: u32,
    ulp_bits: u64,
    places: u64,
    specials: Vec<(u64, u64)>,
}

impl Decimals {
    /// `width` is that of the entry's floats.
    pub fn read(bits: &mut Bits, width: u32) -> Option<Self> {
        if bits.bits(4) != 15 {
            bits.position -= 4;
            bits.trace.meet(Feature::FloatsWithoutDecimals);
            return None;
        }
        let (count, ulp_bits, places) = (bits.bits(2), bits.bits(2), bits.bits(8));
        assert!(places <= 22, "reserved places");
        bits.trace.meet(Feature::Specials(count));
        bits.trace.meet_if(ulp_bits > 0, Feature::Ulps);
        let specials = (0..count).map(|_| (bits.bits(64), bits.bits(64))).collect();
        Some(Self {
            width,
            ulp_bits,
            places,
            specials,
        })
    }

    pub fn key(&self, stored: u64) -> u64 {
        if let Some(&(_, key)) = self.specials.iter().find(|special| special.0 == stored) {
            return key;
        }
        let code = i128::from(stored) - i128::from(SIGN);
        let window = if self.width == 32 { 1 << 23 } else { 1 << 51 };
        if !(-window..window).contains(&code) {
            return stored;
        }
        let step = 1 << self.ulp_bits;
        let digits = (code + step / 2).div_euclid(step);
        // Parsing gives the nearest `f64`, as the division does.
        let decimal: f64 = format!("{}e-{}", digits.abs(), self.places)
            .parse()
            .unwrap();
        let magnitude = match self.width {
            32 => (decimal as f32).to_bits().into(),
            _ => decimal.to_bits(),
        };
        (i128::from(SIGN) + digits.signum() * i128::from(magnitude) + code - digits * step) as u64
    }
}
