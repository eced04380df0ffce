//! Where a store is kept: in a file, or in an object of some other storage.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source::Source;
use super::stream::Sink;
use crate::os::{as_url, without_secrets};
use crate::{Error, Result};

/// Storage for one store that is written in one pass and replaced as a whole, such as a key on S3.
pub trait Object: Send + Sync + 'static {
    /// Gives the bytes that it holds now. Each [refresh](crate::Store::refresh) asks again.
    fn open(&self) -> Result<Box<dyn Source>>;

    /// Starts to replace them. Without `overwrite`, this or [publishing](Sink::publish) must fail with
    /// [`AlreadyExists`](Error::AlreadyExists) if it holds any.
    fn create(&self, overwrite: bool) -> Result<Box<dyn Sink>>;
}

/// Where a store is kept. Any path converts into one.
#[derive(Clone)]
#[non_exhaustive]
pub enum Location {
    /// A path that starts like a [URL](as_url) is refused when it is used.
    File(PathBuf),
    /// A store there takes one commit, and cannot be appended to or compacted.
    Object(Arc<dyn Object>),
}

impl<P: AsRef<Path>> From<P> for Location {
    fn from(path: P) -> Self {
        Self::File(path.as_ref().to_owned())
    }
}

impl Location {
    /// The path of a store that must be a file.
    pub(crate) fn file(&self) -> Result<&Path> {
        match self {
            // It would else name a file in a folder such as `s3:`, which nobody means.
            Self::File(path) if as_url(path).is_some() => Err(Error::InvalidArgument(
                "a URL needs the crate huffstore-remote, or the command to be built with `--features remote`",
            )),
            Self::File(path) => Ok(path),
            Self::Object(_) => Err(Error::InvalidArgument(
                "an object cannot be changed in place: to append, pack the new values into a second store and merge the two; to compact, download it",
            )),
        }
    }
}

/// A URL may hold a secret.
impl fmt::Debug for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => without_secrets(&path.to_string_lossy()).fmt(formatter),
            Self::Object(_) => formatter.write_str("Object"),
        }
    }
}
