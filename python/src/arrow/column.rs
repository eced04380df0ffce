//! Reading an entry into Arrow arrays.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Int64Array, LargeListArray, make_array, new_empty_array,
};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow_schema::{ArrowError, DataType, Field, TimeUnit as ArrowUnit};
use huffstore::{EntryKind, IntegerType, Lists, Sequence, Store, TimeUnit, ValueType};
use pyo3::exceptions::PyTypeError;

use crate::call::Signals;
use crate::csr::Scanner;
use crate::errors::Result;
use crate::value::{Value, read_as};

const NOT_A_TIME: i64 = i64::MIN;

/// Gives the next array, which is never empty.
pub type Next = Box<dyn FnMut() -> Result<Option<ArrayRef>> + Send>;

/// The entry `name` in arrays of about `items` values and lists.
pub fn open(store: &Store, name: &str, items: usize) -> Result<(Field, Next)> {
    let entry = store.entry(name)?;
    let value_type = entry.value_type();
    let form = Form::of(value_type).ok_or_else(|| {
        PyTypeError::new_err(format!(
            "entry {name:?} holds {value_type}, for which Arrow has no type; read it with NumPy"
        ))
    })?;
    let data_type = form.data_type.clone();
    if entry.kind() != EntryKind::Lists {
        let field = Field::new(name, data_type, value_type.time_unit().is_some());
        let next = read_as!(value_type, T => of_sequence::<T>(store.sequence(name)?, form, items));
        return Ok((field, next));
    }
    // A list's type says whether its items may be null, and every library's plain one allows it.
    let item = Arc::new(Field::new_list_field(data_type, true));
    let field = Field::new(name, DataType::LargeList(item.clone()), false);
    let next = read_as!(value_type, T => of_lists::<T>(store.lists(name)?, item, form, items)?);
    Ok((field, next))
}

fn of_sequence<T: Value>(sequence: Sequence<T>, form: Form, items: usize) -> Next {
    let mut position = 0;
    Box::new(move || {
        let len = (sequence.len() - position).min(items as u64) as usize;
        let mut values = vec![T::default(); len];
        sequence.read_into(position, &mut values)?;
        position += len as u64;
        (len > 0)
            .then(|| form.array(Buffer::from_vec(values), len))
            .transpose()
    })
}

fn of_lists<T: Value>(lists: Lists<T>, item: Arc<Field>, form: Form, items: usize) -> Result<Next> {
    let ids = 0..lists.len();
    let mut scanner = Scanner::new(lists, ids)?;
    Ok(Box::new(move || {
        let Some(csr) = scanner.next_batch(items, &Signals::ignored())? else {
            return Ok(None);
        };
        let (offsets, len) = (OffsetBuffer::new(csr.offsets.into()), csr.values.len());
        let values = form.array(Buffer::from_vec(csr.values), len)?;
        Ok(Some(Arc::new(LargeListArray::new(
            item.clone(),
            offsets,
            values,
            None,
        ))))
    }))
}

/// How values of one type appear in Arrow.
struct Form {
    data_type: DataType,
    /// So many of Arrow's unit make one of the entry's.
    scale: i64,
}

impl Form {
    fn of(value_type: ValueType) -> Option<Self> {
        let unit = value_type.time_unit().and_then(arrow_unit);
        let (data_type, scale) = match value_type {
            ValueType::DateTime(TimeUnit::Day) => (DataType::Date32, 1),
            ValueType::DateTime(_) => (DataType::Timestamp(unit?.0, None), unit?.1),
            ValueType::UtcDateTime(_) => {
                (DataType::Timestamp(unit?.0, Some("UTC".into())), unit?.1)
            }
            ValueType::Duration(_) => (DataType::Duration(unit?.0), unit?.1),
            ValueType::Bool => (DataType::Boolean, 1),
            ValueType::F32 => (DataType::Float32, 1),
            ValueType::F64 => (DataType::Float64, 1),
            ValueType::Integer(integer_type) => (integers(integer_type)?, 1),
            _ => return None,
        };
        Some(Self { data_type, scale })
    }

    fn array(&self, values: Buffer, len: usize) -> Result<ArrayRef> {
        if self.data_type == DataType::Boolean {
            let bits = BooleanBuffer::collect_bool(len, |index| values[index] != 0);
            return Ok(Arc::new(BooleanArray::new(bits, None)));
        }
        let data = match self.data_type.is_temporal() {
            true => self.times(values.into())?.to_data().into_builder(),
            false => {
                let empty = new_empty_array(&self.data_type).to_data().into_builder();
                empty.len(len).buffers(vec![values])
            }
        };
        Ok(make_array(data.data_type(self.data_type.clone()).build()?))
    }

    /// Counts of Arrow's unit, with a null for each NaT.
    fn times(&self, counts: ScalarBuffer<i64>) -> Result<ArrayRef> {
        let is_time = BooleanBuffer::collect_bool(counts.len(), |at| counts[at] != NOT_A_TIME);
        let nulls = Some(NullBuffer::new(is_time)).filter(|nulls| nulls.null_count() > 0);
        let counts: ArrayRef = Arc::new(Int64Array::new(counts, nulls));
        let too_far = |count: i64| {
            ArrowError::CastError(format!("the time {count} does not fit {}", self.data_type))
        };
        let unscaled = counts.as_primitive::<Int64Type>();
        Ok(match (&self.data_type, self.scale) {
            (DataType::Date32, _) => Arc::new(unscaled.try_unary::<_, Date32Type, _>(|days| {
                days.try_into().map_err(|_| too_far(days))
            })?),
            (_, 1) => counts,
            (_, scale) => Arc::new(unscaled.try_unary::<_, Int64Type, _>(|count| {
                count.checked_mul(scale).ok_or_else(|| too_far(count))
            })?),
        })
    }
}

/// Years and months have no fixed length, and Arrow counts nothing shorter than a nanosecond.
fn arrow_unit(unit: TimeUnit) -> Option<(ArrowUnit, i64)> {
    Some(match unit {
        TimeUnit::Week => (ArrowUnit::Second, 7 * 24 * 3600),
        TimeUnit::Day => (ArrowUnit::Second, 24 * 3600),
        TimeUnit::Hour => (ArrowUnit::Second, 3600),
        TimeUnit::Minute => (ArrowUnit::Second, 60),
        TimeUnit::Second => (ArrowUnit::Second, 1),
        TimeUnit::Millisecond => (ArrowUnit::Millisecond, 1),
        TimeUnit::Microsecond => (ArrowUnit::Microsecond, 1),
        TimeUnit::Nanosecond => (ArrowUnit::Nanosecond, 1),
        _ => return None,
    })
}

fn integers(integer_type: IntegerType) -> Option<DataType> {
    use DataType::*;
    let is_it = |data_type: &DataType| {
        data_type.is_signed_integer() == integer_type.is_signed()
            && data_type.primitive_width() == Some(integer_type.bits() as usize / 8)
    };
    [UInt8, UInt16, UInt32, UInt64, Int8, Int16, Int32, Int64]
        .into_iter()
        .find(is_it)
}
