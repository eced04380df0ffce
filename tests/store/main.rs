//! Stores written and read through the public interface, held against plain vectors.

mod cursors;
mod determinism;
mod disorder;
mod encodings;
mod errors;
mod hubs;
mod interface;
mod lists;
mod oracle;
mod recipes;
mod sequences;
mod set_operations;
mod shapes;
mod sharing;
mod skipping;
mod sources;
mod support;
mod text;
