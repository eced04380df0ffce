//! Stands in for `map.rs` on other systems than Linux, where we cannot vouch for a map's safety.

use std::fs::File;
use std::io;
use std::ops::Range;

pub(crate) enum Map {}

impl Map {
    pub(crate) fn new(_: &File, _: u64, _: u64, _: Option<&Self>) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub(crate) fn word(&self, _: usize) -> u64 {
        match *self {}
    }

    pub(crate) fn is_sound(&self) -> bool {
        match *self {}
    }

    pub(crate) fn set_broken(&self) {}

    pub(crate) fn fetch(&self, _: Range<u64>) {}
}

pub(crate) fn reinstall_handler() {}
