//! Writing: values are gathered into batches, batches are encoded, and blocks are appended.
//!
//! Where a batch ends depends only on the values and on the order in which entries were written to,
//! and batches reach the file in the order in which they ended. A batch may use the models of
//! earlier ones, but only of those that any number of threads must have finished. So neither the
//! number of threads nor the lengths of the caller's slices change a byte.

mod batch;
mod descriptions;
mod dictionaries;
mod edits;
mod encoders;
mod history;
mod jobs;
mod layers;
mod lent;
mod lists;
mod model_cache;
mod options;
mod sequence;
mod stream;
mod writer;

pub use dictionaries::is_text;
pub(super) use dictionaries::spare_offset;
pub use edits::CompanionValues;
pub use lists::ListsWriter;
pub use options::WriterOptions;
pub use sequence::SequenceWriter;
pub use stream::StreamWriter;
pub use writer::Writer;
