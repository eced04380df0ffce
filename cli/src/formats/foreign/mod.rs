//! Files that are recognised only to be refused by name. A new format takes over its case here.

mod binary;
mod text;

pub use binary::{describe_binary, describe_extension};
pub use text::refuse_text;
