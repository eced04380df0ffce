//! Reading a slow source early, and in few requests.
//!
//! Whoever knows which extents will be needed puts them in a [`FetchPlan`], which coalesces neighbours into
//! one request each. Every read then looks among the prefetched requests first, and waits for one
//! that is on its way. So prefetching changes only where bytes come from: if it fails, or was never done, a
//! read asks the source itself. A request lives as long as the [`Prefetched`] that its planner holds.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use super::extent::Extent;
use super::source::{Source, part_of};
use crate::os::PerProcess;

/// Extents are joined up to this length.
pub(super) const MAX_REQUEST_BYTES: u64 = 4 << 20;
/// Once a plan has this many bytes, it no longer reads the gaps between extents in order to join them.
const MAX_JOINED_BYTES: u64 = 32 << 20;
/// With this many requests in flight, a scan makes its requests on its own thread. Otherwise those of
/// dropped scans could pile up.
const MAX_REQUESTS_IN_FLIGHT: usize = 64;

struct Request {
    offset: u64,
    /// Set once the read is over, to `None` if that failed.
    bytes: OnceLock<Option<Vec<u8>>>,
}

/// The requests that may still be alive, each with its range in the file.
type Register = Vec<(Range<u64>, Weak<Request>)>;

pub(crate) struct Prefetcher {
    source: Arc<dyn Source>,
    gap_bytes: u64,
    /// A forked child must not wait for the reads of threads that it does not have.
    register: PerProcess<Mutex<Register>>,
    /// Set once the source has panicked while prefetching. It may work only on the caller's thread,
    /// so no other thread reads it from then on.
    has_panicked: AtomicBool,
}

/// Keeps some requests alive.
#[derive(Default)]
pub(crate) struct Prefetched {
    _requests: Vec<Arc<Request>>,
}

/// Requests that others may be waiting for. Dropping it marks the unfinished ones as failed, which
/// wakes the waiting threads.
struct Unread(Vec<(Arc<Request>, usize)>);

impl Drop for Unread {
    fn drop(&mut self) {
        for (request, _) in &self.0 {
            let _ = request.bytes.set(None);
        }
    }
}

impl Unread {
    fn new(register: &mut Register, ranges: impl IntoIterator<Item = Range<u64>>) -> Self {
        register.retain(|(_, request)| request.strong_count() > 0);
        let enter = |range: Range<u64>| {
            let (offset, bytes) = (range.start, OnceLock::new());
            let (request, len) = (Arc::new(Request { offset, bytes }), range.end - offset);
            register.push((range, Arc::downgrade(&request)));
            (request, len as usize)
        };
        Self(ranges.into_iter().map(enter).collect())
    }

    fn read(self, prefetcher: &Prefetcher) -> io::Result<()> {
        let mut buffers = Vec::from_iter(self.0.iter().map(|&(_, len)| vec![0; len]));
        let offsets = self.0.iter().map(|(request, _)| request.offset);
        let mut ranges = Vec::from_iter(offsets.zip(buffers.iter_mut().map(Vec::as_mut_slice)));
        if prefetcher.has_panicked.load(Relaxed) {
            (ranges.into_iter())
                .try_for_each(|(offset, buffer)| prefetcher.source.read_exact_at(buffer, offset))?;
        } else {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                prefetcher.source.read_ranges(&mut ranges)
            }));
            prefetcher.has_panicked.fetch_or(outcome.is_err(), Relaxed);
            outcome.map_err(|_| io::Error::other("the source panicked"))??;
        }
        self.fill(buffers);
        Ok(())
    }

    fn fill(self, buffers: impl IntoIterator<Item = Vec<u8>>) {
        for ((request, _), bytes) in self.0.iter().zip(buffers) {
            let _ = request.bytes.set(Some(bytes));
        }
    }
}

fn find(register: &Register, wanted: &Range<u64>) -> Option<Arc<Request>> {
    let covers = |range: &Range<u64>| range.start <= wanted.start && wanted.end <= range.end;
    let mut covering = register.iter().filter(|(range, _)| covers(range));
    let has_not_failed = |request: &Arc<Request>| !matches!(request.bytes.get(), Some(None));
    covering.find_map(|(_, request)| request.upgrade().filter(has_not_failed))
}

impl Prefetcher {
    pub(super) fn new(source: Arc<dyn Source>, gap_bytes: u64) -> Self {
        Self {
            source,
            gap_bytes,
            register: PerProcess::new(Mutex::default()),
            has_panicked: AtomicBool::new(false),
        }
    }

