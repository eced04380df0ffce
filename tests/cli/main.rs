//! Runs the `huffstore` command as a user does, and reads its stores back through the library.

mod arrays;
#[cfg(feature = "bvgraph")]
mod bvgraph;
mod commands;
mod graphs;
mod indexes;
mod maintenance;
mod sandbox;
mod tables;
mod text;
