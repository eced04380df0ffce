//! Which exception each failure becomes.

use std::collections::TryReserveError;
use std::io::{self, ErrorKind};

use arrow_schema::ArrowError;
use pyo3::exceptions::{
    PyIndexError, PyKeyError, PyMemoryError, PyOSError, PyTypeError, PyValueError,
};
use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(huffstore._errors, Error);
import_exception!(huffstore._errors, DamagedError);
import_exception!(huffstore._errors, InDoubtError);
import_exception!(huffstore._errors, LockedError);
import_exception!(huffstore._errors, LostError);

pub type Result<T> = std::result::Result<T, Failure>;

/// Why a call failed. It can be made without the GIL.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Library(#[from] huffstore::Error),
    #[error(transparent)]
    Arrow(#[from] ArrowError),
    /// Showing the exception itself would take the GIL.
    #[error("a Python exception was raised")]
    Python(#[from] PyErr),
    #[error("the result does not fit in memory")]
    OutOfMemory,
    #[error("a bug in huffstore: {0}")]
    Panic(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Library(error.into())
    }
}

impl From<TryReserveError> for Failure {
    fn from(_: TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl Failure {
    /// Placeholders, which the usual message offers, are no way out of a loss here.
    pub fn of_renumbering(error: huffstore::Error) -> Self {
        match error {
            huffstore::Error::Lost(loss) => Self::Python(LostError::new_err(format!(
                "{loss}; an entry that has lost something cannot be renumbered"
            ))),
            error => error.into(),
        }
    }

    pub fn into_exception(self, py: Python<'_>) -> PyErr {
        use huffstore::Error::*;
        let message = self.to_string();
        match self {
            Self::Python(error) => error,
            Self::OutOfMemory => PyMemoryError::new_err(message),
            Self::Arrow(_) | Self::Panic(_) => Error::new_err(message),
            Self::Library(error) => match error {
                Io(ref cause) if error.may_have_committed() => {
                    let number = os_error(py, cause).value(py).getattr("errno");
                    InDoubtError::new_err((number.ok().map(Bound::unbind), message))
                }
                Io(error) => os_error(py, &error),
                AlreadyExists => {
                    let message = "the store already exists; pass overwrite=True to replace it";
                    os_error(py, &io::Error::new(ErrorKind::AlreadyExists, message))
                }
                Damaged(_) => DamagedError::new_err(message),
                Lost(_) => LostError::new_err(format!(
                    "{message}; pass placeholders=True to `open` to read 0 for a lost value and nothing for a lost list"
                )),
                Locked => LockedError::new_err(message),
                NoSuchEntry { entry, .. } => PyKeyError::new_err(entry),
                OutOfRange { .. } | CannotDrop { .. } => PyIndexError::new_err(message),
                WrongKind { .. } | WrongType { .. } | WrongValueType { .. } => {
                    PyTypeError::new_err(message)
                }
                AmbiguousMerge { .. } => PyValueError::new_err(format!(
                    "{message}; pass lists=\"unite\" to unite lists of one id, or lists=\"join\" if they are rows that follow each other"
                )),
                NeedsMemory { .. } => {
                    PyMemoryError::new_err(format!("{message}; pass more as `memory`"))
                }
                OtherDescription { .. } => PyValueError::new_err(format!(
                    "{message}; a writer's `describe` replaces a description"
                )),
                InvalidArgument(_)
                | CannotEdit { .. }
                | CannotMerge { .. }
                | Decreasing { .. }
                | Limit { .. }
                | Mismatch(_)
                | UnevenMerge { .. }
                | MetadataConflict { .. }
                | NotSorted { .. }
                | UnsortedList { .. } => PyValueError::new_err(message),
                _ => Error::new_err(message),
            },
        }
    }
}

/// `OSError` picks its subclass by the error's number, so an error that has only a kind is given one.
fn os_error(py: Python<'_>, error: &io::Error) -> PyErr {
    let message = error.to_string();
    if let Some(number) = error.raw_os_error() {
        let words = message.trim_end_matches(&format!(" (os error {number})"));
        return match cfg!(windows) {
            true => PyOSError::new_err((0, words.to_owned(), py.None(), number)),
            false => PyOSError::new_err((number, words.to_owned())),
        };
    }
    let name = match error.kind() {
        ErrorKind::InvalidInput => return PyValueError::new_err(message),
        ErrorKind::OutOfMemory => return PyMemoryError::new_err(message),
        ErrorKind::AlreadyExists => "EEXIST",
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::NotADirectory => "ENOTDIR",
        ErrorKind::NotConnected => "ECONNREFUSED",
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        ErrorKind::ReadOnlyFilesystem => "EROFS",
        ErrorKind::StaleNetworkFileHandle => "ESTALE",
        ErrorKind::StorageFull => "ENOSPC",
        ErrorKind::TimedOut => "ETIMEDOUT",
        ErrorKind::Unsupported => "ENOTSUP",
        _ => "EIO",
    };
    match py.import("errno").and_then(|module| module.getattr(name)) {
        Ok(number) => PyOSError::new_err((number.unbind(), message)),
        Err(_) => PyOSError::new_err(message),
    }
}
