//! What an upload needs of a program that handles signals, to remove its parts before the program ends.
//!
//! Removing them takes a request, which a signal handler cannot make.

use std::time::Duration;

/// A signal handler cannot wake a task, so the task looks this often.
const PERIOD: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub(super) struct Interrupts {
    /// Keeps a signal from ending the program until the result is dropped.
    pub(super) delay: fn() -> Box<dyn Send>,
    /// Whether a signal has come.
    pub(super) is_pending: fn() -> bool,
    /// Ends the program by the signal that has come, in spite of any delay.
    pub(super) end: fn(),
}

/// Returns once a signal has come, which without `interrupts` is never.
pub(super) async fn interruption(interrupts: Option<Interrupts>) {
    let Some(interrupts) = interrupts else {
        return std::future::pending().await;
    };
    while !(interrupts.is_pending)() {
        tokio::time::sleep(PERIOD).await;
    }
}
