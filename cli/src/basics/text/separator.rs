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

/// A set of bytes, with a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Characters([u64; 4]);

impl Characters {
    pub const fn of(bytes: &[u8]) -> Self {
        let [byte, rest @ ..] = bytes else {
            return Self([0; 4]);
        };
        let mut set = Self::of(rest);
        set.0[*byte as usize / 64] |= 1 << (*byte % 64);
        set
    }

    #[inline]
    pub fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }
}

impl Separator {
    pub const SPACES: Self = Self::Runs(Characters::of(b" \t"));
    pub const TAB: Self = Self::Byte(b'\t');
    pub const COMMA: Self = Self::Byte(b',');
    /// The usual separator bytes, called marks. Those least likely to occur inside a cell come first.
    pub const MARKS: [Self; 4] = [Self::TAB, Self::Byte(b';'), Self::Byte(b'|'), Self::COMMA];

    #[inline]
    pub fn is(&self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == *separator,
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
            "two separators may part its cells; pass --separator {one} or --separator {other}, \
             or all characters that part them, such as ':, '"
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
            _ => text.replacen(' ', " \t", 1).parse().map(Self::Runs),
        }
    }
}

impl FromStr for Characters {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_allowed = |byte: u8| byte.is_ascii_punctuation() && byte != b'"' || byte <= b' ';
        match text {
            "none" => Ok(Self::of(b"")),
            _ if text.len() <= 32
                && !text.contains(['\r', '\n'])
                && text.bytes().all(is_allowed) =>
            {
                Ok(Self::of(text.as_bytes()))
            }
            _ => Err("expected a few ASCII characters other than letters, digits and quotes"),
        }
    }
}
