//! The types of an entry's values: integers, floats, booleans and times.
//!
//! Each has the keys of an integer type. A time is a count of its unit, a boolean is 0 or 1, and a
//! float is its bits, turned from sign and magnitude into two's complement.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::integer::{Keyed, SIGN};
use crate::{Error, Integer, IntegerType};

/// A Rust type that an entry can hold: an [`Integer`], `f32`, `f64` or `bool`. Times are read and
/// written as `i64`, which counts their unit.
///
/// The trait is sealed, because the file format names exactly these types.
#[expect(
    private_bounds,
    reason = "a private supertrait seals the trait and keeps its own methods out of reach"
)]
pub trait Value:
    Keyed + Copy + Default + PartialOrd + fmt::Debug + fmt::Display + Send + Sync + 'static
{
    /// This type as a value.
    const VALUE_TYPE: ValueType;
}

impl<T: Integer> Value for T {
    const VALUE_TYPE: ValueType = ValueType::Integer(T::TYPE);
}

macro_rules! floats {
    ($($variant:ident($float:ident, $signed:ident)),*) => {$(
        impl Value for $float {
            const VALUE_TYPE: ValueType = ValueType::$variant;
        }

        // Two's complement keeps the trailing zeros of negative floats, which a column's divisor then
        // removes. The one pattern that is left over, the least, stands for -0.0.
        impl Keyed for $float {
            #[inline(always)]
            fn to_key(self) -> u64 {
                let bits = self.to_bits().cast_signed();
                (if bits < 0 { bits.wrapping_neg() | $signed::MIN } else { bits }).to_key()
            }

            #[inline(always)]
            fn from_key(key: u64) -> Self {
                let number = $signed::from_key(key);
                let bits = if number < 0 { number.wrapping_neg() | $signed::MIN } else { number };
                Self::from_bits(bits.cast_unsigned())
            }
        }
    )*};
}

floats! { F32(f32, i32), F64(f64, i64) }

impl Value for bool {
    const VALUE_TYPE: ValueType = ValueType::Bool;
}

impl Keyed for bool {
    #[inline(always)]
    fn to_key(self) -> u64 {
        self.into()
    }

    #[inline(always)]
    fn from_key(key: u64) -> Self {
        key != 0
    }
}

/// What an entry's values are. It is shown and parsed as `u32`, `f64`, `bool`, `datetime64[ms]`,
/// `datetime64[ms, UTC]`, `timedelta64[s]` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// Plain integers.
    Integer(IntegerType),
    /// `f32`. Every bit is kept, also of a NaN or of -0.0.
    F32,
    /// `f64`, likewise.
    F64,
    /// `bool`.
    Bool,
    /// Dates, or times on a clock whose zone is not known, counted from the start of 1970.
    DateTime(TimeUnit),
    /// Instants, counted from the start of 1970 in UTC.
    UtcDateTime(TimeUnit),
    /// Lengths of time.
    Duration(TimeUnit),
}

macro_rules! time_units {
    ($($variant:ident $name:literal),*) => {
        /// What a time counts. These are NumPy's units.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum TimeUnit {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl TimeUnit {
            /// From the longest to the shortest. A file stores a unit as its index here.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The unit's name in NumPy, such as `ms`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

time_units! {
    Year "Y", Month "M", Week "W", Day "D", Hour "h", Minute "m", Second "s", Millisecond "ms",
    Microsecond "us", Nanosecond "ns", Picosecond "ps", Femtosecond "fs", Attosecond "as"
}

/// Evaluates an expression with a name for the Rust type of a [`ValueType`], which is `i64` for times.
///
/// ```
/// # use huffstore::{ValueType, with_value_type};
/// assert_eq!(with_value_type!(ValueType::F32, T => size_of::<T>()), 4);
/// ```
#[macro_export]
macro_rules! with_value_type {
    ($value_type:expr, $T:ident => $body:expr) => {
        match $value_type {
            $crate::ValueType::F32 => { type $T = f32; $body }
            $crate::ValueType::F64 => { type $T = f64; $body }
            $crate::ValueType::Bool => { type $T = bool; $body }
            other => $crate::with_type!(other.integer_type(), $T => $body),
        }
    };
}

impl ValueType {
    /// The integers that stand for its values: `i64` for times, `u8` for booleans, and the signed type of
    /// a float's width. Times and booleans can be read as these, and floats cannot.
    #[inline]
    pub const fn integer_type(self) -> IntegerType {
        match self {
            Self::Integer(integer_type) => integer_type,
            Self::Bool => IntegerType::U8,
            Self::F32 => IntegerType::I32,
            Self::F64 | Self::DateTime(_) | Self::UtcDateTime(_) | Self::Duration(_) => {
                IntegerType::I64
            }
        }
    }

    /// Whether it is one of the plain integer types.
    #[inline]
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::Integer(_))
    }

    /// Whether it is `f32` or `f64`.
    #[inline]
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// What its values count, if they are times.
    pub const fn time_unit(self) -> Option<TimeUnit> {
        match self {
            Self::DateTime(unit) | Self::UtcDateTime(unit) | Self::Duration(unit) => Some(unit),
            _ => None,
        }
    }

    /// Whether lists of it can count as sorted.
    pub(crate) fn has_sorted_lists(self) -> bool {
        !self.is_float() && self != Self::Bool
    }

    /// The keys of this type's values.
    pub(crate) fn keys(self) -> RangeInclusive<u64> {
        match self {
            Self::Bool => 0..=1,
            _ => self.integer_type().keys(),
        }
    }

    /// A number that orders as the value of `key` does. The two zeros are equal, and all NaNs come last.
    #[inline(always)]
    pub(crate) fn rank(self, key: u64) -> u64 {
        let float = match self {
            Self::F32 => f32::from_key(key).into(),
            Self::F64 => f64::from_key(key),
            _ => return key,
        };
        match float {
            0.0 => SIGN,
            _ if float.is_nan() => u64::MAX,
            _ => key,
        }
    }
}

