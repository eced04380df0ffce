//! Taking a URL apart, and refusing one that the client cannot use.

use std::io;
use std::str::FromStr;

use object_store::path::Path;
use url::Url;

use crate::errors::invalid;

/// The services allow far less, and the client panics at a URL of 64 KiB.
const MAX_URL_BYTES: usize = 8 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Service {
    S3,
    Google,
    Azure,
    Http,
}

impl Service {
    pub(crate) fn of(url: &str) -> Self {
        match &*url.split(':').next().unwrap_or(url).to_ascii_lowercase() {
            "s3" => Self::S3,
            "gs" => Self::Google,
            "az" => Self::Azure,
            _ => Self::Http,
        }
    }
}

/// `None` unless two slashes follow the scheme.
fn after_scheme(url: &str) -> Option<&str> {
    url.split_once(':')?.1.strip_prefix("//")
}

/// The key is taken letter for letter, as the services' own tools take it.
pub(crate) fn bucket_and_key(url: &str) -> io::Result<(String, Path)> {
    let (bucket, key) =
        (after_scheme(url).and_then(|rest| rest.split_once('/'))).unwrap_or_default();
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._$".contains(&byte);
    let is_whole = !bucket.is_empty() && url.len() <= MAX_URL_BYTES && bucket.bytes().all(is_plain);
    // Parsing drops a slash at either end, which would name another object.
    let path = Path::parse(key)
        .ok()
        .filter(|path| is_whole && !key.is_empty() && path.as_ref() == key);
    let path = path.ok_or_else(|| {
        invalid("the URL must be SCHEME://BUCKET/KEY, with no empty part, `.` or `..` in the key")
    })?;
    Ok((bucket.to_owned(), path))
}

/// `text` in its normal form. The client panics at a URL that it cannot use.
pub(crate) fn checked_url(text: &str) -> io::Result<String> {
    let mut url =
        Url::parse(text).map_err(|error| invalid(format!("the URL is not valid: {error}")))?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(invalid(
            "a URL with a user or a password is not supported; use a signed URL",
        ));
    }
    url.set_fragment(None);
    let is_usable =
        after_scheme(text).is_some() && url.has_host() && http::Uri::from_str(url.as_str()).is_ok();
    is_usable
        .then(|| url.into())
        .ok_or_else(|| invalid("the URL is not valid"))
}
