//! Streams: tokens in a block, cut into runs that each decode alone.
//!
//! Every transform and every layout of lists ends in a stream, and only streams know of codes.

mod census;
mod contexts;
mod cuts;
mod numbering;
mod read;
mod sharing;
mod write;

pub(super) use read::Stream;
pub(super) use write::{Part, encode};

/// How a stream's tokens are stored: the first field of its header.
mod coder {
    pub(super) const BITS: u32 = 3;
    /// In equal widths, above their least.
    pub(super) const PACKED: u64 = 0;
    /// With a model that follows.
    pub(super) const OWN: u64 = 1;
    /// With one of the batch's shared models.
    pub(super) const SHARED: u64 = 2;
}

/// The length of a run is a multiple of this.
const RUN_STEP: usize = 16;
const RUN_STEP_BITS: u32 = 5;
