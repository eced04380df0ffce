//! Arrow's PyCapsule interface, by which arrays and streams pass between libraries without a copy.

mod export;
mod import;

use std::ffi::CStr;

pub use export::Export;
pub use import::ArrowInput;

const STREAM_CAPSULE: &CStr = c"arrow_array_stream";
