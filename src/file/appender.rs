//! Appending to a file and committing: every write and sync, in the order that survives a crash.
//!
//! `docs/durability.md` argues each step.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use super::commit::{Commit, CommitId};
use super::device::Device;
use super::extent::Extent;
use super::header::{COMMIT_SLOT, HEADER_BYTES, Header, INTENT_SLOT};
use super::slot::{Head, Slot};
use super::source::{Source, read_vec};
use crate::os::Process;
use crate::{Error, Result};

/// Appended bytes are gathered up to this many for one write.
const WRITE_BYTES: usize = 1 << 18;
/// So many of the last bytes of the file are remembered.
const LAST_BYTES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Health {
    Usable,
    Failed,
    /// A stream has had its one commit.
    Ended,
}

pub(crate) struct Appender {
    device: Box<dyn Device>,
    /// Appended bytes that the device does not have yet, and their offset.
    buffer: Vec<u8>,
    buffer_offset: u64,
    /// The bytes that end at `buffer_offset`.
    last_bytes: Vec<u8>,
    /// The last commit that a reader may have seen; `None` in a new file.
    visible: Option<Head>,
    pub(super) allows_short_commits: bool,
    /// The bytes of the last checkpoint; empty and at the last commit's end if there is none since.
    pub(super) last_checkpoint: Range<u64>,
    /// The size of all checkpoints since the last commit.
    pub(super) checkpoint_bytes: u64,
    state: Health,
    /// A forked child has a copy of the appender, which must leave the file to this process.
    process: Process,
}

impl Appender {
    /// Starts a store in an empty, unpublished file.
    pub(crate) fn create(device: Box<dyn Device>) -> Self {
        Self {
            buffer: match device.is_stream() {
                true => Header::encode(Head::AT_END),
                false => vec![0; HEADER_BYTES as usize],
            },
            device,
            buffer_offset: 0,
            last_bytes: Vec::new(),
            visible: None,
            allows_short_commits: true,
            last_checkpoint: HEADER_BYTES..HEADER_BYTES,
            checkpoint_bytes: 0,
            state: Health::Usable,
            process: Process::current(),
        }
    }

    /// Goes on from a store's last commit, and clears away what an interrupted one left.
    pub(super) fn resume(mut device: Box<dyn Device>, commit: &Commit) -> Result<Self> {
        // The commit slot must be durable before the intent slot is touched. It may be torn, or
        // written by a process that was killed before its sync, or whose sync failed.
        let slot = Slot::encode(commit.head);
        device.write_all_at(&slot, COMMIT_SLOT)?;
        device.sync()?;
        let end = commit.head.end();
        if commit.header.slot(INTENT_SLOT) != Slot::Valid(commit.head) {
            device.write_all_at(&slot, INTENT_SLOT)?;
            device.sync()?;
        }
        let mut appender = Self {
            last_bytes: read_vec(&*device, end - LAST_BYTES as u64, LAST_BYTES)?,
            device,
            buffer: Vec::new(),
            buffer_offset: end,
            visible: Some(commit.head),
            allows_short_commits: commit.header.allows_short_commits(),
            last_checkpoint: end..end,
            checkpoint_bytes: 0,
            state: Health::Usable,
            process: Process::current(),
        };
        if commit.file_bytes > end {
            appender.cut_at(end);
        }
        Ok(appender)
    }

    /// For reading what is committed.
    pub(crate) fn source(&self) -> &dyn Source {
        &*self.device
    }

    /// The same for a reader to hold, with all that was [flushed](Self::flush); `None` for a stream.
    pub(crate) fn shared_source(&self) -> Option<Arc<dyn Source>> {
        self.device.shared_source()
    }

    /// Writes what is appended to a file, so that it can be read. That makes nothing durable.
    pub(crate) fn flush(&mut self) -> Result<()> {
        match self.buffer.is_empty() || self.is_stream() {
            true => Ok(()),
            false => self.or_fail(Self::write_buffer),
        }
    }

    #[inline]
    pub(crate) fn check_usable(&self) -> Result<()> {
        if self.process.in_forked_child() {
            return Err(Error::Forked);
        }
        match self.state {
            Health::Usable => Ok(()),
            Health::Failed => Err(Error::WriterFailed),
            Health::Ended => Err(Error::InvalidArgument(
                "a stream or an object takes only one commit; write the rest to another store, and merge the two",
            )),
        }
    }

    pub(crate) fn is_stream(&self) -> bool {
        self.device.is_stream()
    }

    /// Whether it wrote to a stream, and has committed.
    pub(crate) fn has_ended(&self) -> bool {
        self.state == Health::Ended
    }

    /// The last commit; `None` in a new file.
    pub(crate) fn commit_id(&self) -> Option<CommitId> {
        self.visible.map(CommitId)
    }

