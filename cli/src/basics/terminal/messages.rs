//! Messages on standard error, and text that is safe to show.

use std::fmt::Display;
use std::io::{self, Write};

use huffstore::os::without_secrets;

/// Writes one line to standard error, without the secrets of any URL in it.
pub fn say(message: impl Display) {
    // There is nowhere left to report a failure to write a message.
    let _ = writeln!(
        io::stderr(),
        "{}",
        inert(&without_secrets(&message.to_string()))
    );
}

/// Tells of something that was decided or left out on the user's behalf.
pub fn note(message: impl Display) {
    say(format_args!("note: {message}"));
}

/// Whether a terminal would act on `character`, or let it reorder or hide its neighbours.
fn is_active(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}'
        )
}

/// `text` with every character for which [`is_active`] holds written as an escape.
pub fn inert(text: &str) -> String {
    escaped_with(text, |character| character.escape_default().to_string())
}

/// As [`inert`], with another form of escape.
pub fn escaped_with(text: &str, escape: fn(char) -> String) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match is_active(character) {
            true => shown += &escape(character),
            false => shown.push(character),
        }
    }
    shown
}
