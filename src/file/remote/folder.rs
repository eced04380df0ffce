//! The objects whose keys start with one prefix and a slash, such as the shards of a job.

use std::io;

use futures_util::{StreamExt, TryStreamExt};
use object_store::path::Path;

use super::client::Client;
use super::errors::{status_of, translate};
use super::options::RemoteOptions;
use super::runtime;

const TIMEOUT: &str = "30s";

pub(crate) fn list(url: &str, options: &RemoteOptions) -> io::Result<Vec<String>> {
    let client = Client::new(url, options, TIMEOUT)?;
    let prefix = format!("{}/", client.path);
    let name = |path: &Path| Some(path.as_ref().strip_prefix(&prefix)?.to_owned());
    Ok(paths(&client)?.iter().filter_map(name).collect())
}

pub(crate) fn delete(url: &str, options: &RemoteOptions) -> io::Result<()> {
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
