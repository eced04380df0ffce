//! What parts the cells of a line.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// Every occurrence of this byte ends a cell, so cells can be empty.
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
    /// A line is one cell.
    None,
}

impl Separator {
    /// The usual separator bytes, called marks. Those least likely to occur inside a cell come
    /// first.
    pub const MARKS: [Self; 4] = [
        Self::Byte(b'\t'),
        Self::Byte(b';'),
        Self::Byte(b'|'),
        Self::Byte(b','),
    ];

    #[inline]
    pub fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Spaces => byte == b' ' || byte == b'\t',
            Self::None => false,
        }
    }

    pub fn occurs_in(self, text: &[u8]) -> bool {
        text.iter().any(|&byte| self.is(byte))
    }

    /// The trimmed cells of `text`, with no regard for quotes.
    #[inline]
    pub fn split(self, text: &[u8]) -> impl Iterator<Item = &[u8]> {
        text.split(move |&byte| self.is(byte))
            .map(<[u8]>::trim_ascii)
            .filter(move |cell| self != Self::Spaces || !cell.is_empty())
    }
}

/// The error for rows of names that spaces would part as well as `mark`.
pub fn spaces_or(mark: u8) -> anyhow::Error {
    anyhow::anyhow!(
        "either spaces or `{0}` may part its nodes; pass --separator space or --separator '{0}'",
        char::from(mark)
    )
}

/// `cell` without the quotes around it.
#[inline]
pub fn unquoted(cell: &[u8]) -> &[u8] {
    match cell {
        [b'"', inner @ .., b'"'] => inner,
        _ => cell,
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Ok(Self::Byte(b'\t')),
            b"space" | b" " => Ok(Self::Spaces),
            b"none" => Ok(Self::None),
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"+-\r\n".contains(&byte) => {
                Ok(Self::Byte(byte))
            }
            _ => Err("expected tab, space, none, or one character that is no part of a number"),
        }
    }
}