    fn register(&self) -> MutexGuard<'_, Register> {
        let register = self.register.get(Mutex::default);
        register.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn requests_in_flight(&self) -> usize {
        let register = self.register();
        let requests = register.iter().filter_map(|(_, request)| request.upgrade());
        requests
            .filter(|request| request.bytes.get().is_none())
            .count()
    }

    pub(crate) fn plan(self: &Arc<Self>) -> FetchPlan<'_> {
        FetchPlan {
            prefetcher: self,
            requests: Vec::new(),
            shared: Vec::new(),
            bytes: 0,
        }
    }
}

impl Source for Prefetcher {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let (wanted, mut register) = (offset..offset + buffer.len() as u64, self.register());
        let Some(request) = find(&register, &wanted) else {
            // Other threads that want these bytes meanwhile wait for this read.
            let unread = Unread::new(&mut register, [wanted]);
            drop(register);
            self.source.read_exact_at(buffer, offset)?;
            unread.fill([buffer.to_vec()]);
            return Ok(());
        };
        drop(register);
        let prefetched = request.bytes.wait().as_deref();
        match prefetched.and_then(|bytes| part_of(bytes, offset - request.offset, buffer.len())) {
            Some(bytes) => buffer.copy_from_slice(bytes),
            None => self.source.read_exact_at(buffer, offset)?,
        }
        Ok(())
    }
}

/// Requests that are to be made together.
pub(crate) struct FetchPlan<'a> {
    prefetcher: &'a Arc<Prefetcher>,
    requests: Vec<Range<u64>>,
    /// Requests of other plans that already cover some of its extents.
    shared: Vec<Arc<Request>>,
    bytes: u64,
}

impl FetchPlan<'_> {
    /// Extents should come in about the order of their offsets, or few are joined.
    pub(crate) fn add(&mut self, extent: Extent) {
        /// How many recent requests an extent may join. Requests for models from far back in the file
        /// may come between those for neighbouring blocks.
        const LOOKED_BACK: usize = 8;
        let wanted = extent.offset..extent.end();
        if wanted.is_empty() {
            return;
        }
        if let Some(request) = find(&self.prefetcher.register(), &wanted) {
            if !self
                .shared
                .iter()
                .rev()
                .any(|known| Arc::ptr_eq(known, &request))
            {
                self.shared.push(request);
            }
            self.bytes += u64::from(extent.len);
            return;
        }
        let gap_bytes = self.prefetcher.gap_bytes * u64::from(self.bytes < MAX_JOINED_BYTES);
        let is_near = |request: &&mut Range<u64>| {
            (request.start..=request.end.saturating_add(gap_bytes)).contains(&wanted.start)
                && wanted.end - request.start <= MAX_REQUEST_BYTES
        };
        let near = self
            .requests
            .iter_mut()
            .rev()
            .take(LOOKED_BACK)
            .find(is_near);
        let request = match near {
            Some(request) => request,
            None => self.requests.push_mut(wanted.start..wanted.start),
        };
        self.bytes += wanted.end.saturating_sub(request.end);
        request.end = request.end.max(wanted.end);
    }

    /// The size of its requests, gaps included.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(crate) fn request_count(&self) -> usize {
        self.requests.len() + self.shared.len()
    }

    fn enter(self) -> (Prefetched, Unread) {
        let unread = Unread::new(&mut self.prefetcher.register(), self.requests);
        let requests = unread.0.iter().map(|(request, _)| request.clone());
        (
            Prefetched {
                _requests: requests.chain(self.shared).collect(),
            },
            unread,
        )
    }

    /// Makes the requests, and waits for them.
    pub(crate) fn fetch(self) -> io::Result<Prefetched> {
        let prefetcher = self.prefetcher;
        let (prefetched, unread) = self.enter();
        if !unread.0.is_empty() {
            unread.read(prefetcher)?;
        }
        Ok(prefetched)
    }

    /// Starts the requests on another thread. If that fails in any way, the read that needs the
    /// bytes asks for them again.
    pub(super) fn start(self) -> Prefetched {
        let prefetcher = self.prefetcher.clone();
        if self.requests.is_empty()
            || prefetcher.has_panicked.load(Relaxed)
            || prefetcher.requests_in_flight() >= MAX_REQUESTS_IN_FLIGHT
        {
            return self.fetch().unwrap_or_default();
        }
        let (prefetched, unread) = self.enter();
        let _ = std::thread::Builder::new().spawn(move || unread.read(&prefetcher));
        prefetched
    }
}
