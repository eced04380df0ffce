//! Arrow arrays and streams as NumPy arrays that share their memory.

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::types::Date32Type;
use arrow_array::{Array, ArrayReader, ArrayRef, GenericListArray, OffsetSizeTrait};
use arrow_buffer::ScalarBuffer;
use arrow_schema::{ArrowError, DataType, Field, TimeUnit};
use numpy::ndarray::ArrayView1;
use numpy::{PyArray1, PyArrayMethods};
use parking_lot::Mutex;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use pyo3_arrow::input::AnyArray;
use pyo3_arrow::{PyArray, PyArrayReader};

use crate::arrays::into_array;
use crate::call::{detached, holding_gil};
use crate::errors::{Error, Failure, Result};

type Arrays = Box<dyn ArrayReader + Send>;
type Parts<'py> = (Option<Bound<'py, PyAny>>, Bound<'py, PyAny>);

/// An iterator over batches of columns. What is no table has one column.
#[pyclass(frozen, module = "huffstore._native")]
pub struct ArrowInput {
    arrays: Mutex<Arrays>,
    #[pyo3(get)]
    is_table: bool,
    #[pyo3(get)]
    columns: Vec<Column>,
    #[pyo3(get)]
    extensions: Vec<(String, String)>,
}

/// Its name, whether it has lists, the NumPy type of its values, and whether they have a zone.
type Column = (String, bool, String, bool);

impl ArrowInput {
    fn of(arrays: Arrays) -> Result<Self> {
        let whole = arrays.field().clone();
        let (is_table, fields) = match whole.data_type() {
            DataType::Struct(fields) => (true, fields.to_vec()),
            _ => (false, vec![whole.clone()]),
        };
        let (mut columns, mut extensions) = (Vec::new(), Vec::from_iter(extension_of(&whole)));
        for field in &fields {
            let item = item_of(field);
            let (name, value_type) = (field.name(), item.unwrap_or(field).data_type());
            let dtype = dtype_of(value_type).ok_or_else(|| {
                let what = if is_table {
                    format!("the column {name:?}")
                } else {
                    "Arrow data".into()
                };
                PyTypeError::new_err(format!(
                    "{what} must be numbers, booleans or times, or lists of them, not {}",
                    field.data_type()
                ))
            })?;
            let has_zone = matches!(value_type, DataType::Timestamp(_, Some(_)));
            columns.push((name.clone(), item.is_some(), dtype, has_zone));
            extensions.extend(item.into_iter().chain([&**field]).filter_map(extension_of));
        }
        Ok(Self {
            arrays: Mutex::new(arrays),
            is_table,
            columns,
            extensions,
        })
    }

    fn parts_of_batch<'py>(&self, py: Python<'py>, batch: &dyn Array) -> Result<Vec<Parts<'py>>> {
        let Some(table) = batch.as_struct_opt() else {
            return Ok(vec![parts_of(py, batch, "")?]);
        };
        refuse_nulls(table, "")?;
        let columns = table.columns().iter().zip(&self.columns);
        columns
            .map(|(array, (name, ..))| parts_of(py, array, name))
            .collect()
    }
}

#[pymethods]
impl ArrowInput {
    #[new]
    fn new(given: &Bound<'_, PyAny>) -> PyResult<Self> {
        holding_gil(given.py(), || {
            // What offers both may be unable to give several chunks as one array.
            Self::of(match given.hasattr("__arrow_c_stream__")? {
                true => given.extract::<PyArrayReader>()?.into_reader()?,
                false => array_of(given)?,
            })
        })
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Vec<Parts<'py>>>> {
        // A producer may wait for threads of its own that need the GIL.
        let array = detached(py, |_| {
            self.arrays.lock().next().transpose().map_err(unreadable)
        })?;
        holding_gil(py, || {
            array
                .map(|array| self.parts_of_batch(py, &array))
                .transpose()
        })
    }
}

fn unreadable(error: ArrowError) -> Failure {
    Error::new_err(format!("cannot read the Arrow data: {error}")).into()
}

fn item_of(field: &Field) -> Option<&Field> {
    match field.data_type() {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            Some(item)
        }
        _ => None,
    }
}

/// The NumPy type of what [`bytes_of`] gives.
fn dtype_of(data_type: &DataType) -> Option<String> {
    let unit_name = |unit: &TimeUnit| match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    };
    let number = |kind: char| Some(format!("{kind}{}", data_type.primitive_width()?));
    match data_type {
        DataType::Boolean => Some("bool".into()),
        DataType::Date32 => Some("datetime64[D]".into()),
        DataType::Date64 => Some("datetime64[ms]".into()),
        DataType::Timestamp(unit, _) => Some(format!("datetime64[{}]", unit_name(unit))),
        DataType::Duration(unit) => Some(format!("timedelta64[{}]", unit_name(unit))),
        _ if data_type.is_floating() => number('f'),
        _ if data_type.is_signed_integer() => number('i'),
        _ if data_type.is_unsigned_integer() => number('u'),
        _ => None,
    }
}

