//! The file: where blocks lie, how they are found, and how a commit makes them visible.
//!
//! A slot in the header names the catalog, the catalog names each entry's index, and the index
//! names blocks and models. Each of these links is an [`Extent`], which carries the
//! checksum of what it names and points only backwards. `docs/format.md` has the bytes.

mod appender;
mod attributes;
mod bytes;
mod catalog;
mod catalog_part;
mod chain;
mod checkpoint;
mod commit;
mod device;
mod edit_filter;
mod edits;
mod entry;
mod extent;
#[cfg(any(test, fuzzing))]
pub(crate) mod forge;
mod header;
mod index;
mod info;
mod journal;
mod location;
mod lost;
mod metadata;
mod name;
mod prefetch;
mod read_ahead;
mod salvage;
mod slot;
mod snapshot;
mod source;
mod stand_ins;
mod storage;
mod stream;
mod trend;
mod walk;
mod watched;
mod wire;

pub(crate) use appender::Appender;
pub(crate) use bytes::Bytes;
pub(crate) use catalog::Catalog;
pub use commit::CommitId;
pub(crate) use device::{Device, FileDevice};
pub(crate) use edits::{Directory, Edit, EditPage, Layer, composed};
pub(crate) use entry::{Entry, Region};
pub(crate) use extent::{CHECKSUM_BYTES, Extent};
pub(crate) use index::{
    BlockPlace, BlockRecord, Counts, IndexBuilder, LeafView, MAX_LEAF_MODELS, MAX_PAGE_ITEMS,
    NewBlock, Page, PlacedLink, blocks_backwards,
};
pub use info::EntryInfo;
pub(crate) use info::{ListEnd, Order};
pub use location::{Location, Object};
pub(crate) use lost::{LostParts, LostRanges};
pub(crate) use metadata::Metadata;
pub(crate) use name::check_name;
pub(crate) use prefetch::{Prefetched, Prefetcher};
pub(crate) use read_ahead::{Needs, ReadAhead};
pub(crate) use salvage::Salvage;
pub(crate) use snapshot::{Relation, Snapshot};
pub use source::Source;
pub(crate) use storage::Origin;
pub use stream::Sink;
pub(crate) use stream::{LentStream, StreamDevice};
pub(crate) use trend::{Trend, UNRECORDED_VALUES};
pub(crate) use walk::{IndexedBlock, Step};

use crate::fault::Fault;
use crate::{Damage, Error};

/// The error for a fault in the part of the file that starts at `offset`.
#[cold]
fn fault_at(fault: Fault, entry: Option<&str>, block: Option<u64>, offset: u64) -> Error {
    match fault {
        Fault::Newer(what) => Error::Newer { what },
        Fault::Damaged(reason) => Error::from(Damage {
            entry: entry.map(str::to_owned),
            block,
            offset,
            reason,
        }),
    }
}

/// Damage outside any entry.
fn damage_at(offset: u64, reason: &'static str) -> Damage {
    Damage {
        entry: None,
        block: None,
        offset,
        reason,
    }
}

fn ensure(holds: bool, reason: &'static str) -> Result<(), Fault> {
    holds.then_some(()).ok_or(Fault::Damaged(reason))
}
