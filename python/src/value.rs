//! The eight value types, as the library, NumPy and Arrow each know them.

use std::any::Any;

use arrow_array::types as arrow;
use arrow_array::{ArrowNativeTypeOp, ArrowPrimitiveType};
use huffstore::{Integer, IntegerType, with_type};
use numpy::{Element, PyArrayDescr, PyArrayDescrMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

pub trait Value: Integer + Element + ArrowNativeTypeOp {
    type Arrow: ArrowPrimitiveType<Native = Self>;
}

macro_rules! values {
    ($($type:ty: $arrow:ident),*) => {
        $(impl Value for $type {
            type Arrow = arrow::$arrow;
        })*
    };
}

values!(u8: UInt8Type, u16: UInt16Type, u32: UInt32Type, u64: UInt64Type);
values!(i8: Int8Type, i16: Int16Type, i32: Int32Type, i64: Int64Type);

/// A [`huffstore::Sequence`] or [`huffstore::Lists`] whose type is known only at run time.
pub struct Typed(pub IntegerType, pub Box<dyn Any + Send + Sync>);

/// Evaluates `$body` with `$entry` as the `$kind<T>` that a [`Typed`] holds.
macro_rules! typed {
    ($typed:expr, $entry:ident: $kind:ident => $body:expr) => {
        huffstore::with_type!($typed.0, T => {
            let $entry: &huffstore::$kind<T> = $typed.1.downcast_ref().expect("it has this type");
            $body
        })
    };
}
pub(crate) use typed;

pub fn dtype_of(py: Python<'_>, integer_type: IntegerType) -> Bound<'_, PyArrayDescr> {
    with_type!(integer_type, T => numpy::dtype::<T>(py))
}

pub fn type_of(dtype: &Bound<'_, PyArrayDescr>) -> PyResult<IntegerType> {
    let is_it = |integer_type: &IntegerType| {
        dtype.kind() == if integer_type.is_signed() { b'i' } else { b'u' }
            && dtype.itemsize() * 8 == integer_type.bits() as usize
    };
    IntegerType::ALL.iter().copied().find(is_it).ok_or_else(|| {
        PyTypeError::new_err(format!(
            "an entry holds integers of 8 to 64 bits, not {dtype}"
        ))
    })
}
