//! A random number in an object's metadata, by which an upload knows its own work.
//!
//! When the reply to the request that publishes an object is lost, only the object can tell whether the
//! request took effect.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

use object_store::path::Path;
use object_store::{Attribute, Attributes, GetOptions};

use crate::client::Client;

/// Azure allows no hyphen in this name, and some proxies drop a header with an underscore.
const KEY: Attribute = Attribute::Metadata(std::borrow::Cow::Borrowed("huffstoreupload"));

#[derive(Clone, Copy)]
pub(crate) struct Mark(u64);

impl Mark {
    pub(crate) fn new() -> Self {
        // Forked processes have the same random state.
        Self(RandomState::new().hash_one((std::process::id(), SystemTime::now())))
    }

    pub(crate) fn attributes(self) -> Attributes {
        Attributes::from_iter([(KEY, self.to_string())])
    }

    /// Whether the object at `path` has this mark or another one. `None` if it cannot be read or has none.
    pub(crate) async fn is_on(self, client: &Client, path: &Path) -> Option<bool> {
        let head = GetOptions::new().with_head(true);
        let object = client.store.get_opts(path, head).await.ok()?;
        Some(object.attributes.get(&KEY)?.as_ref() == self.to_string())
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}
