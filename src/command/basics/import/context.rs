//! One import in progress.

use std::cell::RefCell;
use std::path::Path;

use anyhow::Result;

use super::options::ReadOptions;
use crate::command::basics::input::{FileName, Input};
use crate::command::basics::values::Destination;

#[derive(Clone, Copy)]
pub struct Import<'a> {
    pub name: &'a FileName,
    pub options: &'a ReadOptions,
    /// Whether the user chose the format with `--format`.
    pub is_format_given: bool,
    pub destination: &'a dyn Destination,
    pub temp_dir: &'a Path,
    pub notes: &'a RefCell<Vec<String>>,
    pub opener: &'a dyn Fn(&Path) -> Result<Input>,
}

impl Import<'_> {
    /// Records something that was decided or left out on the user's behalf. It is shown only if the
    /// import succeeds.
    pub fn note(&self, message: impl Into<Option<String>>) {
        self.notes.borrow_mut().extend(message.into());
    }

    /// Opens a file that goes with the input, and decompresses it if need be.
    pub fn open(&self, path: &Path) -> Result<Input> {
        (self.opener)(path)
    }
}
