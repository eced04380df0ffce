//! Saying in our own words why a request failed.
//!
//! The client's messages quote URLs and whole replies, either of which may hold a secret. So none of
//! them is passed on, not even as an error's source.

use std::error::Error;
use std::io::{self, ErrorKind};

use object_store::client::{HttpError, HttpErrorKind};

use crate::os::without_secrets;

pub(super) fn replaced() -> io::Error {
    let message = "the object has been replaced or deleted since it was opened; open it again";
    io::Error::new(ErrorKind::StaleNetworkFileHandle, message)
}

pub(super) fn short_reply() -> io::Error {
    let message = "the server's reply does not have all the bytes that were asked for";
    io::Error::new(ErrorKind::UnexpectedEof, message)
}

pub(super) fn no_ranges() -> io::Error {
    let message = "the server ignores ranges, so the store cannot be read in place; download it";
    io::Error::new(ErrorKind::Unsupported, message)
}

/// The status of the reply, if one came. The crate has it only in its message.
pub(super) fn status_of(error: &object_store::Error) -> Option<u16> {
    let message = error.to_string();
    message
        .split_once("status code: ")?
        .1
        .get(..3)?
        .parse()
        .ok()
}

/// The status, and the service's name for the cause, such as `403 AccessDenied`.
fn answer(status: u16, message: &str) -> String {
    let code = message
        .split_once("<Code>")
        .and_then(|(_, rest)| rest.split_once('<'));
    let is_a_name =
        |code: &&str| code.len() <= 64 && code.bytes().all(|byte| byte.is_ascii_alphabetic());
    match code.map(|(code, _)| code).filter(is_a_name) {
        Some(code) => format!("{status} {code}"),
        None => status.to_string(),
    }
}

pub(super) fn translate(error: object_store::Error) -> io::Error {
    let message = error.to_string();
    let causes = std::iter::successors(Some::<&(dyn Error + 'static)>(&error), |&cause| {
        cause.source()
    });
    if let Some(transport) = causes
        .clone()
        .find_map(|cause| cause.downcast_ref::<HttpError>())
    {
        // The last cause is the system's or the TLS library's, which know no URL.
        let root = causes.last().map(ToString::to_string).unwrap_or_default();
        return of_transport(transport.kind(), &without_secrets(&root), &message);
    }
    let Some(status) = status_of(&error) else {
        return match error {
            object_store::Error::NotSupported { .. } => no_ranges(),
            _ if message.contains("non-partial response") => no_ranges(),
            _ if message.contains("Requested ") => short_reply(),
            _ if message.contains("redirect without LOCATION") => io::Error::other(
                "the server sent us elsewhere, which mostly means that the region is wrong",
            ),
            _ => io::Error::other(
                "the server's reply is not understood, or no credentials could be had",
            ),
        };
    };
    let (kind, what) = match status {
        401 | 403 => (ErrorKind::PermissionDenied, "the server refused access"),
        404 | 410 => (ErrorKind::NotFound, "there is no such object"),
        408 | 504 => (ErrorKind::TimedOut, "the request timed out"),
        _ => (ErrorKind::Other, "the server failed the request"),
    };
    io::Error::new(kind, format!("{what} ({})", answer(status, &message)))
}

fn of_transport(kind: HttpErrorKind, root: &str, message: &str) -> io::Error {
    // These are the paths of the clouds' metadata services.
    let is_for_credentials = [
        "/latest/api/token",
        "/computeMetadata/",
        "/metadata/identity/",
    ]
    .iter()
    .any(|path| message.contains(path));
    match kind {
        _ if is_for_credentials => io::Error::new(
            ErrorKind::PermissionDenied,
            "no credentials are set, and the machine's metadata service gave none",
        ),
        HttpErrorKind::Timeout => io::Error::new(ErrorKind::TimedOut, "the request timed out"),
        HttpErrorKind::Connect => io::Error::new(
            ErrorKind::NotConnected,
            format!("cannot reach the server: {root}"),
        ),
        HttpErrorKind::Unknown => io::Error::other(format!("the request failed: {root}")),
        _ => io::Error::new(
            ErrorKind::UnexpectedEof,
            "the connection ended before the server's reply did",
        ),
    }
}
