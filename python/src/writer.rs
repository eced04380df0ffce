//! Writing a store. The package gives the values in short steps, so that it notices Ctrl-C itself.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use huffstore::{Integer, IntegerType, ListsWriter, with_type};
use numpy::{PyArrayDescr, PyUntypedArray, PyUntypedArrayMethods};
use parking_lot::{Mutex, MutexGuard};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::call::detached;
use crate::options::WriterOptions;
use crate::store::Store;
use crate::value::type_of;

#[pyclass(frozen, module = "huffstore._native")]
pub struct Writer {
    /// `None` once it is closed.
    writer: Mutex<Option<huffstore::Writer>>,
    steps: AtomicU64,
}

impl Writer {
    fn start(
        py: Python<'_>,
        start: impl FnOnce() -> huffstore::Result<huffstore::Writer> + Send,
    ) -> PyResult<Self> {
        Ok(Self {
            writer: Mutex::new(Some(detached(py, |_| Ok(start()?))?)),
            steps: AtomicU64::new(0),
        })
    }

    /// After a panic the library's writer refuses by itself whatever would be unsafe.
    fn lock(&self) -> PyResult<MutexGuard<'_, Option<huffstore::Writer>>> {
        // Threads take turns in Python, so only a signal handler finds it locked, and waiting would hang.
        self.writer.try_lock().ok_or_else(|| {
            PyValueError::new_err("the writer was called from within one of its own calls")
        })
    }

    fn with<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut huffstore::Writer) -> huffstore::Result<R> + Send,
    ) -> PyResult<R> {
        detached(py, |_| match &mut *self.lock()? {
            Some(writer) => Ok(work(writer)?),
            None => Err(PyValueError::new_err("the writer is closed").into()),
        })
    }

    fn step(
        &self,
        py: Python<'_>,
        add: impl FnOnce(&mut huffstore::Writer) -> huffstore::Result<()> + Send,
    ) -> PyResult<()> {
        self.with(py, add)?;
        self.steps.fetch_add(1, Relaxed);
        Ok(())
    }
}

#[pymethods]
impl Writer {
    #[staticmethod]
    fn create(py: Python<'_>, place: PathBuf, options: &WriterOptions) -> PyResult<Self> {
        Self::start(py, || options.writer.create(options.remote.locate(place)))
    }

    #[staticmethod]
    fn open(py: Python<'_>, place: PathBuf, options: &WriterOptions) -> PyResult<Self> {
        Self::start(py, || options.writer.open(options.remote.locate(place)))
    }

    fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    fn sequence_len(&self, name: &str, dtype: &Bound<'_, PyArrayDescr>) -> PyResult<u64> {
        let integer_type = type_of(dtype)?;
        self.with(dtype.py(), |writer| {
            Ok(with_type!(integer_type, T => writer.sequence::<T>(name)?.len()))
        })
    }

    fn lists_len(
        &self,
        name: &str,
        dtype: &Bound<'_, PyArrayDescr>,
        sorted: bool,
    ) -> PyResult<u64> {
        let integer_type = type_of(dtype)?;
        self.with(dtype.py(), |writer| {
            Ok(with_type!(integer_type, T => lists::<T>(writer, name, sorted)?.len()))
        })
    }

    fn extend_sequence(&self, name: &str, values: &Bound<'_, PyUntypedArray>) -> PyResult<()> {
        with_type!(type_in(values)?, T => {
            let (py, input) = (values.py(), Input::<T>::new(values)?);
            let values = input.as_slice()?;
            self.step(py, |writer| writer.sequence(name)?.extend_from_slice(values))
        })
    }

    fn add_to_list(
        &self,
        name: &str,
        sorted: bool,
        values: &Bound<'_, PyUntypedArray>,
        is_new: bool,
    ) -> PyResult<()> {
        with_type!(type_in(values)?, T => {
            let (py, input) = (values.py(), Input::<T>::new(values)?);
            let values = input.as_slice()?;
            self.step(py, |writer| match is_new {
                true => lists(writer, name, sorted)?.push(values),
                false => lists(writer, name, sorted)?.extend_last(values),
            })
        })
    }

    fn add_lists(
        &self,
        name: &str,
        sorted: bool,
        offsets: &Bound<'_, PyAny>,
        values: &Bound<'_, PyUntypedArray>,
    ) -> PyResult<()> {
        let offsets = Input::new(offsets)?;
        let offsets = offsets.as_slice()?;
        with_type!(type_in(values)?, T => {
            let (py, input) = (values.py(), Input::<T>::new(values)?);
            let values = input.as_slice()?;
            self.step(py, |writer| lists(writer, name, sorted)?.push_many(offsets, values))
        })
    }

    fn adopt_dictionaries(&self, py: Python<'_>, sample: &Store, name: &str) -> PyResult<()> {
        self.with(py, |writer| writer.adopt_dictionaries(&sample.0, name))
    }

    fn remove(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.with(py, |writer| writer.remove(name))
    }

    fn metadata(&self, py: Python<'_>) -> PyResult<BTreeMap<String, String>> {
        self.with(py, |writer| writer.metadata().cloned())
    }

    fn get_metadata(&self, py: Python<'_>, key: &str) -> PyResult<Option<String>> {
        self.with(py, |writer| Ok(writer.metadata()?.get(key).cloned()))
    }

    fn set_metadata(&self, py: Python<'_>, key: &str, value: &str) -> PyResult<()> {
        self.with(py, |writer| writer.set_metadata(key, value))
    }

    fn remove_metadata(&self, py: Python<'_>, key: &str) -> PyResult<bool> {
        self.with(py, |writer| writer.remove_metadata(key))
    }

    fn commit(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |writer| {
            writer.commit()?;
            Ok(writer.commit_id().expect("there is a commit").to_string())
        })
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, |_| {
            *self.lock()? = None;
            Ok(())
        })
    }
}

fn type_in(values: &Bound<'_, PyUntypedArray>) -> PyResult<IntegerType> {
    type_of(&values.dtype())
}

fn lists<'a, T: Integer>(
    writer: &'a mut huffstore::Writer,
    name: &str,
    sorted: bool,
) -> huffstore::Result<ListsWriter<'a, T>> {
    match sorted {
        true => writer.sorted_lists(name),
        false => writer.lists(name),
    }
}
