//! Keeps a command from writing over its own input.

use std::fs;
use std::path::Path;

use anyhow::Result;
use huffstore::os::as_url;

use crate::basics::failure::usage;

/// Refuses an output that would replace `input`.
pub fn ensure_distinct(input: &Path, output: &Path) -> Result<()> {
    let is_same = match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(input), Ok(target)) => input == target && target.is_file(),
        _ => as_url(input).is_some() && input == output,
    };
    match is_same {
        true => Err(usage(format!(
            "{} is both the input and the output",
            output.display()
        ))),
        false => Ok(()),
    }
}
