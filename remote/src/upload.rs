//! Uploading a store while it is written.

use std::{io, mem};

use huffstore::{Error, Result, Sink};
use object_store::{ObjectStoreExt, PutMode, PutOptions};

use crate::address::Service;
use crate::client::Client;
use crate::errors::{Cause, Failure, status_of, translate};
use crate::mark::Mark;
use crate::multipart::Multipart;
use crate::options::RemoteOptions;
use crate::runtime;

/// Parts start at this size, and double after so many, since S3 takes only 10,000 of them.
const FIRST_PART_BYTES: usize = 8 << 20;
const PARTS_A_DOUBLING: usize = 1_000;
/// Several parts share a link that may be slow.
const TIMEOUT: &str = "10m";
const DOUBT: &str = "the object may or may not have been written";

pub(crate) struct Upload {
    client: Client,
    may_replace: bool,
    mark: Mark,
    /// The bytes that are not in a part yet.
    buffer: Vec<u8>,
    /// `None` before the first part, and once the upload has ended.
    multipart: Option<Multipart>,
    part_count: usize,
}

impl Upload {
    pub(crate) fn start(url: &str, options: &RemoteOptions, may_replace: bool) -> Result<Self> {
        if Service::of(url) == Service::Http {
            return Err(Error::InvalidArgument(
                "an http(s) URL can only be read; write to s3://, gs://, az:// or a file",
            ));
        }
        let upload = Self {
            client: Client::new(url, options, TIMEOUT)?,
            may_replace,
            mark: Mark::new(),
            buffer: Vec::new(),
            multipart: None,
            part_count: 0,
        };
        upload.check_vacant()?;
        Ok(upload)
    }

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
            None => Multipart::new(self.client.clone(), self.may_replace, self.mark)?,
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
        self.make_visible(async move {
            let put = client.store.put_opts(&client.path, bytes.into(), options);
            Ok(put.await.map(drop))
        })
    }

    /// Runs `request`, which makes the object appear, and finds out what became of it.
    fn make_visible(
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

impl Sink for Upload {
    fn write_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        loop {
            let (now, later) =
                bytes.split_at(bytes.len().min(self.part_bytes() - self.buffer.len()));
            self.buffer.extend_from_slice(now);
            if later.is_empty() {
                return Ok(());
            }
            self.multipart = Some(self.send_part()?);
            bytes = later;
        }
    }

    fn publish(&mut self) -> Result<()> {
        if self.part_count == 0 {
            return self.put_whole();
        }
        let multipart = self.send_part()?;
        multipart.flush()?;
        // Some imitations of S3 ignore the condition.
        self.check_vacant()?;
        self.make_visible(multipart.complete())
    }
}
