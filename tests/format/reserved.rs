//! Reserved values in blocks and models are reported as newer. The library's own tests of forged
//! files cover those of the header, the catalog and the index.

use std::collections::BTreeSet;

use huffstore::Error;

use crate::frozen::{STORES, load};
use crate::generated::every_layout;
use crate::library;
use crate::plain::{self, Tag, Trace, crc, slot};

/// Sets the tag at `position`, and repairs every checksum between it and the header.
fn forge(file: &[u8], trace: &Trace, tag: Tag, position: usize, value: u64) -> Vec<u8> {
    let mut file = file.to_vec();
    for (place, position) in (position..position + tag.width()).rev().enumerate() {
        file[position / 8] &= !(0x80 >> (position % 8));
        file[position / 8] |= ((value >> place & 1) as u8) << (7 - position % 8);
    }
    // A checksum lies after the bytes that it covers, so one pass in file order repairs all.
    for (&offset, covered) in &trace.checksums {
        let checksum = crc(&file[covered.clone()]);
        file[offset..offset + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    slot::repair(&mut file);
    file
}

/// Gives each tag each reserved value: once in each layout, and once outside any. Returns those
/// places.
fn assert_all_newer(files: &[Vec<u8>]) -> BTreeSet<(Option<u64>, Tag)> {
    let mut forged = BTreeSet::new();
    for file in files {
        let trace = plain::read(file).1;
        for (&(layout, tag), &position) in &trace.tags {
            if !forged.insert((layout, tag)) {
                continue;
            }
            for value in tag.reserved(layout) {
                let error = library::read(&forge(file, &trace, tag, position, value)).err();
                assert!(
                    matches!(error, Some(Error::Newer { .. })),
                    "{tag:?} {value} in layout {layout:?}: {error:?}"
                );
            }
        }
    }
    assert!(forged.contains(&(None, Tag::Layout)) && forged.contains(&(None, Tag::PrefixWidth)));
    forged
}

#[test]
fn every_reserved_value_in_a_block_or_model_of_format_1_is_newer() {
    let forged = assert_all_newer(&STORES.map(|(name, _)| load(name)));
    for tag in [Tag::ColumnFlags, Tag::Coder, Tag::PrefixWidth] {
        assert!(forged.contains(&(Some(0), tag)), "{tag:?}");
    }
}

#[test]
fn every_reserved_value_in_a_block_or_model_of_format_2_is_newer() {
    let forged = assert_all_newer(&[every_layout()]);
    assert!(forged.contains(&(Some(4), Tag::PrefixWidth)));
    for layout in 4..=9 {
        assert!(forged.contains(&(Some(layout), Tag::Coder)), "{layout}");
        // Only scripts have no column.
        assert_eq!(
            forged.contains(&(Some(layout), Tag::ColumnFlags)),
            layout != 7
        );
    }
}
