//! The settings that a caller gives for reaching objects.

use std::fmt;

/// Keys and values, of which later ones win. The values may be secrets.
#[derive(Clone, Default)]
pub(crate) struct RemoteOptions(pub(super) Vec<(String, String)>);

impl RemoteOptions {
    pub(crate) fn set(&mut self, key: &str, value: &str) {
        self.0.push((key.to_ascii_lowercase(), value.to_owned()));
    }
}

impl fmt::Debug for RemoteOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.0.iter().map(|(key, _)| key);
        formatter.debug_list().entries(keys).finish()
    }
}
