//! Arrow arrays and streams as NumPy arrays that share their memory.

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::{Array, ArrayReader, ArrowPrimitiveType, GenericListArray, OffsetSizeTrait};
use arrow_buffer::ScalarBuffer;
use arrow_schema::{ArrowError, DataType, Field};
use huffstore::{IntegerType, with_type};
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
use crate::value::Value;

type Arrays = Box<dyn ArrayReader + Send>;
type Parts<'py> = (Option<Bound<'py, PyAny>>, Bound<'py, PyAny>);

/// An iterator over arrays of integers, or of lists of them.
#[pyclass(frozen, module = "huffstore._native")]
pub struct ArrowInput {
    arrays: Mutex<Arrays>,
    integer_type: IntegerType,
    #[pyo3(get)]
    has_lists: bool,
    #[pyo3(get)]
    extensions: Vec<(String, String)>,
}

impl ArrowInput {
    fn of(arrays: Arrays) -> Result<Self> {
        let field = arrays.field().clone();
        let (data_type, column) = (field.data_type(), column_of(&field));
        let item = match column.data_type() {
            DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
                Some(&**item)
            }
            _ => None,
        };
        let value_type = item.unwrap_or(column).data_type();
        let is_it = |&integer_type: &IntegerType| {
            *value_type == with_type!(integer_type, T => <T as Value>::Arrow::DATA_TYPE)
        };
        let integer_type = IntegerType::ALL.iter().copied().find(is_it).ok_or_else(|| {
            PyTypeError::new_err(format!(
                "Arrow data must be one column of integers, or of lists of them, not {data_type}"
            ))
        })?;
        let fields = [&field, column].into_iter().chain(item);
        Ok(Self {
            arrays: Mutex::new(arrays),
            integer_type,
            has_lists: item.is_some(),
            extensions: fields.filter_map(extension_of).collect(),
        })
    }

    fn parts_of<'py>(&self, py: Python<'py>, array: &dyn Array) -> Result<Parts<'py>> {
        refuse_nulls(array)?;
        let (offsets, values) = match array.data_type() {
            DataType::Struct(_) => return self.parts_of(py, array.as_struct().column(0)),
            DataType::List(_) => parts_of_lists::<i32>(py, array.as_list())?,
            DataType::LargeList(_) => parts_of_lists::<i64>(py, array.as_list())?,
            DataType::FixedSizeList(_, len) => {
                let mut offsets = Vec::new();
                offsets.try_reserve_exact(array.len() + 1)?;
                offsets.extend((0..=array.len() as i64).map(|list| list * i64::from(*len)));
                let values = array.as_fixed_size_list().values();
                refuse_nulls(values)?;
                (into_array(py, offsets), &**values)
            }
            _ => return Ok((None, self.view_of(py, array)?)),
        };
        Ok((Some(offsets), self.view_of(py, values)?))
    }

    fn view_of<'py>(&self, py: Python<'py>, values: &dyn Array) -> PyResult<Bound<'py, PyAny>> {
        with_type!(self.integer_type, T => view(py, values.as_primitive::<<T as Value>::Arrow>().values()))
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

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Parts<'py>>> {
        // A producer may wait for threads of its own that need the GIL.
        let array = detached(py, |_| {
            self.arrays.lock().next().transpose().map_err(unreadable)
        })?;
        holding_gil(py, || {
            array.map(|array| self.parts_of(py, &array)).transpose()
        })
    }
}

fn unreadable(error: ArrowError) -> Failure {
    Error::new_err(format!("cannot read the Arrow data: {error}")).into()
}

/// A table of one column stands for that column.
fn column_of(field: &Field) -> &Field {
    match field.data_type() {
        DataType::Struct(columns) if columns.len() == 1 => &columns[0],
        _ => field,
    }
}

/// The name and the parameters of the field's extension type, if it has one.
fn extension_of(field: &Field) -> Option<(String, String)> {
    let parameters = field.extension_type_metadata().unwrap_or_default();
    Some((field.extension_type_name()?.into(), parameters.into()))
}

fn refuse_nulls(array: &dyn Array) -> Result<()> {
    match array.null_count() {
        0 => Ok(()),
        _ => Err(PyValueError::new_err("a null cannot be stored").into()),
    }
}

fn parts_of_lists<'py, 'a, O: Value + OffsetSizeTrait>(
    py: Python<'py>,
    lists: &'a GenericListArray<O>,
) -> Result<(Bound<'py, PyAny>, &'a dyn Array)> {
    // A slice of lists keeps all the values of the whole array, and those outside it may be null.
    let offsets = lists.offsets();
    let (start, end) = (offsets[0].as_usize(), offsets[lists.len()].as_usize());
    if start > end || end > lists.values().len() {
        return Err(
            PyValueError::new_err("the Arrow lists have offsets outside their values").into(),
        );
    }
    refuse_nulls(&lists.values().slice(start, end - start))?;
    Ok((view(py, offsets.inner())?, lists.values()))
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
fn view<'py, T: Value>(py: Python<'py>, buffer: &ScalarBuffer<T>) -> PyResult<Bound<'py, PyAny>> {
    let owner = PyCapsule::new_with_value(py, buffer.clone(), c"huffstore.buffer")?;
    // SAFETY: the owner shares the buffer's memory, which neither moves nor changes while it does.
    let array =
        unsafe { PyArray1::borrow_from_array(&ArrayView1::from(&buffer[..]), owner.into_any()) };
    array.try_readwrite()?.make_nonwriteable();
    Ok(array.into_any())
}
