//! How a command fails: its message and its exit status.

use std::io;
use std::process::ExitCode;

use crate::terminal;

pub const RECOVERY_ADVICE: &str = "; `huffstore recover` saves what can still be read";

/// A mistake in the arguments, as opposed to one in the data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// An error that exits with status 2.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

/// Tells the user of `error`, unless it only means that the reader of our output has gone.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let pipe_closed = error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe);
    if pipe_closed {
        return ExitCode::SUCCESS;
    }
    let advice = match error.downcast_ref() {
        Some(huffstore::Error::Damaged(_)) => RECOVERY_ADVICE,
        Some(huffstore::Error::AlreadyExists) => "; pass --force to replace it",
        _ => "",
    };
    terminal::say(format_args!("error: {}{advice}", describe(error)));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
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
