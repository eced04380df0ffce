//! Stores as objects, at `s3://`, `gs://`, `az://` and `http(s)://`, through the `object_store` crate.

#[cfg(feature = "remote")]
mod address;
#[cfg(feature = "remote")]
mod client;
#[cfg(feature = "remote")]
mod condition;
#[cfg(feature = "remote")]
mod connection;
#[cfg(feature = "remote")]
mod credentials;
#[cfg(feature = "remote")]
mod errors;
#[cfg(feature = "remote")]
pub(crate) mod folder;
#[cfg(feature = "remote")]
mod interrupts;
#[cfg(feature = "remote")]
mod mark;
#[cfg(feature = "remote")]
mod multipart;
#[cfg(feature = "remote")]
mod object;
mod options;
#[cfg(feature = "remote")]
mod profile;
#[cfg(feature = "remote")]
mod runtime;
#[cfg(feature = "remote")]
mod setting;
#[cfg(feature = "remote")]
mod settings;
#[cfg(feature = "remote")]
mod transport;
#[cfg(feature = "remote")]
mod upload;

use std::sync::Arc;

use super::source::Source;
use super::stream::StreamSink;
use crate::Result;
pub(crate) use options::RemoteOptions;
#[cfg(feature = "remote")]
pub(crate) use runtime::set_upload_check;
#[cfg(feature = "remote")]
pub(crate) use settings::credentials;

/// The object at `url`, as it is now.
#[cfg(feature = "remote")]
pub(super) fn open(url: &str, options: &RemoteOptions) -> Result<Arc<dyn Source>> {
    Ok(Arc::new(object::Object::open(url, options)?))
}

/// Starts an upload. Nothing is at `url`, or changes there, until it is published.
#[cfg(feature = "remote")]
pub(crate) fn create(url: &str, options: &RemoteOptions, overwrite: bool) -> Result<StreamSink> {
    #[cfg(all(unix, feature = "cli"))]
    let interrupts = {
        use crate::os::InterruptDelay;
        InterruptDelay::is_needed().then_some(interrupts::Interrupts {
            delay: || Box::new(InterruptDelay::new()),
            is_pending: InterruptDelay::is_pending,
            end: InterruptDelay::end_if_pending,
        })
    };
    #[cfg(not(all(unix, feature = "cli")))]
    let interrupts = None;
    upload::Upload::start(url, options, overwrite, interrupts).map(StreamSink::new)
}

#[cfg(not(feature = "remote"))]
const NOT_BUILT: crate::Error =
    crate::Error::InvalidArgument("a URL needs huffstore to be built with `--features remote`");

#[cfg(not(feature = "remote"))]
pub(super) fn open(_: &str, _: &RemoteOptions) -> Result<Arc<dyn Source>> {
    Err(NOT_BUILT)
}

#[cfg(not(feature = "remote"))]
pub(crate) fn create(_: &str, _: &RemoteOptions, _: bool) -> Result<StreamSink> {
    Err(NOT_BUILT)
}
