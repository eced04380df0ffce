//! Uploading a store while it is written.

use std::sync::{Mutex, PoisonError};
use std::{io, mem};

use object_store::{ObjectStoreExt, PutMode, PutOptions};

use super::address::Service;
use super::client::Client;
use super::errors::{Cause, Failure, status_of, translate};
use super::interrupts::Interrupts;
use super::mark::Mark;
use super::multipart::Multipart;
use super::options::RemoteOptions;
use super::runtime;
use crate::file::stream::Outlet;
use crate::os::Process;
use crate::{Error, Result};

/// Parts start at this size, and double after so many, since S3 takes only 10,000 of them.
const FIRST_PART_BYTES: usize = 8 << 20;
const PARTS_A_DOUBLING: usize = 1_000;
/// Several parts share a link that may be slow.
const TIMEOUT: &str = "10m";
const DOUBT: &str = "the object may or may not have been written";

pub(super) struct Upload {
    /// `None` only while it is dropped. The mutex only makes it `Sync`.
    state: Option<Mutex<State>>,
    process: Process,
}

struct State {
    client: Client,
    may_replace: bool,
    mark: Mark,
    interrupts: Option<Interrupts>,
    /// The bytes that are not in a part yet.
    buffer: Vec<u8>,
    /// `None` before the first part, and once the upload has ended.
    multipart: Option<Multipart>,
    part_count: usize,
}

impl Upload {
    pub(super) fn start(
        url: &str,
        options: &RemoteOptions,
        may_replace: bool,
        interrupts: Option<Interrupts>,
    ) -> Result<Self> {
        if Service::of(url) == Service::Http {
            return Err(Error::InvalidArgument(
                "an http(s) URL can only be read; write to s3://, gs://, az:// or a file",
            ));
        }
        let state = State {
            client: Client::new(url, options, TIMEOUT)?,
            may_replace,
            mark: Mark::new(),
            interrupts,
            buffer: Vec::new(),
            multipart: None,
            part_count: 0,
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
    /// Fails if the name can be seen to be taken. What decides is the condition on the last request.
    fn check_vacant(&self) -> Result<()> {
        if self.may_replace {
            return Ok(());
        }
        let client = self.client.clone();
        match runtime::run_checked(async move { client.store.head(&client.path).await })? {
            Ok(_) => Err(Error::AlreadyExists),
            // S3 answers 403 for a missing object unless the caller may list the bucket.
            Err(error) if matches!(status_of(&error), Some(403 | 404)) => Ok(()),
            Err(error) => Err(translate(error).into()),
        }
    }

    /// A service that wants all parts of one size, as R2 does, thus takes stores of up to 8 GB.
    fn part_bytes(&self) -> usize {
        FIRST_PART_BYTES << (self.part_count / PARTS_A_DOUBLING).min(7)
    }

    /// Sends the buffer as a part. The caller puts the upload back, so one that fails is discarded at once.
    fn send_part(&mut self) -> io::Result<Multipart> {
        let multipart = match self.multipart.take() {
            Some(multipart) => multipart,
            None if self.part_count > 0 => return Err(io::Error::other("the upload has ended")),
            None => Multipart::new(
                self.client.clone(),
                self.may_replace,
                self.mark,
                self.interrupts,
            )?,
        };
        self.part_count += 1;
        multipart.send(mem::take(&mut self.buffer))?;
        Ok(multipart)
    }

    fn put_whole(&mut self) -> Result<()> {
        let (client, bytes) = (self.client.clone(), mem::take(&mut self.buffer));
        let options = PutOptions {
            mode: match self.may_replace {
                true => PutMode::Overwrite,
                false => PutMode::Create,
            },
            attributes: self.mark.attributes(),
            ..PutOptions::default()
        };
        self.publish(async move {
            let put = client.store.put_opts(&client.path, bytes.into(), options);
            Ok(put.await.map(drop))
        })
    }

    /// Runs `request`, which makes the object appear, and finds out what became of it.
    fn publish(
        &self,
        request: impl Future<Output = io::Result<object_store::Result<()>>> + Send + 'static,
    ) -> Result<()> {
        let in_doubt = |error| Error::in_doubt(error, DOUBT);
        let Err(error) = runtime::run(request).map_err(in_doubt)?? else {
            return Ok(());
        };
        let failure = Failure::of(&error);
        let is_taken =
            !self.may_replace && failure.is_some_and(|failure| says_taken(&failure.cause));
        let was_not_sent = matches!(error, object_store::Error::NotImplemented { .. });
        if was_not_sent || failure.is_some_and(|failure| !failure.may_have_worked) {
            return Err(match is_taken {
                true => Error::AlreadyExists,
                false => translate(error).into(),
            });
        }
        // An attempt whose reply was lost may have worked, and be why the next one was refused.
        let (client, mark) = (self.client.clone(), self.mark);
        match runtime::run(async move { mark.is_on(&client, &client.path).await }) {
            Ok(Some(true)) => Ok(()),
            Ok(Some(false)) if is_taken => Err(Error::AlreadyExists),
            _ => Err(in_doubt(translate(error))),
        }
    }
}

/// Whether a request that must not replace an object was refused because there is one.
fn says_taken(cause: &Cause) -> bool {
    match cause {
        Cause::Status(409, Some(code)) => code == "BlobAlreadyExists",
        cause => matches!(cause, Cause::Status(304 | 412, _)),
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
            state.multipart = Some(state.send_part()?);
            bytes = later;
        }
    }

    fn finish(&mut self) -> Result<()> {
        let state = self.state();
        if state.part_count == 0 {
            return state.put_whole();
        }
        let multipart = state.send_part()?;
        multipart.flush()?;
        // Some imitations of S3 ignore the condition.
        state.check_vacant()?;
        state.publish(multipart.complete())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if !self.process.is_current() {
            // The connections and the upload are the parent's.
            mem::forget(self.state.take());
        }
    }
}
