//! Messages and progress on standard error, and text that is safe to show.

use std::fmt::Display;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Writes one line to standard error.
pub fn say(message: impl Display) {
    // There is nowhere left to report a failure to write a message.
    let _ = writeln!(io::stderr(), "{}", inert(&message.to_string()));
}

/// Tells of something that was decided or left out on the user's behalf.
pub fn note(message: impl Display) {
    say(format_args!("note: {message}"));
}

/// Whether a terminal would act on `character`, or let it reorder or hide its neighbours.
pub fn is_active(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}'
        )
}

/// `text` with its active characters spelled out as escapes.
pub fn inert(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_active(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// "1 list" or "1,200 lists".
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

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

    pub fn set(&self, steps_done: u64) {
        self.0.set_position(steps_done);
    }

    /// Clears the bar early, to make room for the next.
    pub fn finish(&self) {
        self.0.finish_and_clear();
    }
}
