//! What formats and subcommands are built from. Nothing here knows of any one format.

pub mod array;
pub mod failure;
pub mod graph;
pub mod import;
pub mod input;
pub mod json;
pub mod output;
pub mod stores;
pub mod terminal;
pub mod text;
pub mod values;
