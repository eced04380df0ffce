//! Reading a slow source early, and in few requests.
//!
//! Whoever knows which extents will be needed puts them in a [`Plan`], which joins neighbours into
//! *spans*, and has those *staged*. Every read then looks among the staged spans first, and waits for one
//! that is on its way. So staging changes only where bytes come from: if it fails, or was never done, a
//! read asks the source itself. A span lives as long as the [`Staged`] that its planner holds.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use super::extent::Extent;
use super::source::{Source, part_of};
use crate::os::PerProcess;

/// Extents are joined up to this length.
pub(super) const MAX_SPAN_BYTES: u64 = 4 << 20;
/// A plan that has this many bytes reads through no more gaps.
const MAX_JOINED_BYTES: u64 = 32 << 20;
/// Beyond this many, a scan waits for its own reads. Those of scans that were dropped could else pile up.
const MAX_SPANS_IN_FLIGHT: usize = 64;

struct Span {
    offset: u64,
    /// Set once the read is over, to `None` if that failed.
    bytes: OnceLock<Option<Vec<u8>>>,
}

/// The spans that may still be alive, each with its bytes' range.
type Register = Vec<(Range<u64>, Weak<Span>)>;

pub(crate) struct Staging {
    source: Arc<dyn Source>,
    gap_bytes: u64,
    /// A forked child must not wait for the reads of threads that it does not have.
    register: PerProcess<Mutex<Register>>,
    /// Set once the source has panicked while staging. It may depend on the thread that calls it, and is
    /// from then on read only on that.
    has_panicked: AtomicBool,
}

/// Keeps some spans alive.
#[derive(Default)]
pub(crate) struct Staged {
    _spans: Vec<Arc<Span>>,
}

/// Spans that others may be waiting for. Dropping it tells them of those that were not read.
struct Unread(Vec<(Arc<Span>, usize)>);

impl Drop for Unread {
    fn drop(&mut self) {
        for (span, _) in &self.0 {
            let _ = span.bytes.set(None);
        }
    }
}

impl Unread {
    fn new(register: &mut Register, ranges: impl IntoIterator<Item = Range<u64>>) -> Self {
        register.retain(|(_, span)| span.strong_count() > 0);
        let enter = |range: Range<u64>| {
            let (offset, bytes) = (range.start, OnceLock::new());
            let (span, len) = (Arc::new(Span { offset, bytes }), range.end - offset);
            register.push((range, Arc::downgrade(&span)));
            (span, len as usize)
        };
        Self(ranges.into_iter().map(enter).collect())
    }

    fn read(self, staging: &Staging) -> io::Result<()> {
        let mut buffers = Vec::from_iter(self.0.iter().map(|&(_, len)| vec![0; len]));
        let offsets = self.0.iter().map(|(span, _)| span.offset);
        let mut ranges = Vec::from_iter(offsets.zip(buffers.iter_mut().map(Vec::as_mut_slice)));
        if staging.has_panicked.load(Relaxed) {
            (ranges.into_iter())
                .try_for_each(|(offset, buffer)| staging.source.read_exact_at(buffer, offset))?;
        } else {
            let outcome =
                catch_unwind(AssertUnwindSafe(|| staging.source.read_ranges(&mut ranges)));
            staging.has_panicked.fetch_or(outcome.is_err(), Relaxed);
            outcome.map_err(|_| io::Error::other("the source panicked"))??;
        }
        self.fill(buffers);
        Ok(())
    }

    fn fill(self, buffers: impl IntoIterator<Item = Vec<u8>>) {
        for ((span, _), bytes) in self.0.iter().zip(buffers) {
            let _ = span.bytes.set(Some(bytes));
        }
    }
}

fn find(register: &Register, wanted: &Range<u64>) -> Option<Arc<Span>> {
    let covers = |range: &Range<u64>| range.start <= wanted.start && wanted.end <= range.end;
    let mut covering = register.iter().filter(|(range, _)| covers(range));
    let has_not_failed = |span: &Arc<Span>| !matches!(span.bytes.get(), Some(None));
    covering.find_map(|(_, span)| span.upgrade().filter(has_not_failed))
}

