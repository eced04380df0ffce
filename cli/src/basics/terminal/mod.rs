//! What the user sees on standard error.

mod messages;
mod numbers;
mod progress;
mod usage;

pub use messages::{escaped_with, inert, note, say};
pub use numbers::{counted, grouped};
pub use progress::Progress;
pub use usage::complain;
