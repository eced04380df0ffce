//! A disk that keeps only what was synced, and fails on request.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::file::Device;
use crate::testing::Random;
use crate::{Result, Source};

pub(super) const FAILED_READ: &str = "simulated failure of a read";

/// What a writer did to the file.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Event {
    Write {
        offset: usize,
        bytes: Vec<u8>,
    },
    Truncate(usize),
    Sync,
    /// As on Linux: what did not reach the disk stays readable, and no later sync writes it.
    FailedSync,
    Publish,
}

/// How the disk fails at a chosen operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DiskFailure {
    /// That operation fails; a write does so half-way.
    Once,
    /// From then on the file cannot grow.
    Full,
    /// The process dies: nothing more reaches the system, which keeps what it has.
    Killed,
}

#[derive(Default)]
struct DiskState {
    /// The file as reads see it.
    bytes: Vec<u8>,
    published: bool,
    events: Vec<Event>,
    operations: usize,
    failure: Option<(usize, DiskFailure)>,
}

impl DiskState {
    /// Counts an operation, and returns the failure that it meets.
    fn next_failure(&mut self) -> Option<DiskFailure> {
        let operation = self.operations;
        self.operations += 1;
        let (at, failure) = self.failure?;
        (operation == at || operation > at && failure != DiskFailure::Once).then_some(failure)
    }

    fn record(&mut self, event: Event) {
        apply(&mut self.bytes, &event);
        self.events.push(event);
    }
}

/// One file. Clones are handles to the same one.
#[derive(Clone, Default)]
pub(super) struct Disk(Arc<Mutex<DiskState>>);

impl Disk {
    fn state(&self) -> MutexGuard<'_, DiskState> {
        self.0.lock().unwrap()
    }

    /// A disk on which `bytes` are a durable file.
    pub(super) fn holding(bytes: Vec<u8>) -> Self {
        let disk = Self::default();
        let mut state = disk.state();
        for event in [
            Event::Write { offset: 0, bytes },
            Event::Sync,
            Event::Publish,
        ] {
            state.record(event);
        }
        state.published = true;
        drop(state);
        disk
    }

    /// Makes the operation of that number, counted from 0, meet `failure`.
    pub(super) fn fail_at(&self, operation: usize, failure: DiskFailure) {
        self.state().failure = Some((operation, failure));
    }

    pub(super) fn repair(&self) {
        self.state().failure = None;
    }

    /// What a reader would find now; `None` if the file has no name yet.
    pub(super) fn file(&self) -> Option<Vec<u8>> {
        let state = self.state();
        state.published.then(|| state.bytes.clone())
    }

    pub(super) fn events(&self) -> Vec<Event> {
        self.state().events.clone()
    }

    pub(super) fn event_count(&self) -> usize {
        self.state().events.len()
    }

    /// Performs `event`, which needs no space.
    fn perform(&self, event: Event) -> io::Result<()> {
        let mut state = self.state();
        match state.next_failure() {
            None | Some(DiskFailure::Full) => {
                state.published |= event == Event::Publish;
                state.record(event);
                return Ok(());
            }
            Some(DiskFailure::Once) if event == Event::Sync => state.record(Event::FailedSync),
            Some(DiskFailure::Once | DiskFailure::Killed) => {}
        }
        Err(io::Error::other("simulated failure"))
    }
}

impl Source for Disk {
    fn size(&self) -> io::Result<u64> {
        Ok(self.state().bytes.len() as u64)
    }

    fn gap_bytes(&self) -> u64 {
        0
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut state = self.state();
        if matches!(
            state.next_failure(),
            Some(DiskFailure::Once | DiskFailure::Killed)
        ) {
            return Err(io::Error::other(FAILED_READ));
        }
        let mut rest = state.bytes.get(offset as usize..).unwrap_or_default();
        io::Read::read_exact(&mut rest, buffer)
    }
}

impl Device for Disk {
    fn write_all_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut state = self.state();
        let offset = offset as usize;
        let len = match state.next_failure() {
            None => bytes.len(),
            Some(DiskFailure::Once) => bytes.len() / 2,
            Some(DiskFailure::Full) => bytes.len().min(state.bytes.len().saturating_sub(offset)),
            Some(DiskFailure::Killed) => 0,
        };
        if len > 0 {
            let bytes = bytes[..len].to_vec();
            state.record(Event::Write { offset, bytes });
        }
        if len < bytes.len() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }

    fn shared_source(&self) -> Option<Arc<dyn Source>> {
        Some(Arc::new(self.clone()))
    }

    fn sync(&mut self) -> io::Result<()> {
        self.perform(Event::Sync)
    }

    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.perform(Event::Truncate(len as usize))
    }

    fn publish(&mut self) -> Result<()> {
        Ok(self.perform(Event::Publish)?)
    }
}

/// A file that a power cut after `events` could leave; `None` if it has no name.
pub(super) fn crash_after(events: &[Event], random: &mut Random) -> Option<Vec<u8>> {
    let mut durable = Vec::new();
    let mut unsynced = Vec::new();
    for event in events {
        match event {
            Event::Sync => unsynced
                .drain(..)
                .for_each(|event| apply(&mut durable, event)),
            Event::FailedSync => apply_at_random(&mut durable, &mut unsynced, random),
            _ => unsynced.push(event),
        }
    }
    apply_at_random(&mut durable, &mut unsynced, random);
    events.contains(&Event::Publish).then_some(durable)
}

fn apply(file: &mut Vec<u8>, event: &Event) {
    match *event {
        Event::Write { offset, ref bytes } => {
            file.resize(file.len().max(offset + bytes.len()), 0);
            file[offset..][..bytes.len()].copy_from_slice(bytes);
        }
        Event::Truncate(len) => file.resize(len, 0),
        Event::Sync | Event::FailedSync | Event::Publish => {}
    }
}

/// Applies `events` in any order, each whole, torn or not at all. Where the file grows, its new
/// length may be any up to the full one, and what was not written is garbage.
fn apply_at_random(file: &mut Vec<u8>, events: &mut Vec<&Event>, random: &mut Random) {
    let mut below = |bound: usize| random.below(bound as u64) as usize;
    while !events.is_empty() {
        match (events.swap_remove(below(events.len())), below(3)) {
            (event, 0) => apply(file, event),
            (&Event::Write { offset, ref bytes }, 1) => {
                let growth = (offset + bytes.len()).saturating_sub(file.len());
                let growth = [growth, below(growth + 1)][below(2)];
                file.extend((0..growth).map(|_| below(256) as u8));
                let (cut, pattern) = (below(bytes.len() + 1), below(3));
                for (at, (old, &new)) in file.iter_mut().skip(offset).zip(bytes).enumerate() {
                    if [at < cut, at >= cut, below(2) == 0][pattern] {
                        *old = new;
                    }
                }
            }
            _ => {}
        }
    }
}