impl Staging {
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

    fn spans_in_flight(&self) -> usize {
        let register = self.register();
        let spans = register.iter().filter_map(|(_, span)| span.upgrade());
        spans.filter(|span| span.bytes.get().is_none()).count()
    }

    pub(crate) fn plan(self: &Arc<Self>) -> Plan<'_> {
        Plan {
            staging: self,
            spans: Vec::new(),
            shared: Vec::new(),
            bytes: 0,
        }
    }
}

impl Source for Staging {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let (wanted, mut register) = (offset..offset + buffer.len() as u64, self.register());
        let Some(span) = find(&register, &wanted) else {
            // Other threads that want these bytes meanwhile wait for this read.
            let unread = Unread::new(&mut register, [wanted]);
            drop(register);
            self.source.read_exact_at(buffer, offset)?;
            unread.fill([buffer.to_vec()]);
            return Ok(());
        };
        drop(register);
        let staged = span.bytes.wait().as_deref();
        match staged.and_then(|bytes| part_of(bytes, offset - span.offset, buffer.len())) {
            Some(bytes) => buffer.copy_from_slice(bytes),
            None => self.source.read_exact_at(buffer, offset)?,
        }
        Ok(())
    }
}

/// Spans that are to be staged together.
pub(crate) struct Plan<'a> {
    staging: &'a Arc<Staging>,
    spans: Vec<Range<u64>>,
    /// Those of other plans that have some of its extents.
    shared: Vec<Arc<Span>>,
    bytes: u64,
}

impl Plan<'_> {
    /// Extents should come in about the order of their offsets, or few are joined.
    pub(crate) fn add(&mut self, extent: Extent) {
        /// A model from far back may come between two neighbouring blocks, and so may each of its kind.
        const LOOKED_BACK: usize = 8;
        let wanted = extent.offset..extent.end();
        if wanted.is_empty() {
            return;
        }
        if let Some(span) = find(&self.staging.register(), &wanted) {
            if !self
                .shared
                .iter()
                .rev()
                .any(|known| Arc::ptr_eq(known, &span))
            {
                self.shared.push(span);
            }
            self.bytes += u64::from(extent.len);
            return;
        }
        let gap_bytes = self.staging.gap_bytes * u64::from(self.bytes < MAX_JOINED_BYTES);
        let is_near = |span: &&mut Range<u64>| {
            (span.start..=span.end.saturating_add(gap_bytes)).contains(&wanted.start)
                && wanted.end - span.start <= MAX_SPAN_BYTES
        };
        let near = self.spans.iter_mut().rev().take(LOOKED_BACK).find(is_near);
        let span = match near {
            Some(span) => span,
            None => self.spans.push_mut(wanted.start..wanted.start),
        };
        self.bytes += wanted.end.saturating_sub(span.end);
        span.end = span.end.max(wanted.end);
    }

    /// The size of its spans, gaps included.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(crate) fn span_count(&self) -> usize {
        self.spans.len() + self.shared.len()
    }

    fn enter(self) -> (Staged, Unread) {
        let unread = Unread::new(&mut self.staging.register(), self.spans);
        let spans = unread.0.iter().map(|(span, _)| span.clone());
        (
            Staged {
                _spans: spans.chain(self.shared).collect(),
            },
            unread,
        )
    }

    /// Reads the spans.
    pub(crate) fn stage(self) -> io::Result<Staged> {
        let staging = self.staging;
        let (staged, unread) = self.enter();
        if !unread.0.is_empty() {
            unread.read(staging)?;
        }
        Ok(staged)
    }

    /// Starts to read the spans on another thread. If that fails in any way, the read that needs the
    /// bytes asks for them again.
    pub(super) fn start(self) -> Staged {
        let staging = self.staging.clone();
        if self.spans.is_empty()
            || staging.has_panicked.load(Relaxed)
            || staging.spans_in_flight() >= MAX_SPANS_IN_FLIGHT
        {
            return self.stage().unwrap_or_default();
        }
        let (staged, unread) = self.enter();
        let _ = std::thread::Builder::new().spawn(move || unread.read(&staging));
        staged
    }
}
