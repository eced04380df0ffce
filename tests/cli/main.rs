//! Runs the `huffstore` command as a user does, and reads its stores back through the library.

mod arrays;
#[cfg(feature = "bvgraph")]
mod bvgraph;
mod commands;
mod graphs;
mod indexes;
mod maintenance;
#[cfg(unix)]
mod outputs;
mod sandbox;
#[cfg(target_os = "linux")]
mod system_calls;
mod tables;
mod text;
#[cfg(target_os = "linux")]
mod users;
