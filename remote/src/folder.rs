//! The objects whose keys start with one prefix and a slash, such as the shards of a job.

use std::io;

use futures_util::{StreamExt, TryStreamExt};
use object_store::path::Path;

use crate::client::Client;
use crate::errors::{status_of, translate};
use crate::options::RemoteOptions;
use crate::runtime;

const TIMEOUT: &str = "30s";

/// The names of all objects below `url`, each without the `url` and the slash that it starts with.
pub fn list_folder(url: &str, options: &RemoteOptions) -> io::Result<Vec<String>> {
    let client = Client::new(url, options, TIMEOUT)?;
    let prefix = format!("{}/", client.path);
    let name = |path: &Path| Some(path.as_ref().strip_prefix(&prefix)?.to_owned());
    Ok(paths(&client)?.iter().filter_map(name).collect())
}

/// Deletes the objects that [`list_folder`] names.
pub fn delete_folder(url: &str, options: &RemoteOptions) -> io::Result<()> {
    let client = Client::new(url, options, TIMEOUT)?;
    let paths = futures_util::stream::iter(paths(&client)?).map(Ok);
    let deleted = runtime::run(
        client
            .store
            .delete_stream(paths.boxed())
            .collect::<Vec<_>>(),
    )?;
    deleted.into_iter().try_for_each(|outcome| match outcome {
        // Someone else may be clearing the same folder.
        Ok(_) | Err(object_store::Error::NotFound { .. }) => Ok(()),
        Err(error) if status_of(&error) == Some(404) => Ok(()),
        Err(error) => Err(translate(error)),
    })
}

fn paths(client: &Client) -> io::Result<Vec<Path>> {
    let objects = client.store.list(Some(&client.path));
    runtime::run(objects.map_ok(|object| object.location).try_collect())?.map_err(translate)
}