fn bytes_of(values: &dyn Array) -> ScalarBuffer<u8> {
    if let Some(booleans) = values.as_boolean_opt() {
        return booleans.values().iter().map(u8::from).collect();
    }
    if let Some(dates) = values.as_primitive_opt::<Date32Type>() {
        let days = dates.values().iter().map(|&day| i64::from(day));
        return ScalarBuffer::from_iter(days).into_inner().into();
    }
    let data = values.to_data();
    let width = data
        .data_type()
        .primitive_width()
        .expect("it has a NumPy type");
    ScalarBuffer::new(
        data.buffers()[0].clone(),
        data.offset() * width,
        data.len() * width,
    )
}

fn parts_of<'py>(py: Python<'py>, array: &dyn Array, column: &str) -> Result<Parts<'py>> {
    refuse_nulls(array, column)?;
    let (offsets, values) = match array.data_type() {
        DataType::List(_) => parts_of_lists::<i32>(py, array.as_list(), column)?,
        DataType::LargeList(_) => parts_of_lists::<i64>(py, array.as_list(), column)?,
        DataType::FixedSizeList(_, len) => {
            let mut offsets = Vec::new();
            offsets.try_reserve_exact(array.len() + 1)?;
            offsets.extend((0..=array.len() as i64).map(|list| list * i64::from(*len)));
            let values = array.as_fixed_size_list().values();
            refuse_nulls(values, column)?;
            (into_array(py, offsets), values.clone())
        }
        _ => return Ok((None, view(py, &bytes_of(array))?)),
    };
    Ok((Some(offsets), view(py, &bytes_of(&values))?))
}

/// The name and the parameters of the field's extension type, if it has one.
fn extension_of(field: &Field) -> Option<(String, String)> {
    let parameters = field.extension_type_metadata().unwrap_or_default();
    Some((field.extension_type_name()?.into(), parameters.into()))
}

fn refuse_nulls(array: &dyn Array, column: &str) -> Result<()> {
    let message = match (array.null_count(), column) {
        (0, _) => return Ok(()),
        (_, "") => "a null cannot be stored".into(),
        _ => format!("the column {column:?} has a null, which cannot be stored"),
    };
    Err(PyValueError::new_err(message).into())
}

fn parts_of_lists<'py, O: OffsetSizeTrait>(
    py: Python<'py>,
    lists: &GenericListArray<O>,
    column: &str,
) -> Result<(Bound<'py, PyAny>, ArrayRef)> {
    // A slice of lists keeps all the values of the whole array, and those outside it may be null.
    let offsets = lists.offsets();
    let (start, end) = (offsets[0].as_usize(), offsets[lists.len()].as_usize());
    if start > end || end > lists.values().len() {
        return Err(
            PyValueError::new_err("the Arrow lists have offsets outside their values").into(),
        );
    }
    let values = lists.values().slice(start, end - start);
    refuse_nulls(&values, column)?;
    let rebased = offsets
        .iter()
        .map(|offset| offset.as_usize().wrapping_sub(start) as i64);
    Ok((into_array(py, rebased.collect()), values))
}

/// `pyo3-arrow` would follow the stale pointers of an array that another consumer has taken.
#[allow(unsafe_code)]
fn array_of(given: &Bound<'_, PyAny>) -> Result<Arrays> {
    let [schema, array]: [Bound<'_, PyCapsule>; 2] =
        given.call_method0("__arrow_c_array__")?.extract()?;
    let of_schema = schema
        .pointer_checked(Some(c"arrow_schema"))?
        .cast::<FFI_ArrowSchema>();
    let of_array = array
        .pointer_checked(Some(c"arrow_array"))?
        .cast::<FFI_ArrowArray>();
    // SAFETY: capsules of these names hold these structures for as long as they live.
    if unsafe { of_array.as_ref().is_released() || of_schema.as_ref().release().is_none() } {
        return Err(PyValueError::new_err("the Arrow array has been consumed").into());
    }
    Ok(AnyArray::Array(PyArray::from_arrow_pycapsule(&schema, &array)?).into_reader()?)
}

/// A read-only array that keeps `buffer` alive.
#[allow(unsafe_code)]
fn view<'py>(py: Python<'py>, buffer: &ScalarBuffer<u8>) -> PyResult<Bound<'py, PyAny>> {
    let owner = PyCapsule::new_with_value(py, buffer.clone(), c"huffstore.buffer")?;
    // SAFETY: the owner shares the buffer's memory, which neither moves nor changes while it does.
    let array =
        unsafe { PyArray1::borrow_from_array(&ArrayView1::from(&buffer[..]), owner.into_any()) };
    array.try_readwrite()?.make_nonwriteable();
    Ok(array.into_any())
}
