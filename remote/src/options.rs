//! The settings that a caller gives for reaching objects.

use std::fmt;

/// Settings that win over those of the environment. Their values may be secrets, and are never shown.
#[derive(Clone, Default)]
pub struct RemoteOptions(pub(crate) Vec<(String, String)>);

impl RemoteOptions {
    /// No settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a configuration key of the `object_store` crate, such as `endpoint`, `region`, `access_key_id` or
    /// `timeout`. Using a URL fails if its service has no such key. Keys other than these four follow that crate's releases.
    #[must_use]
    pub fn set(mut self, key: &str, value: &str) -> Self {
        self.0.push((key.to_ascii_lowercase(), value.to_owned()));
        self
    }
}

impl<K: AsRef<str>, V: AsRef<str>> FromIterator<(K, V)> for RemoteOptions {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(settings: I) -> Self {
        (settings.into_iter()).fold(Self::new(), |options, (key, value)| {
            options.set(key.as_ref(), value.as_ref())
        })
    }
}

impl fmt::Debug for RemoteOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.0.iter().map(|(key, _)| key);
        formatter.debug_list().entries(keys).finish()
    }
}
