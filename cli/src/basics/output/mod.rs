//! Outputs. A file appears whole or not at all, and a stream is written as it goes.

mod beside;
mod buffered;
mod descriptor;
mod distinct;
mod replaced;
mod target;

pub use beside::{ensure_free, ensure_no_stale_part, file_starts_with};
pub use buffered::Output;
pub use distinct::ensure_distinct;
pub use replaced::Replaced;
