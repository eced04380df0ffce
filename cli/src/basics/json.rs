//! JSON output that is safe to show on a terminal.
//!
//! It does not use `serde_json`, which lets integers be compared with its values. Merely linking
//! that into the library would stop lines such as this one from compiling in programs that use us:
//!
//! ```
//! # use huffstore as _;
//! assert_eq!(3_u32, [1_u32, 2].iter().sum());
//! ```

use std::collections::BTreeMap;
use std::fmt::{self, Formatter, Write};

use super::terminal::is_active;

/// A JSON value. It displays on one line with `{}`, and indented with `{:#}`.
pub enum Json {
    /// A number, a quoted string, `true`, `false` or `null`, as it is written.
    Scalar(String),
    Array(Vec<Json>),
    Object(BTreeMap<&'static str, Json>),
}

impl Json {
    /// An object, whose keys are written in alphabetical order. They must need no escapes.
    pub fn object(members: impl IntoIterator<Item = (&'static str, Self)>) -> Self {
        Self::Object(members.into_iter().collect())
    }

    fn null() -> Self {
        Self::Scalar("null".to_owned())
    }

    fn write(&self, out: &mut Formatter, depth: usize) -> fmt::Result {
        let ([open, close], members): (_, Vec<_>) = match self {
            Self::Scalar(text) => return out.write_str(text),
            Self::Array(items) => (['[', ']'], items.iter().map(|item| (None, item)).collect()),
            Self::Object(members) => (
                ['{', '}'],
                members
                    .iter()
                    .map(|(key, value)| (Some(key), value))
                    .collect(),
            ),
        };
        let (is_indented, space) = (out.alternate(), if out.alternate() { " " } else { "" });
        let start_line =
            |out: &mut Formatter, depth: usize| match is_indented && !members.is_empty() {
                true => write!(out, "\n{}", "  ".repeat(depth)),
                false => Ok(()),
            };
        out.write_char(open)?;
        for (index, (key, value)) in members.iter().enumerate() {
            if index > 0 {
                out.write_char(',')?;
            }
            start_line(out, depth + 1)?;
            if let Some(key) = key {
                write!(out, "\"{key}\":{space}")?;
            }
            value.write(out, depth + 1)?;
        }
        start_line(out, depth)?;
        out.write_char(close)
    }
}

impl fmt::Display for Json {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write(out, 0)
    }
}

impl From<&str> for Json {
    fn from(text: &str) -> Self {
        let mut quoted = String::from('"');
        for character in text.chars() {
            match character {
                '"' | '\\' => quoted.extend(['\\', character]),
                '\u{8}' => quoted += "\\b",
                '\t' => quoted += "\\t",
                '\n' => quoted += "\\n",
                '\u{c}' => quoted += "\\f",
                '\r' => quoted += "\\r",
                // Every active character is below U+10000, so it fits one escape.
                _ if is_active(character) => quoted += &format!("\\u{:04x}", u32::from(character)),
                _ => quoted.push(character),
            }
        }
        Self::Scalar(quoted + "\"")
    }
}

impl From<f64> for Json {
    fn from(number: f64) -> Self {
        if !number.is_finite() {
            return Self::null();
        }
        Self::Scalar(zmij::Buffer::new().format_finite(number).to_owned())
    }
}

macro_rules! from_displayed {
    ($($type:ty),*) => {$(
        impl From<$type> for Json {
            fn from(value: $type) -> Self {
                Self::Scalar(value.to_string())
            }
        }
    )*};
}
from_displayed!(bool, u32, u64, usize);

impl<T: Into<Self>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or_else(Self::null, Into::into)
    }
}

impl<T: Into<Self>> FromIterator<T> for Json {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::Array(items.into_iter().map(Into::into).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_written_as_serde_json_writes_it() {
        let text: String = ('\0'..='~').chain(['é', '🦀']).collect();
        let floats = [0.0, 1.875, 1e-7, 1e21, 0.1 + 0.2, f64::NAN];
        let ours = Json::object([
            ("text", text.as_str().into()),
            ("floats", Json::from_iter(floats)),
            ("empty", Json::Array(Vec::new())),
            (
                "nested",
                Json::from_iter([Json::object([("a", u64::MAX.into())])]),
            ),
            ("flags", Json::from_iter([Some(true), None])),
        ]);
        let theirs = serde_json::json!({
            "text": text,
            "floats": floats,
            "empty": [],
            "nested": [{"a": u64::MAX}],
            "flags": [true, null],
        });
        assert_eq!(format!("{ours} {ours:#}"), format!("{theirs} {theirs:#}"));
    }
}
