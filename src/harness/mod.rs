//! What the crash tests and the fuzzers share: a simulated disk, a model, and workloads for both.
//!
//! It is compiled only for them. The fuzz targets' bodies are here too, so that the tests run them.
#![cfg_attr(not(test), allow(dead_code))]

mod blocks;
mod descriptions;
mod disk;
mod edits;
mod effort;
mod linked;
mod model;
mod reads;
mod renumbering;
mod samples;
pub mod targets;
#[cfg(test)]
mod tests;
mod trial;
mod untrusted;
mod upkeep;
mod workload;
