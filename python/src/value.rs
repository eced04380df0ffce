//! The eight value types, as the library, NumPy and Arrow each know them.

use arrow_array::types as arrow;
use arrow_array::{ArrowNativeTypeOp, ArrowPrimitiveType};
use huffstore::{Integer, IntegerType};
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

/// Evaluates `$body` with `$T` as the type that an [`IntegerType`] names.
macro_rules! with_type {
    ($integer_type:expr, $T:ident => $body:expr) => {
        $crate::value::with_type!(
            $integer_type, $T => $body; U8 u8, U16 u16, U32 u32, U64 u64, I8 i8, I16 i16, I32 i32, I64 i64
        )
    };
    ($integer_type:expr, $T:ident => $body:expr; $($variant:ident $type:ty),*) => {
        match $integer_type {
            $(huffstore::IntegerType::$variant => {
                type $T = $type;
                $body
            })*
            other => unreachable!("the binding is built with a library that has the type {other}"),
        }
    };
}
pub(crate) use with_type;

pub const TYPES: [IntegerType; 8] = {
    use IntegerType::*;
    [U8, U16, U32, U64, I8, I16, I32, I64]
};

pub fn dtype_of(py: Python<'_>, integer_type: IntegerType) -> Bound<'_, PyArrayDescr> {
    with_type!(integer_type, T => numpy::dtype::<T>(py))
}

pub fn type_of(dtype: &Bound<'_, PyArrayDescr>) -> PyResult<IntegerType> {
    let is_it = |integer_type: &IntegerType| {
        dtype.kind() == if integer_type.is_signed() { b'i' } else { b'u' }
            && dtype.itemsize() * 8 == integer_type.bits() as usize
    };
    TYPES.into_iter().find(is_it).ok_or_else(|| {
        PyTypeError::new_err(format!(
            "an entry holds integers of 8 to 64 bits, not {dtype}"
        ))
    })
}
