//! Showing the argument parser's complaints, which quote what the user gave.

use clap::error::ContextValue;

use super::messages::{inert, say};

/// Prints `complaint` as [`say`] does any message.
pub fn complain(mut complaint: clap::Error) {
    // The quoted arguments are escaped first. In the whole text, a line break of theirs could not
    // be told from the parser's own.
    let escaped = complaint.context().filter_map(|(kind, value)| {
        let value = match value {
            ContextValue::String(argument) => ContextValue::String(inert(argument)),
            ContextValue::StyledStrs(tips) => {
                let tips = tips.iter().map(|tip| inert(&tip.to_string()).into());
                ContextValue::StyledStrs(tips.collect())
            }
            _ => return None,
        };
        Some((kind, value))
    });
    for (kind, value) in Vec::from_iter(escaped) {
        complaint.insert(kind, value);
    }
    complaint.to_string().lines().for_each(say);
}
