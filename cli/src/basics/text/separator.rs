//! What parts the cells of a line.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    /// Every occurrence of this byte ends a cell, so cells can be empty.
    Byte(u8),
    /// Any run of these characters.
    Runs(Characters),
    /// A line is one cell.
    None,
}

/// A set of ASCII characters, with a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Characters(pub u128);

impl Characters {
    #[inline]
    pub fn has(self, byte: u8) -> bool {
        byte.is_ascii() && self.0 >> byte & 1 == 1
    }
}

impl Separator {
    pub const SPACES: Self = Self::Runs(Characters(1 << b' ' | 1 << b'\t'));
    pub const TAB: Self = Self::Byte(b'\t');
    pub const COMMA: Self = Self::Byte(b',');
    /// The usual separator bytes, called marks. Those least likely to occur inside a cell come first.
    pub const MARKS: [Self; 4] = [Self::TAB, Self::Byte(b';'), Self::Byte(b'|'), Self::COMMA];

    #[inline]
    pub fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Runs(characters) => characters.has(byte),
            Self::None => false,
        }
    }

    pub fn is_runs(self) -> bool {
        matches!(self, Self::Runs(_))
    }

    pub fn occurs_in(self, text: &[u8]) -> bool {
        text.iter().any(|&byte| self.is(byte))
    }

    /// The trimmed cells of `text`, with no regard for quotes.
    #[inline]
    pub fn split(self, text: &[u8]) -> impl Iterator<Item = &[u8]> {
        text.split(move |&byte| self.is(byte))
            .map(<[u8]>::trim_ascii)
            .filter(move |cell| !self.is_runs() || !cell.is_empty())
    }

    /// The error for a text that `other` would part as well.
    pub fn or(self, other: Self) -> anyhow::Error {
        let [one, other] = [self, other].map(|separator| match separator {
            Self::Byte(byte) => format!("'{}'", char::from(byte)),
            _ => "space".to_owned(),
        });
        anyhow::anyhow!(
            "two separators may part its cells; pass --separator {one} or --separator {other}"
        )
    }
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
            b"tab" | b"\\t" => Ok(Self::TAB),
            b"space" | b" " => Ok(Self::SPACES),
            b"none" => Ok(Self::None),
            b"+" | b"-" => Err("a sign is part of a number"),
            &[byte] => text.parse::<Characters>().map(|_| Self::Byte(byte)),
            _ => text.parse().map(Self::Runs),
        }
    }
}

impl FromStr for Characters {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_allowed = |byte: u8| byte.is_ascii_punctuation() && byte != b'"' || byte <= b' ';
        match text {
            "none" => Ok(Self(0)),
            _ if !text.contains(['\r', '\n']) && text.bytes().all(is_allowed) => {
                Ok(Self(text.bytes().fold(0, |set, byte| set | 1 << byte)))
            }
            _ => Err("expected ASCII other than letters, digits, quotes and line ends"),
        }
    }
}
