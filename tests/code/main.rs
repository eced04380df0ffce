//! The codes of `huffstore::code`, held against brute force and the paper's bounds.

mod alphabetic;
mod bounds;
mod common;
mod lengths;
mod models;
mod streams;
