//! The two kinds of entry.

use std::fmt;

/// How an entry's values are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EntryKind {
    /// One flat sequence, read by position.
    Sequence,
    /// Lists, read by id.
    Lists,
}

impl EntryKind {
    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Self::Sequence => "a sequence",
            Self::Lists => "lists",
        }
    }
}

impl fmt::Display for EntryKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Sequence => "sequence",
            Self::Lists => "lists",
        })
    }
}
