//! Telling a URL from a path, and showing one without its secrets.

use std::path::Path;

const SCHEMES: [&str; 5] = ["s3", "gs", "az", "http", "https"];

/// `path` as the URL of an object. It stays a path if it leads into a folder with a name such as `s3:`.
pub(crate) fn as_url(path: &Path) -> Option<&str> {
    let text = path.to_str()?;
    let (scheme, _) = text.split_once("://")?;
    let is_known = SCHEMES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(scheme));
    (is_known && !Path::new(&text[..=scheme.len()]).is_dir()).then_some(text)
}

/// `text` without the user, the password and the query of any URL in it. A query may be a signature.
#[cfg(any(feature = "cli", feature = "remote"))]
pub(crate) fn without_secrets(mut text: &str) -> String {
    let mut shown = String::new();
    while let Some((before, rest)) = text.split_once("://") {
        let word = rest.split(char::is_whitespace).next().unwrap_or(rest);
        let url = word.trim_end_matches([':', ',', ';', '\'', '"', ')']);
        let (address, query) = url
            .split_once('?')
            .map_or((url, ""), |(address, _)| (address, "?..."));
        // A password may hold a slash, so a colon before the first one may start a password too.
        let may_have_user = address
            .split('/')
            .next()
            .is_some_and(|start| start.contains(['@', ':']));
        let address = address
            .rsplit_once('@')
            .filter(|_| may_have_user)
            .map_or(address, |(_, rest)| rest);
        shown.extend([before, "://", address, query]);
        text = &rest[url.len()..];
    }
    shown + text
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;

    #[test]
    fn only_the_secrets_of_a_url_are_dropped() {
        for (text, expected) in [
            (
                "a?b: s3://bucket/me@home.hst",
                "a?b: s3://bucket/me@home.hst",
            ),
            ("http://h:80/a?sig=x%2F: gone", "http://h:80/a?...: gone"),
            (
                "'https://me:pw@h/a' to http://key@h",
                "'https://h/a' to http://h",
            ),
            ("https://me:p/w@h/a", "https://h/a"),
            ("://", "://"),
        ] {
            assert_eq!(without_secrets(text), expected);
        }
    }
}
