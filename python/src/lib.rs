//! `huffstore._native`, the private module under the Python package.
//!
//! It does what Python cannot do quickly or at all, and takes its arguments in one exact form. The
//! package turns what users give into that form. `huffstore/_native.pyi` describes each item.

// Its tests are in Python, but `cargo test --workspace --lib` would compile and link it once more.
#![cfg(not(test))]

mod arrays;
mod arrow;
mod call;
mod command;
mod csr;
mod description;
mod errors;
mod lists;
mod options;
mod places;
mod sequence;
mod shards;
mod store;
mod upkeep;
mod value;
mod writer;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrow::ArrowInput,
        command::run_command,
        lists::{Batches, Lists},
        options::WriterOptions,
        places::{credentials, delete_folder, is_url, list_folder, without_secrets},
        sequence::Sequence,
        shards::{create_placeholder, is_text},
        store::{Cache, Store},
        upkeep::{compact, merge, recover, reorder, verify},
        writer::{Destination, Writer},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
