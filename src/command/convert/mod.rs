//! Import and export: choosing a format, checking the flags against it, and running it.

mod decompress;
mod detect;
pub mod export;
pub mod import;
pub mod importer;
pub mod main_entry;
pub mod options;
mod plain_text;