    /// Where the last commit ends, or else the header.
    pub(crate) fn committed_end(&self) -> u64 {
        self.visible.map_or(HEADER_BYTES, Head::end)
    }

    /// Runs `work`, and refuses all further work if it fails or panics: what reached the disk is not
    /// known, and a batch may be missing.
    pub(crate) fn or_fail<R>(&mut self, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        self.check_usable()?;
        if !self.process.is_current() {
            return Err(Error::Forked);
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(self)));
        if !matches!(outcome, Ok(Ok(_))) {
            self.state = Health::Failed;
        }
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }

    /// Refuses all further work, as after a failed write.
    pub(crate) fn stop(&mut self) {
        self.state = Health::Failed;
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<Extent> {
        let extent = Extent::of(bytes, self.end());
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= WRITE_BYTES {
            self.or_fail(Self::write_buffer)?;
        }
        Ok(extent)
    }

    /// Appends `catalog`, and makes it and all before it durable and visible.
    pub(super) fn commit(&mut self, catalog: &[u8], is_short: bool) -> Result<Head> {
        self.or_fail(|this| {
            let catalog = this.append(catalog)?;
            let head = Head { catalog, is_short };
            let slot = Slot::encode(head);
            this.buffer.extend(head.trailer());
            this.write_buffer()?;
            (this.last_checkpoint, this.checkpoint_bytes) = (head.end()..head.end(), 0);
            if this.device.is_stream() {
                this.device.publish()?;
                (this.visible, this.state) = (Some(head), Health::Ended);
            } else if this.visible.is_none() {
                this.device.write_all_at(&Header::encode(head), 0)?;
                this.device.sync()?;
                this.visible = Some(head);
                this.device.publish()?;
            } else {
                this.device.write_all_at(&slot, INTENT_SLOT)?;
                this.device.sync()?;
                this.check_file()?;
                this.visible = Some(head);
                // Even a write that fails may tear the slot, and a torn slot makes the commit hold.
                (this.device.write_all_at(&slot, COMMIT_SLOT))
                    .and_then(|()| this.device.sync())
                    .and_then(|()| this.check_file())
                    .map_err(|error| {
                        Error::in_doubt(error, "the commit may or may not be in the store")
                    })?;
            }
            Ok(head)
        })
    }

    pub(crate) fn end(&self) -> u64 {
        self.buffer_offset + self.buffer.len() as u64
    }

    fn write_buffer(&mut self) -> Result<()> {
        self.check_file()?;
        self.device.write_all_at(&self.buffer, self.buffer_offset)?;
        self.buffer_offset = self.end();
        self.last_bytes = self.buffer[self.buffer.len().saturating_sub(LAST_BYTES)..].to_vec();
        self.buffer.clear();
        Ok(())
    }

    /// The lock does not keep out programs such as `mv`, `cp` and `rsync`. After one of them, a commit
    /// would be lost, or would damage the store that has taken this one's place.
    pub(crate) fn check_file(&self) -> io::Result<()> {
        if self.device.has_its_name()? && self.has_our_bytes()? {
            return Ok(());
        }
        Err(io::Error::new(
            ErrorKind::StaleNetworkFileHandle,
            "another program has moved, deleted, replaced or overwritten the store since the writer opened it",
        ))
    }

    /// Whether the commit slot and the last bytes are as we left them. Nobody else knows a draft.
    fn has_our_bytes(&self) -> io::Result<bool> {
        let Some(head) = self.visible else {
            return Ok(true);
        };
        let has = |bytes: &[u8], offset| match read_vec(&*self.device, offset, bytes.len()) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(false),
            found => Ok::<_, io::Error>(found? == bytes),
        };
        let last_offset = self.buffer_offset - self.last_bytes.len() as u64;
        Ok(has(&Slot::encode(head), COMMIT_SLOT)? && has(&self.last_bytes, last_offset)?)
    }

    /// Gives back the space after a commit. If that fails, the bytes stay, unread, until they are
    /// written over.
    fn cut_at(&mut self, end: u64) {
        let _ = self.device.truncate(end);
    }
}

/// Leaves the file as its last commit did, as far as the disk allows. Safety does not rest on this.
impl Drop for Appender {
    fn drop(&mut self) {
        let Some(head) = self.visible.filter(|_| self.process.is_current()) else {
            return;
        };
        let (end, has_failed) = (head.end(), self.state == Health::Failed);
        if (has_failed || self.buffer_offset > end) && self.has_our_bytes().unwrap_or(false) {
            if has_failed && self.end() > end {
                let _ = self.device.write_all_at(&Slot::encode(head), INTENT_SLOT);
            }
            self.cut_at(end);
        }
    }
}
