//! Why a request failed, as a type and in our own words.
//!
//! The client's messages quote URLs and whole replies, either of which may hold a secret. So none of
//! them is passed on, not even as an error's source.

use std::error::Error;
use std::io::{self, ErrorKind};

use huffstore::os::without_secrets;
use object_store::client::{HttpError, HttpErrorKind};

/// The services' names for troubles that pass, whichever status they come with.
const PASSING_CODES: [&str; 8] = [
    "ConditionalRequestConflict",
    "InternalError",
    "OperationAborted",
    "OperationTimedOut",
    "RequestTimeout",
    "ServerBusy",
    "ServiceUnavailable",
    "SlowDown",
];
const NO_CONDITIONS: &str = "the service does not implement the request; if it has no conditional writes, allow overwriting";

/// Why one attempt at a request failed.
#[derive(Debug)]
pub(crate) enum Cause {
    /// The reply's status, and the service's name for the cause, such as `AccessDenied`.
    Status(u16, Option<String>),
    /// No whole reply came. The text is the system's or the TLS library's, which know no URL.
    Transport(HttpErrorKind, String),
    /// A redirect was not followed. The text ends the sentence that says so.
    Redirect(&'static str),
    IgnoresRanges,
    TooLong,
    NoCredentials,
}

impl From<HttpError> for Cause {
    fn from(error: HttpError) -> Self {
        let root = causes(&error).last().map(ToString::to_string);
        Self::Transport(error.kind(), without_secrets(&root.unwrap_or_default()))
    }
}

impl Cause {
    /// Whether the same request may succeed later.
    pub(crate) fn may_pass(&self) -> bool {
        match self {
            Self::Status(408 | 429 | 500 | 502..=504 | 520..=529, _) | Self::Status(409, None) => {
                true
            }
            Self::Status(_, Some(code)) => PASSING_CODES.contains(&&code[..]),
            Self::Transport(..) => true,
            _ => false,
        }
    }

    /// Whether nothing shows that a server is there.
    pub(crate) fn is_no_contact(&self) -> bool {
        use HttpErrorKind::*;
        matches!(self, Self::Transport(Connect | Timeout | Unknown, _))
    }

    /// Whether the server may have done what was asked all the same.
    pub(crate) fn may_have_worked(&self) -> bool {
        !matches!(
            self,
            Self::Status(300..=499 | 501, _)
                | Self::Transport(HttpErrorKind::Connect, _)
                | Self::Redirect(_)
        )
    }

    fn to_io_error(&self) -> io::Error {
        let error = |kind, message: &str| io::Error::new(kind, message);
        match self {
            Self::Status(status, code) => {
                let (kind, what) = match (status, code.as_deref()) {
                    (401 | 403, _) => (ErrorKind::PermissionDenied, "the server refused access"),
                    (_, Some("NoSuchUpload")) => {
                        (ErrorKind::Other, "the server has dropped the upload")
                    }
                    (404 | 410, _) => (ErrorKind::NotFound, "there is no such object"),
                    (408 | 504, _) => (ErrorKind::TimedOut, "the request timed out"),
                    (501, _) => (ErrorKind::Unsupported, NO_CONDITIONS),
                    _ => (ErrorKind::Other, "the server failed the request"),
                };
                match code {
                    Some(code) => error(kind, &format!("{what} ({status} {code})")),
                    None => error(kind, &format!("{what} ({status})")),
                }
            }
            Self::Transport(HttpErrorKind::Timeout, _) => {
                error(ErrorKind::TimedOut, "the request timed out")
            }
            Self::Transport(HttpErrorKind::Connect, root) => error(
                ErrorKind::NotConnected,
                &format!("cannot reach the server: {root}"),
            ),
            Self::Transport(HttpErrorKind::Unknown, root) => {
                io::Error::other(format!("the request failed: {root}"))
            }
            Self::Transport(..) => error(
                ErrorKind::UnexpectedEof,
                "the connection ended before the server's reply did",
            ),
            Self::Redirect(how) => io::Error::other(format!("the server sent us elsewhere {how}")),
            Self::IgnoresRanges => error(
                ErrorKind::Unsupported,
                "the server ignores ranges, so the store cannot be read in place; download it",
            ),
            Self::TooLong => {
                io::Error::other("the server's reply is longer than it can rightly be")
            }
            Self::NoCredentials => error(
                ErrorKind::PermissionDenied,
                "no credentials are set, and the machine's metadata service gave none",
            ),
        }
    }
}

/// A request that was given up. It travels through `object_store` as the source of its error.
#[derive(Debug, thiserror::Error)]
#[error("{}", cause.to_io_error())]
pub(crate) struct Failure {
    /// Why the last attempt failed.
    pub(crate) cause: Cause,
    /// Whether any attempt may have taken effect.
    pub(crate) may_have_worked: bool,
}

impl Failure {
    /// `None` if `object_store` itself found fault, as with a reply that it does not understand.
    pub(crate) fn of(error: &object_store::Error) -> Option<&Self> {
        causes(error).find_map(|cause| cause.downcast_ref())
    }
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&cause| cause.source())
}

/// The service's name for the cause of a failure, if `reply` has one that is fit to be shown.
pub(crate) fn code_in(reply: &[u8]) -> Option<String> {
    let reply = String::from_utf8_lossy(reply);
    let (code, _) = reply.split_once("<Code>")?.1.split_once('<')?;
    (code.len() <= 64 && code.bytes().all(|byte| byte.is_ascii_alphabetic()))
        .then(|| code.to_owned())
}

/// The status of the last reply, if that is why the request failed.
pub(crate) fn status_of(error: &object_store::Error) -> Option<u16> {
    match Failure::of(error)?.cause {
        Cause::Status(status, _) => Some(status),
        _ => None,
    }
}

pub(crate) fn translate(error: object_store::Error) -> io::Error {
    match (Failure::of(&error), &error) {
        (Some(failure), _) => failure.cause.to_io_error(),
        (_, object_store::Error::NotImplemented { .. }) => {
            io::Error::new(ErrorKind::Unsupported, NO_CONDITIONS)
        }
        // The reply has another range than was asked for. The type of that error is private.
        _ if error.to_string().contains("Requested ") => short_reply(),
        _ => {
            io::Error::other("the server's reply is not understood, or no credentials could be had")
        }
    }
}

pub(crate) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message.into())
}

pub(crate) fn replaced() -> io::Error {
    let message = "the object has been replaced or deleted since it was opened; open it again";
    io::Error::new(ErrorKind::StaleNetworkFileHandle, message)
}

pub(crate) fn short_reply() -> io::Error {
    let message = "the server's reply does not have all the bytes that were asked for";
    io::Error::new(ErrorKind::UnexpectedEof, message)
}
