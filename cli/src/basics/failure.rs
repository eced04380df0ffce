//! How a command fails: its message and its exit status.

use std::io;

use super::terminal;

pub const RECOVERY_ADVICE: &str = "; `huffstore recover` saves what can still be read";
const DOUBT_ADVICE: &str =
    "; before you run this again, check what is there, as `huffstore info` does for a store";

/// The exit statuses. A command that ends with `FAILED` or `BAD_USAGE` has changed no file.
pub const DONE: u8 = 0;
const FAILED: u8 = 1;
pub const BAD_USAGE: u8 = 2;
const IN_DOUBT: u8 = 3;
const INCOMPLETE: u8 = 4;

/// A mistake in the arguments, as opposed to one in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UsageError(String);

/// An error that exits with status 2.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    UsageError(message.into()).into()
}

/// The context of an error that came after the command had changed a file.
#[derive(Debug, thiserror::Error)]
#[error("{0} was written, but not all that goes with it")]
pub struct PartlyDone(pub String);

/// The summary of a command that did its work on a store that has lost something.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Incomplete(pub String);

/// A failure to write to an output, in words.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct OutputError(pub String);

/// Prints `error` and returns the exit status. A closed pipe is no failure: it only means that
/// whoever read our output has had enough.
pub fn report(error: &anyhow::Error) -> u8 {
    if error.is::<Incomplete>() {
        terminal::say(error);
        return INCOMPLETE;
    }
    let (advice, status) = match error.downcast_ref::<huffstore::Error>() {
        Some(error) if error.may_have_committed() => (DOUBT_ADVICE, IN_DOUBT),
        _ if error.is::<PartlyDone>() => ("", IN_DOUBT),
        Some(huffstore::Error::Damaged(_)) => (RECOVERY_ADVICE, FAILED),
        Some(huffstore::Error::Lost(_)) => (
            "; pass --placeholders to read 0 for a lost value and nothing for a lost list",
            FAILED,
        ),
        Some(huffstore::Error::AlreadyExists) => ("; pass --force to replace it", FAILED),
        Some(huffstore::Error::MetadataConflict { .. }) => {
            ("; pass --meta KEY=VALUE to choose its value", FAILED)
        }
        _ if is_closed_pipe(error) => return DONE,
        _ if error.is::<UsageError>() => ("", BAD_USAGE),
        _ => ("", FAILED),
    };
    terminal::say(format_args!("error: {}{advice}", describe(error)));
    status
}

/// A closed pipe usually ends a command quietly. Among several outputs it leaves the others
/// unwritten, so only the error's text is kept, which makes it a failure.
pub fn closed_pipe_as_failure(error: anyhow::Error) -> anyhow::Error {
    match is_closed_pipe(&error) {
        true => anyhow::Error::msg(describe(&error)),
        false => error,
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    // The library's error does not list its own among its causes. A mount may fail with this kind too.
    let of_stream = match error.downcast_ref() {
        Some(huffstore::Error::Io(cause)) => Some(cause).filter(|cause| {
            cause
                .get_ref()
                .is_some_and(|inner| inner.is::<OutputError>())
        }),
        _ => None,
    };
    let causes = error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>());
    (causes.chain(of_stream)).any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Joins the chain of causes into one line, without repeating a cause that its parent already
/// quotes.
fn describe(error: &anyhow::Error) -> String {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !message.ends_with(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    message
}
