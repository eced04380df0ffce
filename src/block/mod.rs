//! Blocks: how keys become bytes and come back.

mod settings;
mod shape;

pub use settings::Preset;
pub(crate) use settings::Settings;
pub(crate) use shape::*;
