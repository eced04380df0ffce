//! Progress bars.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A progress bar that shows only on a terminal, and clears itself when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// Starts a bar of `total` steps, or a spinner if that is not known.
    pub fn new(label: &'static str, total: Option<u64>) -> Self {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg} {wide_bar} {percent}% {eta}"),
            None => (ProgressBar::no_length(), "{msg} {spinner} {elapsed}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = bar.with_style(style).with_message(label);
        if total.is_none() && !bar.is_hidden() {
            bar.enable_steady_tick(std::time::Duration::from_millis(200));
        }
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    pub fn advance(&self, steps: u64) {
        self.0.inc(steps);
    }

    /// A function that sets the number of steps that are done.
    pub fn setter(&self) -> impl Fn(u64) + use<> {
        let bar = self.0.clone();
        move |steps| bar.set_position(steps)
    }

    pub fn steps_done(&self) -> u64 {
        self.0.position()
    }

    /// Clears the bar early, to make room for the next.
    pub fn finish(&self) {
        self.0.finish_and_clear();
    }
}
