//! Telling a URL from a path, and showing one without its secrets.

use std::path::Path;

const SCHEMES: [&str; 5] = ["s3", "gs", "az", "http", "https"];

/// `path` as the URL of an object, whatever is on the disk. A folder named `s3:` is reached as `./s3:`.
///
/// A URL that is spoilt is still a URL, so that it is refused and not taken for a file. Python's
/// `pathlib` spoils one by joining its two slashes. Of one that is not UTF-8 only the scheme is given.
pub fn as_url(path: &Path) -> Option<&str> {
    let start = path.as_os_str().as_encoded_bytes().utf8_chunks().next()?;
    let (scheme, _) = start.valid().split_once(":/")?;
    let is_known = SCHEMES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(scheme));
    is_known.then(|| path.to_str().unwrap_or(scheme))
}

/// `text` without the user, the password and the query of any URL in it. A query may be a signature.
pub fn without_secrets(text: &str) -> String {
    let mut parts = text.split("://");
    let mut shown = parts.next().unwrap_or_default().to_owned();
    parts.for_each(|part| shown.extend(["://", without_user(part)]));
    // A URL may hold spaces, so a query is taken to last until its clause ends.
    let without_query = |clause: &str| {
        let query = clause
            .find("://")
            .and_then(|url| Some(url + clause[url..].find('?')?));
        query.map_or(clause.to_owned(), |query| {
            format!("{}?...", &clause[..query])
        })
    };
    let line = |line: &str| Vec::from_iter(line.split(": ").map(without_query)).join(": ");
    Vec::from_iter(shown.split('\n').map(line)).join("\n")
}

/// `text` starts with a URL's authority.
fn without_user(text: &str) -> &str {
    let authority = text.split('/').next().unwrap_or(text);
    // A password may hold a slash, so what follows a colon must be a port for the authority to end there.
    let is_port = |text: &str| !text.starts_with('+') && text.parse::<u16>().is_ok();
    let is_host = !authority.contains('@')
        && authority
            .rsplit_once(':')
            .is_none_or(|(_, port)| is_port(port));
    let address = text.split('?').next().unwrap_or(text);
    match address.rfind('@').filter(|_| !is_host) {
        Some(at) => &text[at + 1..],
        None => text,
    }
}

#[cfg(test)]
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
            ("https://me:/pw@h/a", "https://h/a"),
            (
                "http://h:80/a@b/c d?e f&sig=x: gone",
                "http://h:80/a@b/c d?...: gone",
            ),
            ("://", "://"),
        ] {
            assert_eq!(without_secrets(text), expected);
        }
    }
}
