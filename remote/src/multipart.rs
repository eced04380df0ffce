//! An upload in parts, which is completed or leaves nothing behind.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, select};
use huffstore::os::InterruptDelay;
use object_store::path::Path;
use object_store::{MultipartUpload, ObjectStoreExt, PutMultipartOptions};
use tokio::sync::Mutex;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::address::Service;
use crate::client::Client;
use crate::condition::if_vacant;
use crate::errors::translate;
use crate::mark::Mark;
use crate::runtime::{self, Task};

const MAX_PARTS_IN_FLIGHT: usize = 4;
/// How long an upload that is given up waits for its parts, since one that arrived later would stay.
const LAST_PARTS_TIME: Duration = Duration::from_secs(2);
/// How long removing an upload may take in all. The service may be down, or the user waiting.
const DISCARD_TIME: Duration = Duration::from_secs(15);

/// Dropping this frees the parts, which the service would else keep and bill.
pub(crate) struct Multipart {
    state: Arc<Mutex<State>>,
    /// The task that discards the upload at a signal, and the delay that gives it the time.
    _on_interrupt: Option<(Task<()>, InterruptDelay)>,
}

struct State {
    client: Client,
    may_replace: bool,
    mark: Mark,
    /// Google takes no condition on an upload in parts, but takes one on a copy. So an upload there
    /// that must not replace an object goes to this name first.
    draft: Option<Path>,
    /// `None` before the first part, and once it is completed or discarded.
    upload: Option<Box<dyn MultipartUpload>>,
    in_flight: JoinSet<object_store::Result<()>>,
    /// Whether an object may be at `draft`.
    has_draft: bool,
}

impl Multipart {
    /// This sends no request.
    pub(crate) fn new(client: Client, may_replace: bool, mark: Mark) -> io::Result<Self> {
        let draft = (client.service == Service::Google && !may_replace)
            .then(|| {
                Path::parse(format!("{}.huffstore-{mark}", client.path)).map_err(io::Error::other)
            })
            .transpose()?;
        let state = Arc::new(Mutex::new(State {
            client,
            may_replace,
            mark,
            draft,
            upload: None,
            in_flight: JoinSet::new(),
            has_draft: false,
        }));
        let watch = || {
            let state = state.clone();
            let task = Task::start(async move {
                interruption().await;
                discard(&state).await;
                InterruptDelay::end_if_pending();
            });
            task.map(|task| (task, InterruptDelay::start()))
        };
        let _on_interrupt = InterruptDelay::is_needed().then(watch).transpose()?;
        Ok(Self {
            state,
            _on_interrupt,
        })
    }

    /// Starts to send `part`, once there is room for it.
    pub(crate) fn send(&self, part: Vec<u8>) -> io::Result<()> {
        let state = self.state.clone();
        runtime::run_checked(async move { state.lock().await.send(part).await })?
    }

    /// Waits until all parts have arrived.
    pub(crate) fn flush(&self) -> io::Result<()> {
        let state = self.state.clone();
        runtime::run_checked(async move { state.lock().await.wait_until(0).await })?
    }

    /// Makes the object appear. The outer error is of a step before the one that could have done so.
    pub(crate) fn complete(
        &self,
    ) -> impl Future<Output = io::Result<object_store::Result<()>>> + use<> {
        let state = self.state.clone();
        async move { state.lock().await.complete().await }
    }
}

impl Drop for Multipart {
    fn drop(&mut self) {
        let state = self.state.clone();
        let _ = runtime::run(async move { discard(&state).await });
    }
}

async fn discard(state: &Mutex<State>) {
    let _ = timeout(DISCARD_TIME, async { state.lock().await.discard().await }).await;
}

/// The kind is not `Interrupted`, which would ask the caller to try again.
fn interrupted() -> io::Error {
    io::Error::other("the upload was interrupted")
}

/// The same Ctrl-C may have ended the program that gives the input, so nothing may be published after it.
fn check_not_interrupted() -> io::Result<()> {
    match InterruptDelay::is_pending() {
        true => Err(interrupted()),
        false => Ok(()),
    }
}

/// Returns once a signal has come. Its handler can neither make a request nor wake a task.
async fn interruption() {
    while !InterruptDelay::is_pending() {
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
}

impl State {
    async fn send(&mut self, part: Vec<u8>) -> io::Result<()> {
        self.wait_until(MAX_PARTS_IN_FLIGHT - 1).await?;
        let upload = match self.upload.take() {
            Some(upload) => upload,
            None => {
                let path = self.draft.as_ref().unwrap_or(&self.client.path);
                let options = PutMultipartOptions::from(self.mark.attributes());
                (self.client.store.put_multipart_opts(path, options).await).map_err(translate)?
            }
        };
        self.in_flight
            .spawn(self.upload.insert(upload).put_part(part.into()));
        Ok(())
    }

    /// Waits until at most so many `parts` are in flight, or a signal comes.
    async fn wait_until(&mut self, parts: usize) -> io::Result<()> {
        while self.in_flight.len() > parts {
            match select(pin!(self.in_flight.join_next()), pin!(interruption())).await {
                Either::Left((Some(Ok(sent)), _)) => sent.map_err(translate)?,
                Either::Left(_) => return Err(runtime::gave_up()),
                Either::Right(_) => break,
            }
        }
        check_not_interrupted()
    }

    async fn complete(&mut self) -> io::Result<object_store::Result<()>> {
        check_not_interrupted()?;
        let upload = self.upload.as_mut().ok_or_else(interrupted)?;
        self.has_draft = self.draft.is_some();
        let completed = match self.may_replace || self.has_draft {
            true => upload.complete().await,
            false => if_vacant(self.client.azure_credentials.clone(), upload.complete()).await,
        };
        if completed.is_ok() {
            self.upload = None;
        }
        let Some(draft) = &self.draft else {
            return Ok(completed.map(drop));
        };
        if let Err(error) = completed
            && self.mark.is_on(&self.client, draft).await != Some(true)
        {
            return Err(translate(error));
        }
        check_not_interrupted()?;
        Ok((self
            .client
            .store
            .copy_if_not_exists(draft, &self.client.path))
        .await)
    }

    async fn discard(&mut self) {
        let all_parts = async { while self.in_flight.join_next().await.is_some() {} };
        let _ = timeout(LAST_PARTS_TIME, all_parts).await;
        self.in_flight.shutdown().await;
        if let Some(mut upload) = self.upload.take() {
            let _ = upload.abort().await;
        }
        if let Some(draft) = self.draft.as_ref().filter(|_| self.has_draft) {
            let _ = self.client.store.delete(draft).await;
        }
    }
}
