//! Keeps a command from writing over its own input.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::command::basics::failure::usage;

/// Refuses an output that would replace `input`.
pub fn ensure_distinct(input: &Path, output: &Path) -> Result<()> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(input), Ok(target)) if input == target && target.is_file() => Err(usage(format!(
            "{} is both the input and the output",
            output.display()
        ))),
        _ => Ok(()),
    }
}
