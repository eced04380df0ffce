//! Telling the caller how far a long call has come.

use std::fmt;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The caller's function, if it has given one, and the number of values that are done.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    values: u64,
    report: Option<Arc<AssertUnwindSafe<Box<Report>>>>,
}

type Report = dyn Fn(u64) + Send + Sync;

impl Progress {
    pub(super) fn new(report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        let report = Some(Arc::new(AssertUnwindSafe(Box::new(report) as Box<Report>)));
        Self { values: 0, report }
    }

    /// For one stage of a call: as it advances to `steps`, the caller is told of the `values`.
    pub(super) fn stage(&self, values: Range<u64>, steps: u64) -> Self {
        let Some(report) = self.report.clone() else {
            return Self::default();
        };
        Self::new(move |done| {
            let share = u128::from(values.end - values.start) * u128::from(done.min(steps));
            (report.0)(values.start + (share / u128::from(steps.max(1))) as u64);
        })
    }

    pub(super) fn advance(&mut self, values: u64) {
        self.values = self.values.saturating_add(values);
        if let Some(report) = &self.report {
            (report.0)(self.values);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.is_some().fmt(formatter)
    }
}
