//! Stores of [`huffstore`] at `s3://`, `gs://`, `az://` and `http(s)://`.
//!
//! [`locate`] turns a URL into a [`Location`], which the library takes wherever it takes the path of a
//! store. All four kinds can be read, and the first three written, but none changed in place.
//!
//! ```no_run
//! use huffstore::{Store, WriterOptions};
//! use huffstore_remote::{RemoteOptions, locate};
//!
//! # fn main() -> huffstore::Result<()> {
//! let store = Store::open(locate("s3://bucket/tokens.hst"))?;
//! let europe = RemoteOptions::new().set("region", "eu-west-1");
//! huffstore::merge(&[store], europe.locate("s3://backup/tokens.hst"), &WriterOptions::new())?;
//! # Ok(())
//! # }
//! ```
//!
//! Credentials and settings come from the environment, from AWS's profile and from [`RemoteOptions`].
//! Credentials are taken as a whole, from one of them.
//!
//! A store reads the version of the object that it opened. A fault that may pass is retried for 45 seconds. Failures are
//! [`Error::Io`](huffstore::Error::Io), whose kind tells the cause:
//!
//! | [`ErrorKind`](std::io::ErrorKind) | Cause |
//! |---|---|
//! | `StaleNetworkFileHandle` | The object was replaced or deleted. [`Store::refresh`](huffstore::Store::refresh) moves on to the new one. |
//! | `UnexpectedEof` | A reply was short. |
//! | `Unsupported` | The server ignores ranges, or has no conditional writes. |
//! | `PermissionDenied` | The server refused. |
//! | `TimedOut`, `NotConnected`, `NotFound` | As they say |
//! | `InvalidInput` | The URL, a setting or AWS's profile cannot be used. |

mod address;
mod client;
mod condition;
mod connection;
mod credentials;
mod download;
mod errors;
mod folder;
mod mark;
mod multipart;
mod options;
mod profile;
mod runtime;
mod setting;
mod settings;
mod transport;
mod upload;

use std::path::Path;
use std::sync::Arc;

use huffstore::{Location, Object, Result, Sink, Source};

use crate::download::Download;
pub use crate::folder::{delete_folder, list_folder};
pub use crate::options::RemoteOptions;
pub use crate::runtime::set_upload_check;
pub use crate::settings::credentials;
use crate::upload::Upload;

/// The object that `place` names if it starts with one of the schemes, in any letter case, and else the
/// file. This makes no request, but using the result does, so do not pass it a stranger's text.
pub fn locate(place: impl AsRef<Path>) -> Location {
    RemoteOptions::new().locate(place)
}

impl RemoteOptions {
    /// As [`locate`], with these options.
    pub fn locate(&self, place: impl AsRef<Path>) -> Location {
        match huffstore::os::as_url(place.as_ref()) {
            Some(url) => Location::Object(Arc::new(RemoteObject {
                url: url.to_owned(),
                options: self.clone(),
            })),
            None => place.into(),
        }
    }
}

struct RemoteObject {
    url: String,
    options: RemoteOptions,
}

impl Object for RemoteObject {
    fn open(&self) -> Result<Box<dyn Source>> {
        Ok(Box::new(Download::open(&self.url, &self.options)?))
    }

    fn create(&self, overwrite: bool) -> Result<Box<dyn Sink>> {
        Ok(Box::new(Upload::start(
            &self.url,
            &self.options,
            overwrite,
        )?))
    }
}
