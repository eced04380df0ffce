//! The ten types that values are read as. A time is read as `i64` and a boolean as `u8`, and the
//! package views those as what they stand for.

use std::any::Any;

use arrow_buffer::ArrowNativeType;
use huffstore::ValueType;
use numpy::Element;

/// A single value passes as a number. That of a float is its bits, since Python's own floats would
/// change some NaNs.
pub trait Value: huffstore::Value + Element + ArrowNativeType {
    fn to_number(self) -> i128;
    fn from_number(number: i128) -> Option<Self>;
}

macro_rules! values {
    ($($type:ty: $number:ty),*) => {
        $(impl Value for $type {
            fn to_number(self) -> i128 {
                <$number>::from_ne_bytes(self.to_ne_bytes()).into()
            }

            fn from_number(number: i128) -> Option<Self> {
                Some(Self::from_ne_bytes(<$number>::try_from(number).ok()?.to_ne_bytes()))
            }
        })*
    };
}

values!(u8: u8, u16: u16, u32: u32, u64: u64, i8: i8, i16: i16, i32: i32, i64: i64);
values!(f32: u32, f64: u64);

/// Evaluates `$body` with `$T` as the [`Value`] that a [`ValueType`] is read as.
macro_rules! read_as {
    ($value_type:expr, $T:ident => $body:expr) => {
        match $value_type {
            huffstore::ValueType::F32 => { type $T = f32; $body }
            huffstore::ValueType::F64 => { type $T = f64; $body }
            other => huffstore::with_type!(other.integer_type(), $T => $body),
        }
    };
}
pub(crate) use read_as;

/// A [`huffstore::Sequence`] or [`huffstore::Lists`] whose type is known only at run time.
pub struct Typed(pub ValueType, pub Box<dyn Any + Send + Sync>);

impl Typed {
    pub fn get<Entry: 'static>(&self) -> &Entry {
        self.1.downcast_ref().expect("it has this type")
    }
}

/// Evaluates `$body` with `$entry` as the `$kind<T>` that a [`Typed`] holds.
macro_rules! typed {
    ($typed:expr, $entry:ident: $kind:ident => $body:expr) => {
        $crate::value::read_as!($typed.0, T => {
            let $entry: &huffstore::$kind<T> = $typed.get();
            $body
        })
    };
}
pub(crate) use typed;
