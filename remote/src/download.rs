//! Reading one version of an object.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use huffstore::Source;
use huffstore::os::PerProcess;
use object_store::{GetOptions, ObjectMeta};
use once_cell::race::OnceBox;

use crate::client::Client;
use crate::errors::{replaced, short_reply, status_of, translate};
use crate::options::RemoteOptions;
use crate::runtime;

/// So much of each end is kept. That is all that opening reads, and mostly the top of each index.
const KEPT_BYTES: u64 = 64 << 10;
/// A request takes about as long as receiving this much.
const GAP_BYTES: u64 = 512 << 10;
/// The last commit's trailer lies in so many of the last bytes.
const COMPARED_BYTES: usize = 64;

const TIMEOUT: &str = "30s";
const NOT_SATISFIABLE: u16 = 416;

pub(crate) struct Download {
    url: String,
    options: RemoteOptions,
    /// A forked child must not use its parent's connections.
    client: PerProcess<OnceBox<Client>>,
    /// What the first reply said of the object; `None` if it is empty.
    version: Option<ObjectMeta>,
    start: Vec<u8>,
    end: Vec<u8>,
    has_read_middle: AtomicBool,
}

impl Download {
    pub(crate) fn open(url: &str, options: &RemoteOptions) -> io::Result<Self> {
        let mut object = Self {
            url: url.to_owned(),
            options: options.clone(),
            client: PerProcess::new(OnceBox::new()),
            version: None,
            start: Vec::new(),
            end: Vec::new(),
            has_read_middle: AtomicBool::new(false),
        };
        // A signed URL allows only GET, so that also gives the size.
        let (version, start) = match object.get(0..KEPT_BYTES)? {
            Err(error) if status_of(&error) == Some(NOT_SATISFIABLE) => return Ok(object),
            reply => reply.map_err(translate)?,
        };
        let size = version.size;
        if start.len() as u64 != size.min(KEPT_BYTES) {
            return Err(short_reply());
        }
        object.version = Some(version);
        object.end = match size > KEPT_BYTES {
            true => object.read(size - KEPT_BYTES..size)?,
            false => start.clone(),
        };
        object.start = start;
        Ok(object)
    }

    fn len(&self) -> u64 {
        self.version.as_ref().map_or(0, |version| version.size)
    }

    /// An ETag that changes with any byte. A server never lets a weak one match.
    fn strong_tag(&self) -> Option<&String> {
        let tag = self.version.as_ref()?.e_tag.as_ref();
        tag.filter(|tag| !tag.starts_with("W/"))
    }

    /// One request. The reply may be shorter than `range`, but not longer.
    fn get(&self, range: Range<u64>) -> io::Result<object_store::Result<(ObjectMeta, Vec<u8>)>> {
        let connect = || Client::new(&self.url, &self.options, TIMEOUT).map(Box::new);
        let client = (self.client.get(OnceBox::new))
            .get_or_try_init(connect)?
            .clone();
        let options = GetOptions {
            if_match: self.strong_tag().cloned(),
            range: Some(range.into()),
            ..GetOptions::default()
        };
        runtime::run(async move {
            let reply = client.store.get_opts(&client.path, options).await?;
            Ok((reply.meta.clone(), reply.bytes().await?.into()))
        })
    }

    /// Exactly `range`, of the version that was opened.
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let (version, bytes) =
            self.get(range.clone())?
                .map_err(|error| match status_of(&error) {
                    Some(404 | 410 | 412 | NOT_SATISFIABLE) => replaced(),
                    _ => translate(error),
                })?;
        // A server may ignore the condition. Mirrors of one file may differ in its time, but not in its ETag.
        let is_same = self.version.as_ref().is_some_and(|opened| {
            (opened.size, &opened.e_tag) == (version.size, &version.e_tag)
                && (opened.e_tag.is_some() || opened.last_modified == version.last_modified)
        });
        match (is_same, bytes.len() as u64 == range.end - range.start) {
            (false, _) => Err(replaced()),
            (true, false) => Err(short_reply()),
            (true, true) => Ok(bytes),
        }
    }
}

impl Source for Download {
    /// Without a strong ETag, a replacement of the same size first shows as a wrong checksum. The
    /// store asks this then, and the object's last bytes tell.
    fn size(&self) -> io::Result<u64> {
        if self.strong_tag().is_none()
            && self.has_read_middle.load(Relaxed)
            && let Some(last) = self.end.last_chunk::<COMPARED_BYTES>()
            && self.read(self.len() - COMPARED_BYTES as u64..self.len())? != last
        {
            return Err(replaced());
        }
        Ok(self.len())
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let end = offset.saturating_add(buffer.len() as u64);
        if end > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let end_start = self.len() - self.end.len() as u64;
        let kept = if end <= self.start.len() as u64 {
            Some(&self.start[offset as usize..end as usize])
        } else {
            (offset.checked_sub(end_start)).map(|at| &self.end[at as usize..][..buffer.len()])
        };
        match kept {
            Some(bytes) => buffer.copy_from_slice(bytes),
            None if buffer.is_empty() => {}
            None => {
                self.has_read_middle.store(true, Relaxed);
                buffer.copy_from_slice(&self.read(offset..end)?);
            }
        }
        Ok(())
    }

    fn gap_bytes(&self) -> u64 {
        GAP_BYTES
    }
}
