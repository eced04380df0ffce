//! What the Python package needs beyond the public interface. **It is no part of that**, and any
//! release may change it.

use std::path::Path;

use crate::block::{self, Settings};
use crate::file::remote::{self, folder};
use crate::{Integer, Result, Store, Writer, WriterOptions, os};

/// Whether a store at `path` would be an object, and not a file.
pub fn is_url(path: &Path) -> bool {
    os::as_url(path).is_some()
}

/// `text` without the user, the password and the query of any URL in it.
pub fn without_secrets(text: &str) -> String {
    os::without_secrets(text)
}

/// Has `writer` start the entry `name` with the dictionaries that it ends with in `sample`, so that
/// a merge of such stores needs each only once. One that cannot be read is left out.
pub fn adopt_dictionaries(writer: &mut Writer, sample: &Store, name: &str) -> Result<()> {
    writer.adopt_dictionaries(sample, name)
}

/// Has this thread call `check` while it waits for an upload's parts, and returns the function that it
/// replaces. If `check` unwinds, the upload is given up and its parts are removed.
pub fn set_upload_check(check: fn()) -> fn() {
    remote::set_upload_check(check)
}

/// Whether a writer would try to learn a dictionary for a sequence that starts with `values`.
pub fn is_text<T: Integer>(values: &[T]) -> bool {
    let keys = Vec::from_iter(values.iter().map(|value| value.to_key()));
    block::advise(&keys, None, &Settings::default(), &[], true).wants_new
}

/// Creates an empty file that is open to the same users as `model`, as is a store that replaces it.
pub fn create_placeholder(path: &Path, model: &Path) -> Result<()> {
    Ok(os::create_placeholder(path, model)?)
}

/// The names and values of the credentials that requests to `url` would have, from `options` or from
/// the environment. With none, they would have the machine's identity.
pub fn credentials(url: &str, options: &WriterOptions) -> Result<Vec<(String, String)>> {
    Ok(remote::credentials(url, &options.remote)?)
}

/// The names of all objects below `url`, each without the `url` and the slash that it starts with.
pub fn list_folder(url: &str, options: &WriterOptions) -> Result<Vec<String>> {
    Ok(folder::list(url, &options.remote)?)
}

/// Deletes the objects that [`list_folder`] names.
pub fn delete_folder(url: &str, options: &WriterOptions) -> Result<()> {
    Ok(folder::delete(url, &options.remote)?)
}
