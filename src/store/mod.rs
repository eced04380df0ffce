//! Stores as their users see them: opening, reading, writing and upkeep.

mod open;

pub use open::{Store, StoreOptions};
