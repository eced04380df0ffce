//! Outputs. A file appears whole or not at all, and a stream is written as it goes.

mod buffered;
mod distinct;
mod replaced;
mod target;

pub use buffered::Output;
pub use distinct::ensure_distinct;
pub use replaced::Replaced;
