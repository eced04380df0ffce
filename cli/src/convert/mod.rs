//! Import and export: choosing a format, checking the flags against it, and running it.

mod archive;
mod detect;
pub mod export;
pub mod import;
pub mod importer;
pub mod main_entry;
mod notes;
pub mod options;
mod plain_text;