impl From<IntegerType> for ValueType {
    fn from(integer_type: IntegerType) -> Self {
        Self::Integer(integer_type)
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&match self {
            Self::Integer(integer_type) => integer_type.to_string(),
            Self::F32 => "f32".into(),
            Self::F64 => "f64".into(),
            Self::Bool => "bool".into(),
            Self::DateTime(unit) => format!("datetime64[{}]", unit.name()),
            Self::UtcDateTime(unit) => format!("datetime64[{}, UTC]", unit.name()),
            Self::Duration(unit) => format!("timedelta64[{}]", unit.name()),
        })
    }
}

impl FromStr for ValueType {
    type Err = Error;

    /// NumPy's names such as `float32` serve too. Spaces do not count. Nor does letter case, except in a time's unit, where `M` is not `m`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.replace(' ', "");
        let unit = text.split(['[', ',', ']']).nth(1);
        let units = TimeUnit::ALL.iter().filter(|it| Some(it.name()) == unit);
        let times = units.flat_map(|&unit| {
            [Self::DateTime, Self::UtcDateTime, Self::Duration].map(|kind| kind(unit))
        });
        let integers = IntegerType::ALL.iter().copied().map(Self::Integer);
        let numpy_names = [("uint", "u"), ("int", "i"), ("float", "f")];
        let text = (numpy_names.iter()).fold(text.to_lowercase(), |text, (long, short)| {
            text.replace(long, short)
        });
        let mut candidates = (integers.chain([Self::F32, Self::F64, Self::Bool])).chain(times);
        let found =
            candidates.find(|it| it.to_string().replace(' ', "").eq_ignore_ascii_case(&text));
        found.ok_or(Error::InvalidArgument(
            "a type is one of u8 to u64, i8 to i64, f32, f64 and bool, or a time such as \
             datetime64[ms], datetime64[ms, UTC] or timedelta64[s]",
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_order_floats_as_numpy_sorts_them() {
        let ascending = [
            f32::NEG_INFINITY,
            -2.5,
            -1e-44,
            0.0,
            1e-44,
            3.0,
            f32::INFINITY,
            f32::NAN,
        ];
        let of_f32 = |value: f32| ValueType::F32.rank(value.to_key());
        let of_f64 = |value: f32| ValueType::F64.rank(f64::from(value).to_key());
        for rank in [of_f32, of_f64] {
            assert!(ascending.map(rank).is_sorted_by(|a, b| a < b));
            assert_eq!((rank(-0.0), rank(-f32::NAN)), (rank(0.0), rank(f32::NAN)));
        }
    }

    #[test]
    fn names_are_parsed_as_they_are_shown() {
        for name in [
            "i16",
            "f32",
            "bool",
            "datetime64[M]",
            "datetime64[m, UTC]",
            "timedelta64[as]",
        ] {
            assert_eq!(name.parse::<ValueType>().unwrap().to_string(), name);
        }
        let parsed = "DateTime64[ms,utc]".parse::<ValueType>().unwrap();
        assert_eq!(parsed, ValueType::UtcDateTime(TimeUnit::Millisecond));
        for (numpy, own) in [("uint8", "u8"), ("Int16", "i16"), ("float64", "f64")] {
            assert_eq!(numpy.parse::<ValueType>().unwrap().to_string(), own);
        }
        for name in [
            "",
            "f16",
            "datetime64",
            "datetime64[MS]",
            "timedelta64[s, UTC]",
        ] {
            assert!(name.parse::<ValueType>().is_err(), "{name}");
        }
    }
}
