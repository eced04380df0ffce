//! The errors and panics of the `parquet` crate, as messages for the user.

use anyhow::{Context, Result, anyhow};
use parquet::errors::ParquetError;

use crate::basics::panics::catch_quietly;

pub const DAMAGED_FOOTER: &str = "its footer is damaged";
pub const DAMAGED_PAGE: &str = "a page is damaged";

/// Calls the crate, which panics on some damaged files. `damaged` says what is then wrong.
pub fn guarded<T>(
    damaged: &'static str,
    call: impl FnOnce() -> Result<T, ParquetError>,
) -> Result<T> {
    let outcome = catch_quietly(call).context(damaged)?;
    outcome.map_err(|error| match error {
        // This is from the file system or a check of ours, and gives its own cause.
        ParquetError::External(cause) => anyhow!(cause),
        ParquetError::NYI(cause) => anyhow!(cause),
        ParquetError::General(cause) => anyhow!(cause).context(damaged),
        error => anyhow!(error).context(damaged),
    })
}

/// For a check of ours that the crate calls.
pub fn require<T>(value: Option<T>, cause: &'static str) -> Result<T, ParquetError> {
    value.ok_or_else(|| ParquetError::External(cause.into()))
}
