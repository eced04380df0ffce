//! Arrow's PyCapsule interface, by which arrays and streams pass between libraries without a copy.

mod column;
mod export;
mod import;

pub use export::Export;
pub use import::ArrowInput;
