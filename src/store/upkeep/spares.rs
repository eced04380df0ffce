//! Reading a damaged model from a copy that another block of its entry lists.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::file::{Entry, Extent, Region};
use crate::{Damage, Error, Result};

/// Each search walks the whole index, so a file cannot ask for more than this many.
const MOST_SEARCHES: usize = 64;

/// The damaged models of one entry that have been met.
#[derive(Default)]
pub(super) struct Spares {
    /// Each with its whole copy, if it has one.
    copies: RefCell<HashMap<Extent, Option<Extent>>>,
    /// The damage that copies have made up for.
    mended: RefCell<Vec<Damage>>,
}

impl Spares {
    /// The bytes of a whole model with the length and the checksum of `damaged`, or else its `damage`.
    pub(super) fn replace(
        &self,
        entry: &Entry,
        damaged: Extent,
        damage: Box<Damage>,
    ) -> Result<Vec<u8>> {
        let read = |extent| entry.checked_copy(0, extent, Region::Model);
        let mut copies = self.copies.borrow_mut();
        if !copies.contains_key(&damaged) && copies.len() < MOST_SEARCHES {
            let listed = entry
                .blocks()
                .flatten()
                .flat_map(|block| block.record.models);
            let mut alike = listed.filter(|other| {
                *other != damaged && (other.len, other.crc) == (damaged.len, damaged.crc)
            });
            // Many blocks list the same model, and reading a damaged one again would not help.
            let mut tried = Vec::new();
            let copy = alike.find(|&other| {
                tried.len() < MOST_SEARCHES && !tried.contains(&other) && {
                    tried.push(other);
                    read(other).is_ok()
                }
            });
            self.mended
                .borrow_mut()
                .extend(copy.map(|_| (*damage).clone()));
            copies.insert(damaged, copy);
        }
        match copies.get(&damaged) {
            Some(&Some(copy)) => read(copy),
            _ => Err(Error::Damaged(damage)),
        }
    }

    pub(super) fn into_mended(self) -> Vec<Damage> {
        self.mended.into_inner()
    }
}
