//! Stores on servers of our own, on loopback.
//!
//! A cloud's client that lacks credentials would ask the machine's metadata service. So every test
//! gives keys, an endpoint and a metadata endpoint on loopback, and no proxy.

mod cloud;
mod credentials;
mod faults;
mod s3;
mod server;
mod services;
mod support;
mod uploads;
