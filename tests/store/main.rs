//! Stores written and read through the public interface, held against plain vectors.

mod commits;
mod cursors;
mod cut_short;
mod descriptions;
mod determinism;
mod disorder;
mod edits;
mod encodings;
mod errors;
mod hubs;
mod interface;
mod lists;
mod oracle;
mod read_ahead;
mod recipes;
mod sequences;
mod set_operations;
mod shapes;
mod sharing;
mod skipping;
mod sources;
mod streams;
mod support;
mod text;
mod types;
mod wide;
