//! The eight integer types, and the *keys* that stand for them inside the engine.
//!
//! A key is a `u64` that orders as its value does: an unsigned value is its own key, and a signed
//! one has 2^63 added. Everything below the public interface works on keys.

use std::fmt;
use std::hash::Hash;

/// An integer type that an entry can hold: `u8` to `u64` and `i8` to `i64`.
///
/// The trait is sealed, because the file format names exactly these types. Generic code can
/// convert its values to and from `i128`, which holds them all.
#[expect(
    private_bounds,
    reason = "a private supertrait seals the trait and keeps its own methods out of reach"
)]
pub trait Integer:
    Keyed
    + Copy
    + Default
    + Ord
    + Hash
    + fmt::Debug
    + fmt::Display
    + Into<i128>
    + TryFrom<i128>
    + Send
    + Sync
    + 'static
{
    /// This type as a value.
    const TYPE: IntegerType;
}

/// Converts between values and keys. A bound of [`Integer`] does not give users these methods:
///
/// ```compile_fail,E0624
/// fn key<T: huffstore::Integer>(value: T) -> u64 {
///     value.to_key()
/// }
/// ```
pub(crate) trait Keyed {
    fn to_key(self) -> u64;
    /// Drops the bits that the type has no room for.
    fn from_key(key: u64) -> Self;
}

/// The key of a signed zero.
pub(crate) const SIGN: u64 = 1 << 63;

macro_rules! integer_types {
    ($($variant:ident($type:ident)),*) => {
        /// The type of an entry's integers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum IntegerType {
            $(#[doc = concat!("`", stringify!($type), "`")] $variant,)*
        }

        impl IntegerType {
            /// The unsigned types and then the signed ones, each from the narrowest on.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The type's name in Rust, such as `u32`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($type),)*
                }
            }

            /// The width of one value in bits.
            pub const fn bits(self) -> u32 {
                match self {
                    $(Self::$variant => $type::BITS,)*
                }
            }

            /// Whether the type holds negative values.
            pub const fn is_signed(self) -> bool {
                match self {
                    $(Self::$variant => $type::MIN != 0,)*
                }
            }
        }

        $(
            impl Integer for $type {
                const TYPE: IntegerType = IntegerType::$variant;
            }

            impl Keyed for $type {
                #[inline(always)]
                fn to_key(self) -> u64 {
                    self as u64 ^ Self::TYPE.key_of_zero()
                }

                #[inline(always)]
                fn from_key(key: u64) -> Self {
                    (key ^ Self::TYPE.key_of_zero()) as $type
                }
            }
        )*
    };
}

integer_types! { U8(u8), U16(u16), U32(u32), U64(u64), I8(i8), I16(i16), I32(i32), I64(i64) }

/// Evaluates an expression with a name for the Rust type that an [`IntegerType`] stands for.
///
/// ```
/// # use huffstore::{IntegerType, with_type};
/// assert_eq!(with_type!(IntegerType::I16, T => T::MAX.to_string()), "32767");
/// ```
#[macro_export]
macro_rules! with_type {
    ($integer_type:expr, $T:ident => $body:expr) => {
        $crate::with_type!($integer_type, $T => $body; U8 u8, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64)
    };
    ($integer_type:expr, $T:ident => $body:expr; $($variant:ident $type:ty),*) => {
        match $integer_type {
            $($crate::IntegerType::$variant => { type $T = $type; $body })*
            #[allow(unreachable_patterns)]
            _ => unreachable!("the macro lists every type"),
        }
    };
}

impl IntegerType {
    pub(crate) const fn key_of_zero(self) -> u64 {
        if self.is_signed() { SIGN } else { 0 }
    }

    /// The keys of this type's values.
    pub(crate) fn keys(self) -> std::ops::RangeInclusive<u64> {
        let span = u64::MAX >> (64 - self.bits());
        let least = if self.is_signed() {
            SIGN - span / 2 - 1
        } else {
            0
        };
        least..=least + span
    }
}

impl fmt::Display for IntegerType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Integer>(ascending: [T; 4]) {
        let keys = ascending.map(T::to_key);
        assert!(keys.is_sorted_by(|a, b| a < b));
        assert_eq!(keys.map(T::from_key), ascending);
        assert_eq!(T::TYPE.keys(), keys[0]..=keys[3]);
    }

    #[test]
    fn keys_order_as_values_do() {
        check([0, 1, 128, u8::MAX]);
        check([0, 1, 1 << 63, u64::MAX]);
        check([i8::MIN, -1, 0, i8::MAX]);
        check([i32::MIN, -1, 0, i32::MAX]);
        check([i64::MIN, -1, 0, i64::MAX]);
    }
}
