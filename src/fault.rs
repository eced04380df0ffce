//! What the parsers of blocks and of the file report, before it is known where the bytes lie.

use crate::bits::Malformed;

/// Why some bytes could not be read. The file layer adds their place, which makes an
/// [`Error`](crate::Error) of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// They break the rule that the text names.
    Damaged(&'static str),
    /// The field that the text names holds a reserved value.
    Newer(&'static str),
}

impl From<Malformed> for Fault {
    fn from(malformed: Malformed) -> Self {
        Self::Damaged(malformed.0)
    }
}
