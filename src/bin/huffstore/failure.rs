//! How a command fails: its message and its exit status.

use std::io;
use std::process::ExitCode;

use crate::terminal;

pub const RECOVERY_ADVICE: &str = "; `huffstore recover` saves what can still be read";
const DOUBT_ADVICE: &str =
    "; before you run this again, check what is there, as `huffstore info` does for a store";

/// The exit statuses. Only after the last may a file have changed.
const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;
const IN_DOUBT: u8 = 3;

/// A mistake in the arguments, as opposed to one in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// An error that exits with status 2.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

/// The context of an error that came after the command had changed a file.
#[derive(Debug, thiserror::Error)]
#[error("{0} was written, but not all that goes with it")]
pub struct PartlyDone(pub String);

/// Tells the user of `error`, unless it only means that the reader of our output has gone.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let (advice, status) = match error.downcast_ref::<huffstore::Error>() {
        Some(error) if error.may_have_committed() => (DOUBT_ADVICE, IN_DOUBT),
        _ if error.is::<PartlyDone>() => ("", IN_DOUBT),
        Some(huffstore::Error::Damaged(_)) => (RECOVERY_ADVICE, FAILED),
        Some(huffstore::Error::AlreadyExists) => ("; pass --force to replace it", FAILED),
        _ if is_closed_pipe(error) => return ExitCode::SUCCESS,
        _ if error.is::<Usage>() => ("", BAD_USAGE),
        _ => ("", FAILED),
    };
    terminal::say(format_args!("error: {}{advice}", describe(error)));
    ExitCode::from(status)
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Joins the causes, leaving out those that the one before has already quoted.
fn describe(error: &anyhow::Error) -> String {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !message.ends_with(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    message
}
