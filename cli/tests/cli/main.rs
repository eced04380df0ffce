//! Runs the `huffstore` command as a user does, and reads its stores back through the library.

mod advice;
mod archives;
mod arrays;
#[cfg(feature = "bvgraph")]
mod bvgraph;
mod codes;
mod columns;
mod commands;
mod doubts;
mod edge_arrays;
mod edge_values;
mod edits;
mod graph_files;
mod graphs;
mod indexes;
mod links;
mod maintenance;
mod matrices;
mod megatron;
mod node_names;
mod npz;
#[cfg(unix)]
mod outputs;
#[cfg(unix)]
mod outside_tools;
#[cfg(feature = "parquet")]
mod parquet;
mod refused;
mod renumbering;
mod roaring;
mod sandbox;
mod shards;
mod signatures;
#[cfg(target_os = "linux")]
mod system_calls;
mod tables;
mod terminal;
mod text;
#[cfg(target_os = "linux")]
mod users;
mod value_types;
mod zip_file;
