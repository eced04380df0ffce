//! Writing a store. The package gives the values in short steps, so that it notices Ctrl-C itself.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use huffstore::{
    CompanionValues, Description, EntryKind, ListsWriter, Value, with_type, with_value_type,
};
use numpy::Element;
use parking_lot::{Mutex, MutexGuard};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::call::{detached, holding_gil};
use crate::description::{self, InWords};
use crate::options::WriterOptions;
use crate::store::Store;

/// An entry that values go to.
#[pyclass(frozen, module = "huffstore._native")]
pub struct Destination {
    name: String,
    kind: EntryKind,
    description: Description,
    sorted: bool,
}

#[pymethods]
impl Destination {
    #[new]
    fn new(
        py: Python<'_>,
        name: String,
        is_lists: bool,
        description: InWords,
        sorted: bool,
    ) -> PyResult<Self> {
        Ok(Self {
            name,
            kind: if is_lists {
                EntryKind::Lists
            } else {
                EntryKind::Sequence
            },
            description: holding_gil(py, || description::parse(description))?,
            sorted,
        })
    }
}

impl Destination {
    /// The entry may have been removed, replaced or described anew since the last call. The library
    /// would take the counts of a time for those of any unit, or for plain integers.
    fn prepare(&self, writer: &mut huffstore::Writer) -> huffstore::Result<()> {
        let only_type = Description::of(self.description.value_type);
        let exists = writer.entry(&self.name).is_ok();
        writer.declare(
            &self.name,
            self.kind,
            if exists {
                &only_type
            } else {
                &self.description
            },
        )
    }
}

type OpenLists<T> =
    for<'a> fn(&'a mut huffstore::Writer, &str) -> huffstore::Result<ListsWriter<'a, T>>;

/// Evaluates `$body` with `$open` as the [`OpenLists`] for a [`Destination`].
macro_rules! with_lists {
    ($to:expr, $open:ident => $body:expr) => {
        match ($to.sorted, $to.description.value_type) {
            (true, of) => with_type!(of.integer_type(), T => {
                let $open: OpenLists<T> = huffstore::Writer::sorted_lists;
                $body
            }),
            (false, of) => with_value_type!(of, T => {
                let $open: OpenLists<T> = huffstore::Writer::lists;
                $body
            }),
        }
    };
}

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

    fn step<T: Value + Element>(
        &self,
        to: &Destination,
        open: OpenLists<T>,
        offsets: Option<&[u64]>,
        values: &Bound<'_, PyAny>,
        continues: bool,
    ) -> PyResult<()> {
        let (py, input) = (values.py(), Input::<T>::new(values)?);
        let values = input.as_slice()?;
        self.with(py, |writer| {
            to.prepare(writer)?;
            match (to.kind, offsets) {
                (EntryKind::Sequence, _) => writer.sequence(&to.name)?.extend_from_slice(values),
                (_, Some(offsets)) => open(writer, &to.name)?.push_many(offsets, values),
                _ if continues => open(writer, &to.name)?.extend_last(values),
                _ => open(writer, &to.name)?.push(values),
            }
        })?;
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

    fn declare(&self, py: Python<'_>, to: &Destination) -> PyResult<()> {
        self.with(py, |writer| {
            // Lists that are refused as unsorted must not get the description.
            len(writer, to)?;
            writer.declare(&to.name, to.kind, &to.description)
        })
    }

    fn describe(&self, py: Python<'_>, name: &str, description: InWords) -> PyResult<()> {
        let description = holding_gil(py, || description::parse(description))?;
        self.with(py, |writer| writer.describe(name, &description))
    }

    fn entry(&self, py: Python<'_>, name: &str) -> PyResult<Option<(bool, InWords)>> {
        self.with(py, |writer| {
            Ok(writer.entry(name).ok().map(description::of_entry))
        })
    }

    fn len(&self, py: Python<'_>, to: &Destination) -> PyResult<u64> {
        self.with(py, |writer| len(writer, to))
    }

    fn add(
        &self,
        to: &Destination,
        offsets: Option<&Bound<'_, PyAny>>,
        values: &Bound<'_, PyAny>,
        continues: bool,
    ) -> PyResult<()> {
        let offsets = offsets.map(Input::new).transpose()?;
        let offsets = offsets.as_ref().map(Input::as_slice).transpose()?;
        with_lists!(to, open => self.step(to, open, offsets, values, continues))
    }

    fn edit(
        &self,
        to: &Destination,
        ids: &Bound<'_, PyAny>,
        values: &Bound<'_, PyAny>,
        companions: Option<Vec<(Bound<'_, Destination>, Bound<'_, PyAny>)>>,
    ) -> PyResult<()> {
        let column = |(to, values): (Bound<'_, Destination>, _)| {
            with_value_type!(to.get().description.value_type, T => {
                Ok(CompanionValues::new(&to.get().name, Input::<T>::new(&values)?.as_slice()?))
            })
        };
        let companions = companions.map(|all| all.into_iter().map(column).collect());
        let companions: Option<Vec<_>> = Option::<PyResult<_>>::transpose(companions)?;
        let (py, ids) = (ids.py(), Input::new(ids)?);
        with_type!(to.description.value_type.integer_type(), T => {
            let values = Input::<T>::new(values)?;
            let (ids, values) = (ids.as_slice()?, values.as_slice()?);
            self.with(py, |writer| {
                to.prepare(writer)?;
                match &companions {
                    Some(companions) => writer.lists(&to.name)?.add(ids, values, companions),
                    None => writer.lists(&to.name)?.remove(ids, values),
                }
            })?;
        });
        self.steps.fetch_add(1, Relaxed);
        Ok(())
    }

    fn commit_id(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.with(py, |writer| Ok(writer.commit_id().map(|id| id.to_string())))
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

fn len(writer: &mut huffstore::Writer, to: &Destination) -> huffstore::Result<u64> {
    to.prepare(writer)?;
    Ok(match to.kind {
        EntryKind::Lists => with_lists!(to, open => open(writer, &to.name)?.len()),
        _ => {
            with_value_type!(to.description.value_type, T => writer.sequence::<T>(&to.name)?.len())
        }
    })
}
