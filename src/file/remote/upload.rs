//! Uploading a store while it is written.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::{io, mem};

use object_store::{MultipartUpload, ObjectStoreExt, PutMode};

use super::client::{Client, Service};
use super::errors::{status_of, translate};
use super::options::RemoteOptions;
use super::runtime::{self, Task};
use crate::file::stream::Outlet;
use crate::os::Process;
use crate::{Error, Result};

/// Parts start at this size, and double after so many, since S3 takes only 10,000 of them.
const FIRST_PART_BYTES: usize = 8 << 20;
const PARTS_A_DOUBLING: usize = 1_000;
const MAX_PARTS_IN_FLIGHT: usize = 4;
/// Those parts share a link that may be slow, and one that times out fails the upload.
const TIMEOUT: &str = "10m";

pub(super) struct Upload {
    /// `None` only while it is dropped. The mutex only makes it `Sync`.
    state: Option<Mutex<State>>,
    process: Process,
}

struct State {
    client: Client,
    may_replace: bool,
    /// The bytes that are not in a part yet.
    buffer: Vec<u8>,
    /// `None` before the first part, and once it is complete.
    multipart: Option<Box<dyn MultipartUpload>>,
    part_count: usize,
    in_flight: VecDeque<Task<object_store::Result<()>>>,
}

impl Upload {
    pub(super) fn start(url: &str, options: &RemoteOptions, may_replace: bool) -> Result<Self> {
        if Service::of(url) == Service::Http {
            return Err(Error::InvalidArgument(
                "an http(s) URL can only be read; write to s3://, gs://, az:// or a file",
            ));
        }
        let state = State {
            client: Client::new(url, options, TIMEOUT)?,
            may_replace,
            buffer: Vec::new(),
            multipart: None,
            part_count: 0,
            in_flight: VecDeque::new(),
        };
        state.check_vacant()?;
        Ok(Self {
            state: Some(Mutex::new(state)),
            process: Process::current(),
        })
    }

    fn state(&mut self) -> &mut State {
        let state = self.state.as_mut().expect("it is not being dropped");
        state.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn check_vacant(&self) -> Result<()> {
        if self.may_replace {
            return Ok(());
        }
        let client = self.client.clone();
        match runtime::run(async move { client.store.head(&client.path).await })? {
            Ok(_) => Err(Error::AlreadyExists),
            Err(object_store::Error::NotFound { .. }) => Ok(()),
            Err(error) => Err(translate(error).into()),
        }
    }

    /// A service that wants all parts of one size, as R2 does, thus takes stores of up to 8 GB.
    fn part_bytes(&self) -> usize {
        FIRST_PART_BYTES << (self.part_count / PARTS_A_DOUBLING).min(7)
    }

    fn send_part(&mut self) -> io::Result<()> {
        self.wait_until(MAX_PARTS_IN_FLIGHT - 1)?;
        let multipart = match self.multipart.take() {
            Some(multipart) => multipart,
            None => {
                let client = self.client.clone();
                runtime::run(async move { client.store.put_multipart(&client.path).await })?
                    .map_err(translate)?
            }
        };
        let part = (self.multipart.insert(multipart)).put_part(mem::take(&mut self.buffer).into());
        self.in_flight.push_back(Task::start(part)?);
        self.part_count += 1;
        Ok(())
    }

    /// Waits until at most so many `parts` are in flight.
    fn wait_until(&mut self, parts: usize) -> io::Result<()> {
        while self.in_flight.len() > parts
            && let Some(oldest) = self.in_flight.pop_front()
        {
            oldest.wait()?.map_err(translate)?;
        }
        Ok(())
    }

    /// Sends the request that makes the object appear.
    fn publish(&mut self) -> io::Result<object_store::Result<()>> {
        let Some(mut multipart) = self.multipart.take() else {
            let (client, bytes) = (self.client.clone(), mem::take(&mut self.buffer));
            let mode = if self.may_replace {
                PutMode::Overwrite
            } else {
                PutMode::Create
            };
            return runtime::run(async move {
                let put = client
                    .store
                    .put_opts(&client.path, bytes.into(), mode.into());
                put.await.map(drop)
            });
        };
        let (outcome, multipart) =
            runtime::run(async move { (multipart.complete().await, multipart) })?;
        self.multipart = outcome.is_err().then_some(multipart);
        Ok(outcome.map(drop))
    }
}

impl Outlet for Upload {
    fn send(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let state = self.state();
        loop {
            let (now, later) =
                bytes.split_at(bytes.len().min(state.part_bytes() - state.buffer.len()));
            state.buffer.extend_from_slice(now);
            if later.is_empty() {
                return Ok(());
            }
            state.send_part()?;
            bytes = later;
        }
    }

    fn finish(&mut self) -> Result<()> {
        const DOUBT: &str = "the object may or may not have been written";
        let state = self.state();
        if state.multipart.is_some() {
            state.send_part()?;
            state.wait_until(0)?;
            // The crate cannot make an upload in parts depend on the name being free.
            state.check_vacant()?;
        }
        match state
            .publish()
            .map_err(|error| Error::in_doubt(error, DOUBT))?
        {
            Ok(()) => Ok(()),
            // An attempt whose reply was lost may itself be why the next one was turned down.
            Err(error) if error.to_string().contains(" retries, ") => {
                Err(Error::in_doubt(translate(error), DOUBT))
            }
            Err(object_store::Error::AlreadyExists { .. }) => Err(Error::AlreadyExists),
            Err(error) if matches!(status_of(&error), Some(400..500)) => {
                Err(translate(error).into())
            }
            Err(error) => Err(Error::in_doubt(translate(error), DOUBT)),
        }
    }
}

/// Frees the parts of an upload that was not completed, which the service would else keep and bill.
impl Drop for Upload {
    fn drop(&mut self) {
        if !self.process.is_current() {
            // The connections and the upload are the parent's.
            return mem::forget(self.state.take());
        }
        let state = self.state();
        // A part that arrived after the abort would stay.
        state.in_flight.drain(..).for_each(|part| drop(part.wait()));
        if let Some(mut multipart) = state.multipart.take() {
            let _ = runtime::run(async move { multipart.abort().await });
        }
    }
}
