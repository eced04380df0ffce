//! Stores as their users see them: opening, reading, writing and upkeep.

mod open;
mod read;

pub use open::{Store, StoreOptions};
pub use read::{
    Block, BlockInfo, Cursor, Intersection, ListPiece, Lists, Scan, Sequence, Union, Values,
};
